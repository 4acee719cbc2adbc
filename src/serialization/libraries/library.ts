import { UnknownClassError } from '../errors';

/**
 * A `LibraryType` says how to store one type of a library. The library is never loaded here: a type is recognized by
 * its prototype, and built by the `Maker` of an instance that this process has stored.
 */
export interface LibraryType<Value extends object = object, Maker extends object = object, Data = unknown> {
  /** The name is `library:Type`. No class has a colon in its name, so a process without this type sees a miss. */
  readonly name: string;
  /** This is asked once for each prototype. It must run no getter. */
  matches(prototype: object): boolean;
  /** The maker is the class that builds the value. By default it is the value's `constructor`. */
  makerOf?(value: Value): Maker;
  /** The result is JSON that tells apart makers with the same code. An entry opens only where it is equal. */
  describe?(maker: Maker): unknown;
  /** This says whether `encode` accounts for an own property. The others are stored as any instance's are. */
  covers(key: string | symbol, value: Value): boolean;
  /** `encode` may throw a `Refusal`. */
  encode(value: Value, context: Context): Data;
  decode(data: Data, maker: Maker, context: Context): Value;
  /** This lists the value and its parts, if entries exist that hold them as ordinary instances and must open too. */
  alsoStoredAs?(value: Value): readonly object[];
}

/** A context lasts for the writing or the reading of one value. */
export interface Context {
  /** The memo keeps work that many instances share. */
  readonly memo: Map<object, unknown>;
  labelOf(type: LibraryType, maker: object): string;
  /** The entry is a miss if this process does not know the label. */
  makerOf(label: string): object;
}

/** A refusal says that a value cannot be restored faithfully. Its message follows the value's path: "is a …". */
export class Refusal extends Error {
  readonly fix: string;

  /** Most fixes turn an entity into plain data, which has neither its `toJSON` nor its class's decorators. */
  constructor(problem: string, fix: string, { mayShowHiddenFields = true } = {}) {
    super(problem);
    const caution = 'Then take out any field that toJSON or a decorator hid, such as a password';
    this.fix = mayShowHiddenFields ? `${fix}. ${caution}` : fix;
  }
}

/** The error that this throws makes the entry a miss. */
export function lacking(what: string): never {
  throw new UnknownClassError(`The entry needs ${what}, which this process does not have.`);
}

/** The prototype itself must have all these members. A subclass's does not, and a subclass may hold more state. */
export function defines(prototype: object, ...names: string[]): boolean {
  return names.every((name) => Object.hasOwn(prototype, name));
}

export function blank<Value>(maker: { readonly prototype: Value }): Value {
  return Object.create(maker.prototype as object) as Value;
}
