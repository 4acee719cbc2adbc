import { types } from 'node:util';
import { dateOf } from './dates';

/** A built-in type holds state outside its instances' properties. This says how to read and restore that state. */
export interface BuiltIn {
  readonly name: string;
  readonly family: 'array' | 'collection' | 'binary' | 'text' | 'date' | 'regexp' | 'error';
  /** The slot is an own property that is part of the content, and so is not a field. */
  readonly slot?: string;
  /** This tests, in any realm, that the value really has the state, whatever its prototype says. */
  is(value: object): boolean;
  /** The result is the content as JSON. The caller must walk a collection's members. */
  read(value: object): unknown;
  /** This counts the members of an array or a collection. A Map's keys and values both count. */
  count?(value: object): number;
  /** A collection's members come one by one, with a Map's keys and values in turn. */
  members?(value: object): Iterable<unknown>;
  create(content: unknown): object;
}

type View = new (buffer: ArrayBuffer) => object;

function binary(name: string, is: BuiltIn['is'], create: (bytes: Buffer) => object): BuiltIn {
  return {
    name,
    family: 'binary',
    is,
    read: (value) =>
      (ArrayBuffer.isView(value)
        ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
        : Buffer.from(value as ArrayBuffer)
      ).toString('base64'),
    create: (content) => {
      // `Buffer.from` would allocate whatever length a foreign object claims.
      if (typeof content !== 'string') throw new SyntaxError(`The entry holds a ${name} that is not base64 text.`);
      return create(Buffer.from(content, 'base64'));
    },
  };
}

function view(type: View): BuiltIn {
  return binary(type.name, types.isArrayBufferView, (bytes) => new type(new Uint8Array(bytes).buffer));
}

function text(type: typeof URL | typeof URLSearchParams): BuiltIn {
  const read = (value: object) => type.prototype.toString.call(value);
  const is = (value: object) => {
    try {
      return typeof read(value) === 'string';
    } catch {
      return false;
    }
  };
  return { name: type.name, family: 'text', is, read, create: (content) => new type(content as string) };
}

function error(type: { name: string; prototype: object }): BuiltIn {
  const create = () => {
    const blank = Object.setPrototypeOf(new Error(), type.prototype) as Error;
    delete blank.stack;
    return blank;
  };
  return { name: type.name, family: 'error', is: types.isNativeError, read: () => true, create };
}

const INTEGER_VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];
const OTHER_VIEWS = [Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView];
const ERRORS = [Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

const ALL: BuiltIn[] = [
  {
    name: 'Array',
    family: 'array',
    slot: 'length',
    is: Array.isArray,
    read: (value) => (value as unknown[]).length,
    count: (value) => (value as unknown[]).length,
    create: (length) => new Array<unknown>(Number(length)),
  },
  {
    name: 'Map',
    family: 'collection',
    is: types.isMap,
    read: (value) => [...Map.prototype.entries.call(value)],
    count: (value) => 2 * Reflect.get(Map.prototype, 'size', value),
    *members(value) {
      for (const entry of Map.prototype.entries.call(value)) yield* entry as unknown[];
    },
    create: () => new Map(),
  },
  {
    name: 'Set',
    family: 'collection',
    is: types.isSet,
    read: (value) => [...Set.prototype.values.call(value)] as unknown[],
    count: (value) => Reflect.get(Set.prototype, 'size', value),
    members: (value) => Set.prototype.values.call(value),
    create: () => new Set(),
  },
  {
    name: 'Date',
    family: 'date',
    is: types.isDate,
    read: (value) =>
      Number.isNaN(Date.prototype.getTime.call(value)) ? 'Invalid Date' : Date.prototype.toISOString.call(value),
    create: (content) => dateOf(content as string),
  },
  {
    name: 'RegExp',
    family: 'regexp',
    slot: 'lastIndex',
    is: types.isRegExp,
    read: (value) => {
      const { source, flags, lastIndex } = value as RegExp;
      return [source, flags, lastIndex];
    },
    create: (content) => {
      const [source, flags, lastIndex] = content as [string, string, number];
      return Object.assign(new RegExp(source, flags), { lastIndex });
    },
  },
  text(URL),
  text(URLSearchParams),
  binary('Buffer', types.isUint8Array, (bytes) => bytes),
  binary('ArrayBuffer', types.isArrayBuffer, (bytes) => new Uint8Array(bytes).buffer),
  ...[...INTEGER_VIEWS, ...OTHER_VIEWS].map(view),
  ...ERRORS.map(error),
];

export const BUILT_INS: ReadonlyMap<string, BuiltIn> = new Map(ALL.map((builtIn) => [builtIn.name, builtIn]));
