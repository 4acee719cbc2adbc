import { CacheConfigurationError } from '../errors';
import { type Class, Classes, type TypeCodec } from './classes/classes';
import { CONSTANT, type ConstantState } from './classes/constants';
import { labelsVersion } from './classes/labels';
import { copier } from './copies/copier';
import { Decoder } from './decoder';
import { isTyped, write, type WriteTerms } from './writer';

/** A serializer turns values into what a cache stores, and back. */
export interface Serializer {
  /** The result is text or bytes. If this throws, the value is returned to the caller but not stored. */
  serialize(value: unknown): string | Buffer;
  /** `data` is of the kind that `serialize` gave. Each call returns a new copy. If this throws, the entry is a miss. */
  deserialize(data: string | Buffer): unknown;
}

/** {@link JsonSerializer} takes these options. `Instances` is inferred from `types`. */
export interface JsonSerializerOptions<Instances extends readonly unknown[] = readonly unknown[]> {
  /** These classes are known from the start. Give `{ type, encode, decode }` for one with hidden state. */
  readonly types?: { readonly [I in keyof Instances]: Class<Instances[I]> | TypeCodec<Instances[I]> };
}

/** The default serializer writes readable JSON, and restores dates, maps, class instances and more. */
export class JsonSerializer<Instances extends readonly unknown[] = readonly unknown[]> implements Serializer {
  private readonly classes: Classes;

  constructor(options: JsonSerializerOptions<Instances> = {}) {
    this.classes = new Classes(typesIn(options));
  }

  /** Plain data is written as its ordinary JSON. This throws for a value that it could not restore. */
  serialize(value: unknown): string {
    return write(value, this.classes);
  }

  /** The result is a new copy of the value that `serialize` was given. */
  deserialize(data: string | Buffer): unknown {
    const text = typeof data === 'string' ? data : data.toString();
    const tree: unknown = JSON.parse(text);
    return isTyped(text) ? new Decoder(this.classes).decode((tree as { $typed: unknown }).$typed) : tree;
  }
}

const BY_CODE = new RegExp(`(?<!"${CONSTANT}",)"\\$encoded"`);
const OWN_SERIALIZE: unknown = Reflect.get(JsonSerializer.prototype, 'serialize');
const OWN_DESERIALIZE: unknown = Reflect.get(JsonSerializer.prototype, 'deserialize');

/** The terms apply only to `JsonSerializer`'s own `serialize`, as a user's may shrink what it is given. */
export function serializeWithin(serializer: Serializer, value: unknown, terms: WriteTerms): unknown {
  if (serializer.serialize !== OWN_SERIALIZE) return serializer.serialize(value);
  return write(value, (serializer as JsonSerializer)['classes'], terms);
}

/** This is true if no user's or library's code helps to restore `data`. Such code may build hidden state. */
export function isMadeOfFields(serializer: Serializer, data: string | Buffer): boolean {
  return serializer.deserialize === OWN_DESERIALIZE && !(data.includes('"$encoded"') && BY_CODE.test(data.toString()));
}

/** The copier is quicker than `deserialize`. `value` must be fresh from `data`, and nobody else may use it. */
export function copierFor(serializer: Serializer, data: string | Buffer, value: unknown): (() => unknown) | undefined {
  if (!(serializer instanceof JsonSerializer)) return undefined;
  if (!isMadeOfFields(serializer, data) || !data.includes('"$class"')) return copier(value);
  const constants = new Set<ConstantState>();
  const [copy, version] = [copier(value, constants), labelsVersion()];
  const states = constants.size > 0 ? [...constants] : undefined;
  return copy && (() => (labelsVersion() === version && allHold(states) ? copy() : serializer.deserialize(data)));
}

function allHold(states: readonly ConstantState[] | undefined): boolean {
  return !states || states.every((state) => state.holds());
}

function typesIn(options: unknown): readonly unknown[] {
  const fail = (problem: string) =>
    new CacheConfigurationError(`JsonSerializer: ${problem}. Write new JsonSerializer({ types: [User] }).`);
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw fail('the options must be an object');
  }
  const { types = [], ...others } = options as { types?: unknown };
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw fail(`"${unknown}" is not an option`);
  if (!Array.isArray(types)) throw fail('types must be an array');
  return types;
}
