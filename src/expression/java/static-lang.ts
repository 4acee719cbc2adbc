import { fail } from '../error';
import { compare, hashCode, longHash } from '../values/compare';
import {
  asElements,
  asIndex,
  asNumber,
  asNumeric,
  asString,
  asVarargs,
  asWhole,
  narrow,
  toBoolean,
} from '../values/convert';
import { isNumeric, type Numeric } from '../values/kinds';
import { javaText } from '../values/text';
import { join } from './collections';
import { format } from './format';
import type { Statics } from './methods';

export const STRING: Statics = {
  valueOf: (value: unknown) => javaText(value),
  format: [1, Infinity, (template, ...args) => format(asString(template), asVarargs(args))],
  join: [1, Infinity, (separator, ...parts) => join(separator, parts.length === 1 ? asElements(parts[0]) : parts)],
};

const isOneOf = (pattern: RegExp) => (character: unknown) => pattern.test(asString(character));

export const CHARACTER: Statics = {
  isDigit: isOneOf(/^\p{Nd}$/u),
  isLetter: isOneOf(/^\p{L}$/u),
  isLetterOrDigit: isOneOf(/^[\p{L}\p{Nd}]$/u),
  isUpperCase: isOneOf(/^\p{Uppercase}$/u),
  isLowerCase: isOneOf(/^\p{Lowercase}$/u),
  isWhitespace: isOneOf(/^\s$/),
  toUpperCase: (character) => asString(character).toUpperCase(),
  toLowerCase: (character) => asString(character).toLowerCase(),
};

const parseBoolean = (value: unknown) => value !== null && asString(value).toLowerCase() === 'true';

export const BOOLEAN: Statics = {
  parseBoolean,
  valueOf: parseBoolean,
  toString: (value: unknown) => String(toBoolean(value)),
  hashCode: (value) => hashCode(toBoolean(value)),
  compare: (a, b) => compare(toBoolean(a), toBoolean(b)),
  logicalAnd: (a, b) => toBoolean(a) && toBoolean(b),
  logicalOr: (a, b) => toBoolean(a) || toBoolean(b),
  logicalXor: (a, b) => toBoolean(a) !== toBoolean(b),
};

const compareNumbers = (a: unknown, b: unknown) => compare(asNumeric(a), asNumeric(b));
const min = (a: unknown, b: unknown) => asNumeric(compareNumbers(a, b) <= 0 ? a : b);
const max = (a: unknown, b: unknown) => asNumeric(compareNumbers(a, b) >= 0 ? a : b);

/** The result holds the static methods of `Integer` or `Long`. */
export function wholeNumbers(bits: number, parserName: string): Statics {
  const fit = (value: bigint) => (BigInt.asIntN(bits, value) === value ? narrow(value) : notWhole(bits));
  const parse = (text: unknown, radix: unknown = 10) => fit(parseWhole(asString(text), asIndex(radix, 2, 36), bits));
  const unsigned = (radix: number) => (value: unknown) => BigInt.asUintN(bits, asWhole(value)).toString(radix);
  return {
    [parserName]: [1, 2, parse],
    valueOf: [
      1,
      2,
      (value: unknown, radix: unknown) => (isNumeric(value) ? fit(asWhole(value)) : parse(value, radix)),
    ] as const,
    toString: [1, 2, (value: unknown, radix: unknown = 10) => asWhole(value).toString(asIndex(radix, 2, 36))] as const,
    toHexString: unsigned(16),
    toOctalString: unsigned(8),
    toBinaryString: unsigned(2),
    hashCode: (value) => (bits === 32 ? fit(asWhole(value)) : longHash(asWhole(value))),
    signum: (value) => compareNumbers(value, 0),
    sum: (a, b) => narrow(asWhole(a) + asWhole(b)),
    compare: compareNumbers,
    min,
    max,
  };
}

function parseWhole(text: string, radix: number, bits: number): bigint {
  const [, sign, digits] = /^([+-]?)0*([\da-z]{1,64})$/i.exec(text) ?? [];
  const values = [...(digits ?? '?')].map((digit) => parseInt(digit, radix));
  if (values.some(Number.isNaN)) notWhole(bits);
  const magnitude = values.reduce((sum, value) => sum * BigInt(radix) + BigInt(value), 0n);
  return sign === '-' ? -magnitude : magnitude;
}

function notWhole(bits: number): never {
  fail(`converts a value that is not a whole number of at most ${bits} bits.`);
}

export const DOUBLE: Statics = {
  parseDouble: asNumber,
  valueOf: asNumber,
  toString: (value: unknown) => String(asNumber(value)),
  isNaN: (value) => Number.isNaN(asNumber(value)),
  isFinite: (value) => Number.isFinite(asNumber(value)),
  isInfinite: (value) => Math.abs(asNumber(value)) === Infinity,
  sum: (a, b) => asNumber(a) + asNumber(b),
  compare: compareNumbers,
  min,
  max,
};

const real = (apply: (value: number) => number) => (value: unknown) => apply(asNumber(value)) + 0;
const rounding = (apply: (value: number) => number) => (value: unknown) =>
  typeof value === 'bigint' ? value : real(apply)(value);

export const MATH: Statics = {
  min,
  max,
  clamp: (value, low, high) => min(max(value, low), high),
  abs: (value) => (compareNumbers(value, 0) < 0 ? -asNumeric(value) : asNumeric(value)),
  signum: (value) => compareNumbers(value, 0),
  round: rounding(Math.round),
  floor: rounding(Math.floor),
  ceil: rounding(Math.ceil),
  trunc: rounding(Math.trunc),
  rint: rounding((value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value))),
  sqrt: real(Math.sqrt),
  cbrt: real(Math.cbrt),
  exp: real(Math.exp),
  log: real(Math.log),
  log10: real(Math.log10),
  pow: (base, exponent) => asNumber(base) ** asNumber(exponent),
  hypot: (a, b) => Math.hypot(asNumber(a), asNumber(b)),
  floorDiv: (a, b) => floorDivide(asWhole(a), asWhole(b)).quotient,
  floorMod: (a, b) => floorDivide(asWhole(a), asWhole(b)).remainder,
  addExact: (a, b) => narrow(asWhole(a) + asWhole(b)),
  subtractExact: (a, b) => narrow(asWhole(a) - asWhole(b)),
  multiplyExact: (a, b) => narrow(asWhole(a) * asWhole(b)),
  toIntExact: (value) => narrow(asWhole(value)),
};

function floorDivide(dividend: bigint, divisor: bigint): { quotient: Numeric; remainder: Numeric } {
  if (divisor === 0n) fail('divides by zero.');
  const remainder = ((dividend % divisor) + divisor) % divisor;
  return { quotient: narrow((dividend - remainder) / divisor), remainder: narrow(remainder) };
}
