import { types } from 'node:util';
import { compare, equals, hashCode } from '../values/compare';
import { asIndex, asWhole, narrow, toBoolean } from '../values/convert';
import { isCollection, isNumeric, isPlainObject, type Numeric } from '../values/kinds';
import { javaText } from '../values/text';
import { classOf } from './beans';
import { COLLECTION_METHODS, MAP_METHODS } from './collections';
import { type Method, methods, type Methods } from './methods';
import { STRING_METHODS } from './strings';
import { TIME_METHODS } from './time/methods';
import { Time } from './time/time';

const OBJECT_METHODS = methods<unknown>({
  toString: (value: unknown) => javaText(value),
  equals: (value, other) => equals(value, other),
  hashCode: (value) => hashCode(value),
  getClass: classOf,
});

/** At run time a member of an enum is only its value. */
const ENUM_METHODS = methods<string | number>({ name: (value) => `${value}` });

const NUMBER_METHODS = methods<Numeric>({
  toString: [0, 1, (number: Numeric, radix: unknown = 10) => number.toString(asIndex(radix, 2, 36))] as const,
  byteValue: (number) => Number(BigInt.asIntN(8, asWhole(number))),
  shortValue: (number) => Number(BigInt.asIntN(16, asWhole(number))),
  intValue: (number) => Number(BigInt.asIntN(32, asWhole(number))),
  longValue: (number) => narrow(asWhole(number)),
  floatValue: (number) => Number(number),
  doubleValue: (number) => Number(number),
  isNaN: (number) => Number.isNaN(number),
  isInfinite: (number) => number === Infinity || number === -Infinity,
  compareTo: compare,
});

const BOOLEAN_METHODS = methods<boolean>({
  booleanValue: (value) => value,
  compareTo: (value, other) => compare(value, toBoolean(other)),
});

const DATE_METHODS = methods<Date>({
  before: (date, other) => compare(date, other) < 0,
  after: (date, other) => compare(date, other) > 0,
  isBefore: (date, other) => compare(date, other) < 0,
  isAfter: (date, other) => compare(date, other) > 0,
  isEqual: (date, other) => compare(date, other) === 0,
  toEpochMilli: (date) => date.getTime(),
  compareTo: compare,
});

/** Java's method for a built-in value wins over JavaScript's method of the same name. */
export function findMethod(value: unknown, name: string): Method | undefined {
  return methodsOf(value)?.get(name);
}

/** A value with no such member of its own has the methods of `Object`, and a plain object also has those of `Map`. */
export function findUniversalMethod(value: unknown, name: string): Method | undefined {
  if (name === 'name' && (typeof value === 'string' || typeof value === 'number')) return ENUM_METHODS.get(name);
  return OBJECT_METHODS.get(name) ?? (isPlainObject(value) ? MAP_METHODS.get(name) : undefined);
}

function methodsOf(value: unknown): Methods | undefined {
  if (typeof value === 'string') return STRING_METHODS;
  if (typeof value === 'boolean') return BOOLEAN_METHODS;
  if (isNumeric(value)) return NUMBER_METHODS;
  if (isCollection(value)) return COLLECTION_METHODS;
  if (types.isMap(value)) return MAP_METHODS;
  if (value instanceof Time) return TIME_METHODS;
  return types.isDate(value) ? DATE_METHODS : undefined;
}
