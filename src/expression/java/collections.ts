import { types } from 'node:util';
import { compare, equals } from '../values/compare';
import { asElements, asIndex, asInteger, asString, wrongType } from '../values/convert';
import { type Collection, elementsOf, isList, isNumeric, type MapLike, pairsOf } from '../values/kinds';
import { javaText, toText } from '../values/text';
import { methods } from './methods';

/** A selection or projection of a map sees each of its pairs as an `Entry`. */
export class Entry {
  constructor(
    readonly key: unknown,
    readonly value: unknown,
  ) {}

  toString(): string {
    return `${javaText(this.key)}=${javaText(this.value)}`;
  }
}

/** `T(Collectors)` makes a collector, and `collect` takes one. */
export class Collector {
  constructor(readonly finish: (elements: unknown[]) => unknown) {}
}

/** These are the methods of Java's List and Set, and those of Stream that need no lambda. A stream is a list here. */
export const COLLECTION_METHODS = methods<Collection>({
  size,
  isEmpty: (items) => size(items) === 0,
  get: (items, index) => elementAt(indexable(items), index),
  getFirst: (items) => elementAt(indexable(items), 0),
  getLast: (items) => elementAt(indexable(items), size(items) - 1),
  contains,
  containsAll: (items, others) => asElements(others).every((other) => contains(items, other)),
  indexOf: (items, sought) => elementsOf(items).findIndex((item) => equals(item, sought)),
  lastIndexOf: (items, sought) => elementsOf(items).findLastIndex((item) => equals(item, sought)),
  subList: (items, from, to) =>
    elementsOf(items).slice(asIndex(from, 0, size(items)), asIndex(to, asInteger(from), size(items))),
  reversed: (items) => elementsOf(items).reverse(),
  toArray: elementsOf,

  stream: elementsOf,
  toList: elementsOf,
  count: size,
  sorted,
  distinct: (items) => [...new Set(elementsOf(items))],
  limit: (items, count) => elementsOf(items).slice(0, asIndex(count, 0, Infinity)),
  skip: (items, count) => elementsOf(items).slice(asIndex(count, 0, Infinity)),
  collect: (items, how) => (how instanceof Collector ? how.finish(elementsOf(items)) : wrongType(how, 'a collector')),

  // JavaScript's own methods would change the argument, print `[object Object]`, or give an iterator.
  sort: sorted,
  reverse: (items) => elementsOf(items).reverse(),
  join: [0, 1, (items, separator = ',') => join(separator, elementsOf(items))],
  values: elementsOf,
});

export const MAP_METHODS = methods<MapLike>({
  size: mapSize,
  isEmpty: (map) => mapSize(map) === 0,
  get: lookUp,
  getOrDefault: (map, key, fallback) => (find(map, key) ?? [fallback])[0],
  containsKey: (map, key) => find(map, key) !== undefined,
  containsValue: (map, sought) => pairsOf(map).some(([, value]) => equals(value, sought)),
  keySet: (map) => new Set(pairsOf(map).map(([key]) => key)),
  keys: (map) => pairsOf(map).map(([key]) => key),
  values: (map) => pairsOf(map).map(([, value]) => value),
  entrySet: entriesOf,
  entries: pairsOf,
});

export function elementAt(items: ArrayLike<unknown>, index: unknown): unknown {
  return items[asIndex(index, 0, items.length - 1)] ?? null;
}

export function lookUp(map: MapLike, key: unknown): unknown {
  return find(map, key)?.[0] ?? null;
}

export function entriesOf(map: MapLike): Entry[] {
  return pairsOf(map).map(([key, value]) => new Entry(key, value));
}

export function join(separator: unknown, elements: unknown[]): string {
  return elements.map((element) => toText(element)).join(asString(separator));
}

export function sorted(items: Collection): unknown[] {
  return elementsOf(items).sort(compare);
}

/** The value comes in a list of one, so that a null value differs from an absent key. */
function find(map: MapLike, key: unknown): [unknown] | undefined {
  if (types.isMap(map)) {
    if (map.has(key)) return [map.get(key)];
    const pair = typeof key === 'string' ? undefined : pairsOf(map).find(([other]) => equals(other, key));
    return pair && [pair[1]];
  }
  const name = isNumeric(key) ? String(key) : key;
  return typeof name === 'string' && Object.prototype.propertyIsEnumerable.call(map, name)
    ? [(map as Record<string, unknown>)[name]]
    : undefined;
}

function contains(items: Collection, sought: unknown): boolean {
  if (!isList(items) && items.has(sought)) return true;
  if (!isList(items) && typeof sought === 'string') return false;
  for (const item of items) if (equals(item ?? null, sought)) return true;
  return false;
}

function indexable(items: Collection): ArrayLike<unknown> {
  return isList(items) ? items : elementsOf(items);
}

function size(items: Collection): number {
  return isList(items) ? items.length : items.size;
}

function mapSize(map: MapLike): number {
  return types.isMap(map) ? map.size : Object.keys(map).length;
}
