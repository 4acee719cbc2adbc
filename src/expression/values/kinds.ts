import { types } from 'node:util';

export type Numeric = number | bigint;
export type List = ArrayLike<unknown> & Iterable<unknown>;
export type Collection = List | ReadonlySet<unknown>;
export type PlainObject = Readonly<Record<string, unknown>>;
export type MapLike = ReadonlyMap<unknown, unknown> | PlainObject;

/** Such a value belongs to the expression language, and decides a comparison with a user's value from either side. */
export abstract class Comparable {
  abstract compareTo(other: unknown): number;
  abstract equals(other: unknown): boolean;
}

export function isNumeric(value: unknown): value is Numeric {
  return typeof value === 'number' || typeof value === 'bigint';
}

export function isList(value: unknown): value is List {
  return Array.isArray(value) || types.isTypedArray(value);
}

export function isCollection(value: unknown): value is Collection {
  return isList(value) || types.isSet(value);
}

/** A plain object is an object literal of any realm, or an object with no prototype. */
export function isPlainObject(value: unknown): value is PlainObject {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || (Object.getPrototypeOf(prototype) === null && !hasVisibleKeys(prototype));
}

function hasVisibleKeys(value: object): boolean {
  for (const _key in value) return true;
  return false;
}

export function isMapLike(value: unknown): value is MapLike {
  return types.isMap(value) || isPlainObject(value);
}

/** The result is a copy, with `null` for `undefined` and for holes. */
export function elementsOf(collection: Iterable<unknown>): unknown[] {
  return Array.from(collection, (element) => element ?? null);
}

export function pairsOf(map: MapLike): [unknown, unknown][] {
  const pairs: Iterable<[unknown, unknown]> = types.isMap(map) ? map : Object.entries(map);
  return Array.from(pairs, ([key, value]) => [key ?? null, value ?? null]);
}

/** The result is the object's JavaScript method of that name, bound to it. The method may be inherited. */
export function ownMethod(value: unknown, name: string): ((...args: unknown[]) => unknown) | undefined {
  const method = typeof value === 'object' && value !== null && (value as PlainObject)[name];
  return typeof method === 'function' ? (...args): unknown => Reflect.apply(method, value, args) : undefined;
}

/** The text is for an error message, so it names the kind of a value and never the value. */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (isList(value)) return 'a list';
  if (types.isSet(value)) return 'a set';
  if (types.isMap(value)) return 'a map';
  return types.isDate(value) ? 'a date' : 'an object';
}
