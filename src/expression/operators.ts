import { fail } from './error';
import { matches } from './java/regex';
import { repeat } from './java/strings';
import { isInstance } from './java/types';
import { generatedLength } from './limits';
import { compare, equals } from './values/compare';
import { describe, isNumeric, type Numeric } from './values/kinds';
import { toText } from './values/text';

type Binary = (left: unknown, right: unknown) => unknown;

const add = arithmetic('+', (a, b) => a + b);
const subtract = arithmetic('-', (a, b) => a - b);
const multiply = arithmetic('*', (a, b) => a * b);

export const OPERATORS = {
  '==': equals,
  '!=': (a, b) => !equals(a, b),
  '===': (a, b) => a === b,
  '!==': (a, b) => a !== b,
  '<': (a, b) => compare(a, b) < 0,
  '<=': (a, b) => compare(a, b) <= 0,
  '>': (a, b) => compare(a, b) > 0,
  '>=': (a, b) => compare(a, b) >= 0,
  matches: (a, b) => {
    if (a === null || typeof b !== 'string') mismatch('matches', a, b);
    return matches(toText(a), b);
  },
  between: (a, b) => {
    if (!Array.isArray(b) || b.length !== 2) fail('needs a list of two bounds after "between", as in {1, 10}.');
    return compare(a, b[0] ?? null) >= 0 && compare(a, b[1] ?? null) <= 0;
  },
  instanceof: isInstance,
  '+': (a, b) => (typeof a === 'string' || typeof b === 'string' ? toText(a) + toText(b) : add(a, b)),
  '-': (a, b) =>
    typeof a === 'string' && a.length === 1 && Number.isInteger(b)
      ? String.fromCharCode(a.charCodeAt(0) - Number(b))
      : subtract(a, b),
  '*': (a, b) => (typeof a === 'string' && Number.isInteger(b) ? repeat(a, b) : multiply(a, b)),
  '/': arithmetic('/', (a, b) => a / divisor(b)),
  '%': arithmetic('%', (a, b) => a % divisor(b)),
  '^': arithmetic('^', power),
} satisfies Record<string, Binary>;

export type Operator = keyof typeof OPERATORS;

export function plus(value: unknown): Numeric {
  return isNumeric(value) ? value : fail(`cannot put a sign before ${describe(value)}.`);
}

export function negate(value: unknown): Numeric {
  return withoutNegativeZero(-plus(value));
}

/** `apply` gets two numbers or two bigints. It is typed for numbers, as TypeScript cannot say "both the same". */
function arithmetic(symbol: string, apply: (a: number, b: number) => Numeric): Binary {
  return (a, b) => {
    if (typeof a === 'number' && typeof b === 'number') return withoutNegativeZero(apply(a, b));
    if (!isNumeric(a) || !isNumeric(b)) mismatch(symbol, a, b);
    if (!Number.isInteger(typeof a === 'number' ? a : typeof b === 'number' ? b : 0))
      return apply(Number(a), Number(b));
    return (apply as unknown as (a: bigint, b: bigint) => Numeric)(BigInt(a), BigInt(b));
  };
}

function withoutNegativeZero(value: Numeric): Numeric {
  return value === 0 ? 0 : value;
}

function divisor<T extends Numeric>(value: T): T {
  return value === 0n ? fail('divides a bigint by zero.') : value;
}

function power(base: Numeric, exponent: Numeric): Numeric {
  if (typeof base === 'number' || exponent < 0) return Number(base) ** Number(exponent);
  generatedLength(String(base).length * Number(exponent));
  return base ** BigInt(exponent);
}

function mismatch(symbol: string, left: unknown, right: unknown): never {
  fail(`cannot apply ${symbol} to ${describe(left)} and ${describe(right)}.`);
}
