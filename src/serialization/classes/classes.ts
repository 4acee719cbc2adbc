import { CacheConfigurationError } from '../../errors';
import { nameOf } from '../../reflection';
import { shapeOfPrototype } from '../shape';
import { constantsOf } from './constants';
import { firstLabelOf, holderOf, labelOf, typeOf } from './labels';
import { lostReadingOf, wasTried } from './trials';

/** This is a class whose instances are `T`. Its constructor may be private. */
export interface Class<T> {
  readonly prototype: T;
  readonly name: string;
}

/** A codec says how to store the instances of a class that has hidden state. */
export interface TypeCodec<T> {
  /** The codec applies to instances of this class, and not to those of its subclasses. */
  readonly type: Class<T>;
  /** Entries know the class by this name in place of its own. Give one if the class has none, as a generated one may. */
  readonly name?: string;
  /** `encode` turns an instance into any value that `JsonSerializer` can store. */
  encode(value: NoInfer<T>): unknown;
  /** `decode` builds an instance from what `encode` returned. Annotate `data` with that type. */
  decode(data: never): NoInfer<T>;
}

export interface KnownClass {
  /** Entries name the class by this label. */
  readonly label: string;
  readonly prototype: object;
  readonly codec?: TypeCodec<unknown>;
}

/** A serializer can name the classes that are registered with it, and after them those that the process has stored. */
export class Classes {
  private readonly byLabel = new Map<string, KnownClass>();
  private readonly byPrototype = new Map<unknown, KnownClass>();

  constructor(types: readonly unknown[]) {
    for (const [index, entry] of types.entries()) {
      const fail = (problem: string) => new CacheConfigurationError(`JsonSerializer: types[${index}] ${problem}`);
      const known = registration(entry, fail);
      if (this.byLabel.has(known.label)) {
        const name = known.codec?.name ?? shapeOfPrototype(known.prototype).name;
        throw fail(`is a second class named ${name}. List each class once, and rename one if they differ.`);
      }
      this.byLabel.set(known.label, known);
      this.byPrototype.set(known.prototype, known);
    }
  }

  registered(prototype: unknown): KnownClass | undefined {
    return this.byPrototype.get(prototype);
  }

  /** The result holds the prototypes of the classes that were listed without a codec. */
  listed(): object[] {
    return [...this.byLabel.values()].flatMap(({ prototype, codec }) => (codec ? [] : [prototype]));
  }

  /** This finds the class that an entry's label stands for, if its instances can be restored. */
  find(label: string): KnownClass | undefined {
    const known = this.findUntried(label);
    if (!known || known.codec) return known;
    const { prototype } = known;
    const trusted = wasTried(prototype) ? lostReadingOf(prototype) === undefined : this.byPrototype.has(prototype);
    return trusted ? known : undefined;
  }

  findUntried(label: string): KnownClass | undefined {
    const own = this.byLabel.get(label);
    if (own) return own;
    const prototype = holderOf(label);
    return prototype && { label, prototype };
  }

  /** The result is the label to store the class under now. */
  label(prototype: object): string {
    const own = this.byPrototype.get(prototype);
    if (own) return own.label;
    const label = labelOf(prototype);
    const namesake = this.byLabel.get(label);
    if (!namesake) return label;
    // Here the label means the registered class, so that one claims it too.
    labelOf(namesake.prototype);
    return labelOf(prototype);
  }

  /** The result is the class's name if a namesake has cost it the label that it would have alone. */
  sharedName(prototype: object, label: string): string | undefined {
    const { name } = shapeOfPrototype(prototype);
    return label === name || label === firstLabelOf(typeOf(prototype)) ? undefined : name;
  }
}

function registration(entry: unknown, fail: (problem: string) => Error): KnownClass {
  const codec = typeof entry === 'object' && entry !== null ? (entry as TypeCodec<unknown>) : undefined;
  const type: unknown = codec ? codec.type : entry;
  if (typeof type !== 'function' || typeof type.prototype !== 'object') {
    throw fail('names no class. Give a class or { type, encode, decode }; a circular import can leave it undefined.');
  }
  const given: unknown = codec?.name;
  if (given !== undefined && (typeof given !== 'string' || given === ''))
    throw fail('needs a non-empty string as its name.');
  const name = given ?? nameOf(type);
  const prototype = type.prototype as object;
  const shape = shapeOfPrototype(prototype);
  if (!name) throw fail('is an anonymous class. Give it a name, or register it as { type, name, encode, decode }.');
  if (!shape.custom && (shape.name === 'Object' || shape.name === 'Array'))
    throw fail(`is ${shape.name}, which is plain data. Remove it.`);
  if (!codec) {
    if (shape.opaque && constantsOf(prototype).size === 0)
      throw fail(`makes ${shape.opaque}. Register it as { type: ${name}, encode, decode }.`);
    return { label: firstLabelOf(type), prototype };
  }
  const unknown = Object.keys(codec).find((option) => !['type', 'name', 'encode', 'decode'].includes(option));
  if (unknown !== undefined) throw fail(`has the unknown option "${unknown}". It takes type, name, encode and decode.`);
  if (typeof codec.encode !== 'function' || typeof codec.decode !== 'function') {
    throw fail(`needs both encode and decode as functions. To store its fields, list ${name} alone.`);
  }
  // No class has a colon in its name, so a name that was given is never taken for a class's own.
  return { label: given ? `named:${given}` : firstLabelOf(type), prototype, codec };
}
