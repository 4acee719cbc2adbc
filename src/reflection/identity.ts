import { createHash, randomBytes } from 'node:crypto';
import { shared } from '../shared';
import { bundleWith } from './bundle';
import { nameOf, sourceOf } from './source';

/** Compilers give these names to a class that has none. */
const INVENTED = /^_?(?:class|default)(?:_?\d+)?$/;
/** This matches names such as `Id`, `Tag` or `DTO`. A minifier makes them too, once it has used up shorter ones. */
const SHORT_WORD = /^(?:[A-Z][a-z]{1,2}|[A-Z]{2,3})$/;
const NO_SPACE_BEFORE_BODY = /^[^{]*[^\s{]\{/;
const FINGERPRINT_LENGTH = 11;
const MADE_TO_ORDER = /^class\s+(?:extends|\S+\s+extends\s+this)\b/;

/** `name`, `fingerprint` and `ownId` identify a class ever more narrowly. Keys and stored values rely on them. */
export class ClassIdentity {
  readonly name: string;
  /** The name says nothing of the class: it is empty, or a compiler or a minifier seems to have made it. */
  readonly looksMinified: boolean;
  /** This id holds in one process only. It tells apart classes that one factory has made, which have the same code. */
  readonly ownId = randomBytes(9).toString('base64url');
  private digest: string | undefined;

  constructor(private readonly type: object) {
    this.name = nameOf(type);
    this.looksMinified = SHORT_WORD.test(this.name) ? isMinified(type, this.name) : nameLooksMinified(this.name);
  }

  /** This digest of the class and its bases is the same in every process that runs that code. It is stored. */
  get fingerprint(): string {
    return (this.digest ??= fingerprintOf(this.type, this.looksMinified));
  }
}

const identities = shared('class identities', new WeakMap<object, ClassIdentity>());

export function identityOf(type: object): ClassIdentity {
  return identities.get(type) ?? identities.set(type, new ClassIdentity(type)).get(type)!;
}

export function nameLooksMinified(name: string): boolean {
  return name.length < 3 || (name.length === 3 && !SHORT_WORD.test(name)) || INVENTED.test(name);
}

/**
 * A class is made to order if a factory seems to have derived it from its base, as Sequelize's `schema()` does. A
 * decorator's subclass does not count: it adds code, and no static data.
 */
export function isMadeToOrder(type: object, prototype: object): boolean {
  const source = sourceOf(type);
  if (!MADE_TO_ORDER.test(source)) return false;
  const addsCode = Reflect.ownKeys(prototype).length > 1 || /\bconstructor\s*\(/.test(source);
  return !addsCode || Object.keys(type).length > 0;
}

/** The source tells a short word that someone chose from one that a minifier made. */
function isMinified(type: object, name: string): boolean {
  const source = sourceOf(type);
  // A minifier that keeps names writes them into the class as text.
  return NO_SPACE_BEFORE_BODY.test(source) && !source.includes(`"${name}"`);
}

function fingerprintOf(type: object, looksMinified: boolean): string {
  const hash = createHash('sha256').update(JSON.stringify(lineageOf(type).map(codeOf)));
  // Minified classes can read alike and differ in all that they refer to.
  if (looksMinified) hash.update(bundleWith(sourceOf(type), NO_SPACE_BEFORE_BODY.test(sourceOf(type))));
  return hash.digest('base64url').slice(0, FINGERPRINT_LENGTH);
}

/** The lineage follows the prototypes, as `util.inherits` links those and not the constructors. */
function lineageOf(type: object): object[] {
  const lineage = new Set([type]);
  for (let link: unknown = Reflect.get(type, 'prototype'); link; link = Object.getPrototypeOf(link)) {
    const maker: unknown = Object.getOwnPropertyDescriptor(link, 'constructor')?.value;
    if (typeof maker === 'function') lineage.add(maker);
  }
  return [...lineage];
}

function codeOf(type: object): string[] {
  const source = sourceOf(type);
  // Built-ins gain methods from one version of Node to the next.
  if (source.endsWith('[native code] }')) return [nameOf(type)];
  const code = [nameOf(type), source];
  if (source.startsWith('class')) return code;
  // The methods of a class that was compiled to a function stand outside that function.
  const members = Object.getOwnPropertyDescriptors((Reflect.get(type, 'prototype') ?? {}) as object);
  for (const [name, member] of Object.entries(members)) {
    for (const part of Object.values(member)) if (typeof part === 'function') code.push(name, sourceOf(part as object));
  }
  return code;
}
