import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { NONE } from '../../lists';
import { isObject, isPlain } from '../../objects';
import { hiddenFieldsOf, usesInstance } from '../../reflection';
import { shapeOf } from '../../serialization/shape';

/** `ABSENT` stands for the value of a field that is not there. */
export const ABSENT = Symbol('absent');

/** A field is a property, an index, a list's length, a Map's entry, a Set's member, or all of a Date or the like. */
export type Fields = Map<unknown, unknown>;

/** A kind says how to read, copy and assign to one sort of object. */
export interface Kind<T = never> {
  /** `read` gives what the object holds as a flat list, which is quick to take and to compare. */
  read(object: T): unknown[];
  fields(contents: readonly unknown[]): Fields;
  /** `blank` gives an object of the same class to assign the fields to, or nothing if there is hidden state. */
  blank(object: T): object | undefined;
  assign(object: T, name: unknown, value: unknown): void;
}

export const valueIn = (fields: Fields, name: unknown) => (fields.has(name) ? fields.get(name) : ABSENT);

export function changesIn(before: Fields, after: Fields): unknown[] {
  const names = new Set([...after.keys(), ...before.keys()]);
  return [...names].filter((name) => !Object.is(valueIn(before, name), valueIn(after, name)));
}

function pairsIn(contents: readonly unknown[]): Fields {
  const pairs: Fields = new Map();
  for (let at = 0; at < contents.length; at += 2) pairs.set(contents[at], contents[at + 1]);
  return pairs;
}

const prototypeOf = (object: object) => Object.getPrototypeOf(object) as object | null;
const hasHiddenState = (object: object) => !isPlain(object) && shapeOf(object).opaque !== undefined;

/** The object may be of a subclass, or have properties beside its content. */
function like(object: object, blank: object): object | undefined {
  if (hasHiddenState(object)) return undefined;
  for (const name of ArrayBuffer.isView(object) ? [] : Object.keys(object)) {
    if (!/^\d+$/.test(name)) Object.defineProperty(blank, name, Object.getOwnPropertyDescriptor(object, name)!);
  }
  return Object.setPrototypeOf(blank, prototypeOf(object)) as object;
}

export const PROPERTIES: Kind<object> = {
  read(object) {
    const contents: unknown[] = [];
    for (const name of Object.keys(object)) {
      // No getter is run: a method with a `key` may have arguments that are not safe to read.
      const field = Object.getOwnPropertyDescriptor(object, name);
      if (field && 'value' in field) contents.push(name, field.value);
    }
    // Sequelize's operators are symbols. An instance's symbols are its class's own business.
    for (const name of isPlain(object) ? Object.getOwnPropertySymbols(object) : NONE) {
      const field = Object.getOwnPropertyDescriptor(object, name)!;
      if (field.enumerable && 'value' in field) contents.push(name, field.value);
    }
    if (hasHiddenState(object))
      for (const name of hiddenFieldsOf(prototypeOf(object))) contents.push(name, scalarAt(object, name));
    return contents;
  },
  fields: pairsIn,
  blank(object) {
    const contents = this.read(object);
    // An instance's arrow function or bound method would go on using the original.
    const isBound = (value: unknown) => typeof value === 'function' && !value.prototype && usesInstance(value);
    if (hasHiddenState(object) || (!isPlain(object) && contents.some(isBound))) return undefined;
    const unread = Object.getOwnPropertyDescriptors(object);
    for (const name of pairsIn(contents).keys()) delete unread[name as string];
    return Object.create(prototypeOf(object), unread) as object;
  },
  assign(object, name: string, value) {
    if (value === ABSENT) Reflect.deleteProperty(object, name);
    else if (Object.hasOwn(object, name)) Reflect.set(object, name, value);
    else Reflect.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
  },
};

