import { fail } from '../error';
import { describe, elementsOf, isCollection, isNumeric, type Numeric } from './kinds';
import { toText } from './text';

/** The conversion is Spring's, which has no truthiness. Null and undefined are false. */
export function toBoolean(value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  if (value === null || value === undefined) return false;
  if (typeof value === 'string') {
    if (/^(true|on|yes|1)$/i.test(value.trim())) return true;
    if (/^(false|off|no|0|)$/i.test(value.trim())) return false;
  }
  fail(`gives ${describe(value)} where true or false is needed. Compare it, as in "… != null" or "… > 0".`);
}

/** A bigint becomes a number if that loses nothing. */
export function narrow(value: bigint): Numeric {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

// Spring converts the arguments of a Java method to the types that it declares. The functions below do the same.

export function asString(value: unknown): string {
  return value === null ? wrongType(value, 'a string') : toText(value);
}

export function asNumeric(value: unknown): Numeric {
  if (isNumeric(value)) return value;
  const text = typeof value === 'string' ? value.trim() : '';
  if (/^[+-]?\d+$/.test(text)) return narrow(BigInt(text));
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : wrongType(value, 'a number');
}

export function asNumber(value: unknown): number {
  return Number(asNumeric(value));
}

export function asWhole(value: unknown): bigint {
  const number = asNumeric(value);
  if (typeof number === 'bigint') return number;
  return Number.isFinite(number) ? BigInt(Math.trunc(number)) : wrongType(value, 'a finite number');
}

export function asInteger(value: unknown): number {
  return Number.isInteger(value) ? (value as number) : Number(asWhole(value));
}

/** The range includes both `min` and `max`. */
export function asIndex(value: unknown, min: number, max: number): number {
  const index = asInteger(value);
  return index >= min && index <= max ? index : fail('uses an index or a count that is out of range.');
}

export function asElements(value: unknown): unknown[] {
  if (isCollection(value)) return elementsOf(value);
  return value === null ? wrongType(value, 'a list') : [value];
}

/** One list in place of variable arguments stands for its elements. */
export function asVarargs(args: unknown[]): unknown[] {
  return args.length === 1 && Array.isArray(args[0]) ? elementsOf(args[0]) : args;
}

export function wrongType(value: unknown, wanted: string): never {
  fail(`passes ${describe(value)} where ${wanted} is needed.`);
}
