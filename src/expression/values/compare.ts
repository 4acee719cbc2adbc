import { types } from 'node:util';
import { fail } from '../error';
import { deeper } from '../limits';
import { Comparable, describe, elementsOf, isList, isMapLike, isNumeric, ownMethod, pairsOf } from './kinds';
import { javaText } from './text';

/** As in Java, numbers, dates, collections and plain data compare by value, and other objects by their `equals`. */
export function equals(a: unknown, b: unknown, depth = 0): boolean {
  if (a === b) return true;
  if (isNumeric(a) && isNumeric(b)) return a == b;
  if (b instanceof Comparable) return b.equals(a);
  if (typeof a !== 'object' || a === null || b === null) return false;
  const same = (x: unknown, y: unknown) => equals(x ?? null, y ?? null, deeper(depth));
  if (isList(a)) return isList(b) && a.length === b.length && elementsOf(a).every((x, index) => same(x, b[index]));
  if (types.isDate(a)) return types.isDate(b) && a.getTime() === b.getTime();
  if (types.isSet(a)) {
    return types.isSet(b) && a.size === b.size && [...a].every((x) => b.has(x) || [...b].some((y) => same(x, y)));
  }
  const own = ownMethod(a, 'equals');
  if (own) return own(b) === true;
  if (!isMapLike(a) || !isMapLike(b)) return false;
  const [left, right] = [pairsOf(a), new Map(pairsOf(b))];
  return left.length === right.size && left.every(([key, value]) => right.has(key) && same(value, right.get(key)));
}

/** The result is negative, zero or positive, or NaN for a number with no order. As in Spring, null comes first. */
export function compare(a: unknown, b: unknown): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (isNumeric(a) && isNumeric(b)) return order(a, b);
  if (typeof a === 'string' && typeof b === 'string') return order(a, b);
  if (typeof a === 'boolean' && typeof b === 'boolean') return order(a, b);
  if (types.isDate(a) && types.isDate(b)) return order(a.getTime(), b.getTime());
  if (b instanceof Comparable && !(a instanceof Comparable)) return 0 - b.compareTo(a);
  const own = ownMethod(a, 'compareTo');
  return own ? Number(own(b)) : fail(`cannot compare ${describe(a)} with ${describe(b)}.`);
}

function order<T>(a: T, b: T): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return a == b ? 0 : NaN;
}

/** The hash is Java's. A whole number counts as an Integer if it fits or else as a Long, and any other as a Double. */
export function hashCode(value: unknown, depth = 0): number {
  const inner = (child: unknown) => hashCode(child, deeper(depth));
  if (value === null) return 0;
  if (typeof value === 'boolean') return value ? 1231 : 1237;
  if (typeof value === 'number' && (value | 0) === value) return value;
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return longHash(BigInt(value as number));
  if (typeof value === 'number') return longHash(new BigInt64Array(Float64Array.of(value).buffer)[0]!);
  if (types.isDate(value)) return inner(value.getTime());
  if (isList(value)) return elementsOf(value).reduce<number>((hash, x) => (Math.imul(hash, 31) + inner(x)) | 0, 1);
  if (types.isSet(value)) return elementsOf(value).reduce<number>((hash, x) => (hash + inner(x)) | 0, 0);
  if (types.isMap(value)) return pairsOf(value).reduce((hash, [key, x]) => (hash + (inner(key) ^ inner(x))) | 0, 0);
  const own = ownMethod(value, 'hashCode');
  return own ? Number(own()) : textHash(javaText(value));
}

export function longHash(value: bigint): number {
  return Number(BigInt.asIntN(32, value ^ (value >> 32n)));
}

function textHash(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = (Math.imul(hash, 31) + text.charCodeAt(index)) | 0;
  return hash;
}
