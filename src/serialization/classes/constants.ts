import { createHash } from 'node:crypto';
import { dataOf, isObject } from '../../objects';
import { staticUseOf } from '../../reflection';
import { libraryTypeOfPrototype } from '../libraries';
import { type Shape, shapeOf, shapeOfPrototype } from '../shape';
import { typeOf } from './labels';
import { stateOf } from './readings';
import { watch } from './watch';

// A constant, such as `Role.ADMIN`, is an instance that its class or a base class keeps in a static property. It is
// stored by name, so that a hit is the very object. Few constants are read-only at run time, so one can be mistaken for
// a variable such as `Session.current`. An entry therefore also has a digest of the constant's state, and is a miss
// where the name stands for something else, or the state has changed.

/** A constant has this label. It names no class, so a process that does not know it sees a miss. */
export const CONSTANT = 'hotspring:constant';

export interface Constant {
  /** This is the prototype of the class that has the static properties. */
  readonly prototype: object;
  readonly names: readonly string[];
}

/** A state lasts while a constant stays as it was, and spares a hit the work of a digest. */
export interface ConstantState {
  readonly digest: string;
  holds(): boolean;
}

const DIGEST_LENGTH = 16;
const NO_CONSTANTS: ReadonlyMap<object, Constant> = new Map();

/** For each class, this has the instance that each static property was first seen to hold, or `null` after another. */
const firstSeen = new WeakMap<object, Map<string, object | null>>();
const states = new WeakMap<object, ConstantState>();

/** One `Constants` serves one walk over a value, and looks at each class once. */
export class Constants {
  private byPrototype: Map<object, ReadonlyMap<object, Constant>> | undefined;

  of(value: object, shape: Shape): Constant | undefined {
    if (!shape.custom) return undefined;
    const prototype = Object.getPrototypeOf(value) as object;
    let constants = this.byPrototype?.get(prototype);
    if (!constants) (this.byPrototype ??= new Map()).set(prototype, (constants = constantsOf(prototype)));
    return constants.get(value);
  }
}

/** The result has the constants of a class and of its bases. A library's type is stored in its own way. */
export function constantsOf(instancePrototype: object): ReadonlyMap<object, Constant> {
  if (libraryTypeOfPrototype(instancePrototype)) return NO_CONSTANTS;
  let found: Map<object, Constant> | undefined;
  let prototype = instancePrototype;
  for (; shapeOfPrototype(prototype).custom; prototype = Object.getPrototypeOf(prototype) as object) {
    if (!shapeOfPrototype(prototype).name) continue;
    for (const name of Object.getOwnPropertyNames(typeOf(prototype))) {
      const member = constantAt(prototype, name);
      if (!member) continue;
      const known = found?.get(member);
      const names = known?.prototype === prototype ? [...known.names, name] : [name];
      (found ??= new Map()).set(member, { prototype, names });
    }
  }
  return found ?? NO_CONSTANTS;
}

/** The result is the constant that an entry stands for, if this process has it. */
export function findConstant(prototype: object, names: readonly string[], digest: string): object | undefined {
  let found: object | undefined;
  for (const name of names) {
    const member = constantAt(prototype, name);
    if (member && found && member !== found) return undefined;
    found ??= member;
  }
  return found && digestOf(found, { prototype, names }) === digest ? found : undefined;
}

export function digestOf(constant: object, { prototype, names }: Constant): string {
  const known = states.get(constant);
  if (known?.holds()) return known.digest;
  const digest = createHash('sha256').update(stateOf(constant)).digest('base64url').slice(0, DIGEST_LENGTH);
  const type = typeOf(prototype);
  const places = names.filter((name) => dataOf(type, name) === constant);
  // An object in a read-only property is a constant for sure, whatever becomes of its state.
  const isSure = places.some((name) => !isWritable(type, name));
  const isUnchanged = watch(constant);
  const holds = () => isSure || (places.every((name) => dataOf(type, name) === constant) && isUnchanged());
  states.set(constant, { digest, holds });
  return digest;
}

/** Each constant that an entry has been written or opened with has a state. */
export function lastStateOf(value: object): ConstantState | undefined {
  return states.get(value);
}

function isWritable(type: object, name: string): boolean {
  return Object.getOwnPropertyDescriptor(type, name)!.writable!;
}

function constantAt(prototype: object, name: string): object | undefined {
  const type = typeOf(prototype);
  const member = dataOf(type, name);
  if (!isObject(member) || !shapeOf(member).custom || !Object.prototype.isPrototypeOf.call(prototype, member))
    return undefined;
  if (!isWritable(type, name)) return member;
  return !hasChanged(type, name, member) && looksConstant(type, name, member) ? member : undefined;
}

function hasChanged(type: object, name: string, member: object): boolean {
  const seen = firstSeen.get(type) ?? firstSeen.set(type, new Map()).get(type)!;
  if (seen.get(name) !== member) seen.set(name, seen.has(name) ? null : member);
  return seen.get(name) === null;
}

function looksConstant(type: object, name: string, member: object): boolean {
  const use = staticUseOf(type, name);
  if (use === 'reassigned') return false;
  const isCapitalized = /^\p{Lu}/u.test(name);
  // A digest may miss hidden state, so it takes more to believe in a constant that has some.
  return shapeOf(member).opaque ? isCapitalized && use !== 'empty' : isCapitalized || use === 'built';
}
