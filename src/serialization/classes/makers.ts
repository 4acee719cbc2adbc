import { createHash } from 'node:crypto';
import { identityOf } from '../../reflection';
import { type Context, lacking, type LibraryType, libraryTypeOfPrototype } from '../libraries';
import { holderOf, labelAs, labelOf, typeOf } from './labels';
import { trust } from './trials';

// A library's class is labelled `library:Type#<digest>`, by its code and by what its type says of it: a decimal's
// precision, a model's database. As with any class, two that would have one label get random ones instead.

const DIGEST_LENGTH = 11;

/** A role is a maker as it was described at one time. It holds the label, and lasts as long as the maker. */
class Role {
  readonly sharedLabel: string;

  constructor(
    readonly type: LibraryType,
    readonly maker: object,
    readonly description: string,
  ) {
    const digest = createHash('sha256').update(identityOf(maker).fingerprint).update(description).digest('base64url');
    this.sharedLabel = `${type.name}#${digest.slice(0, DIGEST_LENGTH)}`;
  }

  get label(): string {
    return labelAs(this, this.sharedLabel);
  }
}

interface Written {
  readonly role: Role;
  readonly label: string;
}

const roles = new WeakMap<object, Map<string, Role>>();

/** One `Makers` serves one value. It labels the makers on writing, and finds them on reading. */
export class Makers implements Context {
  readonly memo = new Map<object, unknown>();
  private readonly written = new Map<LibraryType, Map<object, Written>>();
  private readonly found = new Map<string, Role>();

  /** `listed` gives the prototypes that the user named, which are known before any instance is stored. */
  constructor(private readonly listed: () => Iterable<object> = () => []) {}

  /** This records what builds the value, and returns that maker's label. */
  learn(type: LibraryType, value: object): string {
    for (const part of type.alsoStoredAs?.(value) ?? []) {
      const prototype = Object.getPrototypeOf(part) as object;
      labelOf(prototype);
      trust(prototype);
    }
    return this.labelOf(type, type.makerOf?.(value) ?? value.constructor);
  }

  labelOf(type: LibraryType, maker: object): string {
    let ofType = this.written.get(type);
    if (!ofType) this.written.set(type, (ofType = new Map<object, Written>()));
    if (!ofType.has(maker)) {
      const role = roleOf(type, maker);
      ofType.set(maker, { role, label: role.label });
    }
    return ofType.get(maker)!.label;
  }

  /** The labels hold if each maker still has the one that was written for it. */
  labelsHold(): boolean {
    return this.allWritten().every(({ role, label }) => role.label === label);
  }

  /** This lists the types whose maker lost the label that other processes know, as another maker claimed it too. */
  twins(): string[] {
    return this.allWritten().flatMap(({ role, label }) => (label === role.sharedLabel ? [] : role.type.name));
  }

  makerOf(label: string): object {
    return this.find(label).maker;
  }

  find(label: string): Pick<Role, 'type' | 'maker'> {
    let role = this.found.get(label);
    if (role) return role;
    if (!holderOf(label)) this.learnListed();
    const holder = holderOf(label);
    // A connection may have been opened to another database since.
    if (holder instanceof Role && holder.description === describe(holder.type, holder.maker)) role = holder;
    this.found.set(label, (role ??= lacking(`a ${label}`)));
    return role;
  }

  private allWritten() {
    return [...this.written.values()].flatMap((ofType) => [...ofType.values()]);
  }

  private learnListed(): void {
    for (const prototype of this.listed()) {
      const type = libraryTypeOfPrototype(prototype);
      if (type) this.labelOf(type, typeOf(prototype));
    }
  }
}

function describe(type: LibraryType, maker: object): string {
  return type.describe ? type.name + JSON.stringify(type.describe(maker)) : type.name;
}

function roleOf(type: LibraryType, maker: object): Role {
  const description = describe(type, maker);
  let ofMaker = roles.get(maker);
  if (!ofMaker) roles.set(maker, (ofMaker = new Map<string, Role>()));
  if (!ofMaker.has(description)) ofMaker.set(description, new Role(type, maker, description));
  return ofMaker.get(description)!;
}