export const LIST: Kind<unknown[]> = {
  read: (list) => Array.from(list),
  fields: (contents) => new Map<unknown, unknown>([...contents.entries(), ['length', contents.length]]),
  blank: (list) => like(list, []),
  assign(list, name: string, value) {
    if (value !== ABSENT) Reflect.set(list, name, value);
  },
};

const SET: Kind<Set<unknown>> = {
  read: (set) => [...set],
  fields: (contents) => new Map(contents.map((member) => [member, true])),
  blank: (set) => like(set, new Set()),
  assign: (set, member, value) => void (value === ABSENT ? set.delete(member) : set.add(member)),
};

const MAP: Kind<Map<unknown, unknown>> = {
  read: (map) => [...map].flat(),
  fields: pairsIn,
  blank: (map) => like(map, new Map()),
  assign: (map, key, value) => void (value === ABSENT ? map.delete(key) : map.set(key, value)),
};

function whole<T, V>(get: (object: T) => V, set: (object: T, value: V) => unknown, blank: Kind<T>['blank']): Kind<T> {
  return {
    read: (object) => [get(object)],
    fields: ([value]) => new Map([['content', value]]),
    blank,
    assign: (object, _name, value) => void set(object, value as V),
  };
}

const bytesOf = (view: ArrayBufferView) => Buffer.from(view.buffer, view.byteOffset, view.byteLength);

const DATE = whole(
  (date: Date) => date.getTime(),
  (date, time) => date.setTime(time),
  (date) => like(date, new Date()),
);
const ADDRESS = whole(
  (url: URL) => url.href,
  (url, href) => (url.href = href),
  (url) => new URL(url.href),
);
/** `Headers` has these methods too. */
const PARAMETERS = whole(
  (list: URLSearchParams) => JSON.stringify([...list]),
  (list, text) => {
    for (const name of [...list.keys()]) list.delete(name);
    for (const [name, value] of JSON.parse(text) as [string, string][]) list.append(name, value);
  },
  (list) => (list instanceof URLSearchParams ? new URLSearchParams() : new Headers()),
);
const BYTES = whole(
  (view: ArrayBufferView) => bytesOf(view).toString('latin1'),
  (view, text) => bytesOf(view).write(text, 'latin1'),
  (view) =>
    types.isDataView(view)
      ? new DataView(new ArrayBuffer(view.byteLength))
      : Uint8Array.prototype.slice.call(view as Uint8Array),
);

/** There is no kind for what is a resource rather than data, such as a connection, a stream or a promise. */
export function kindOf(object: object): Kind | undefined {
  if (types.isProxy(object)) return undefined;
  if (Array.isArray(object)) return LIST;
  if (isPlain(object)) return PROPERTIES;
  if (types.isDate(object)) return DATE;
  if (types.isMap(object)) return MAP;
  if (types.isSet(object)) return SET;
  if (ArrayBuffer.isView(object)) return BYTES;
  if (object instanceof URL) return ADDRESS;
  // To name the global `Headers` would load all of `fetch`.
  if (object instanceof URLSearchParams || Reflect.get(object, Symbol.toStringTag) === 'Headers') return PARAMETERS;
  return object instanceof EventEmitter || object instanceof EventTarget || 'then' in object ? undefined : PROPERTIES;
}

/** `scalarAt` reads through a getter or a proxy. An object may be a new one each time, and so counts as `undefined`. */
export function scalarAt(object: object, name: string): unknown {
  try {
    const value: unknown = Reflect.get(object, name);
    return typeof value === 'object' || typeof value === 'function' ? undefined : value;
  } catch {
    return undefined;
  }
}

/** Data is copied one level deep, and anything else is returned as it is. */
export function shallowCopy(value: unknown): unknown {
  const kind = isObject(value) && !ArrayBuffer.isView(value) ? kindOf(value) : undefined;
  const copy = kind?.blank(value as never) as never;
  if (!kind || !copy) return value;
  for (const [name, field] of kind.fields(kind.read(value as never))) kind.assign(copy, name, field);
  return copy;
}
