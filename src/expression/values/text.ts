import { types } from 'node:util';
import { withoutSignalFields, withoutSignals } from '../../keys';
import { fail } from '../error';
import { deeper } from '../limits';
import { describe, elementsOf, isCollection, isList, isPlainObject, ownMethod, pairsOf } from './kinds';

/** This is the text of a value in a concatenation, where Spring joins a list with commas. */
export function toText(value: unknown, depth = 0): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return `${value}`;
  if (!isCollection(value) || Buffer.isBuffer(value)) return javaText(value, depth);
  return elementsOf(Array.isArray(value) ? withoutSignals(value) : value)
    .map((element) => toText(element, deeper(depth)))
    .join(',');
}

/** The text is what Java's `toString()` gives, such as `[1, 2]` and `{a=1}`. */
export function javaText(value: unknown, depth = 0): string {
  const inner = (child: unknown) => javaText(child, deeper(depth));
  const text = scalarText(value);
  if (text !== undefined) return text;
  if (isCollection(value)) return `[${elementsOf(value).map(inner).join(', ')}]`;
  if (!types.isMap(value)) return exactText(value, depth);
  return `{${pairsOf(value)
    .map((pair) => pair.map(inner).join('='))
    .join(', ')}}`;
}

/** Java has no text for a plain object. This one is like JSON, is sorted, and differs for different data. */
function exactText(value: unknown, depth: number): string {
  const inner = (child: unknown) => exactText(child, deeper(depth));
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (value === undefined) return 'undefined';
  const text = scalarText(value);
  if (text !== undefined) return value && typeof value === 'object' ? `${className(value)}(${inner(text)})` : text;
  if (isList(value)) return `[${Array.from(value, inner).join(',')}]`;
  if (types.isSet(value)) return `Set(${inner([...value])})`;
  if (types.isMap(value)) return `Map(${inner([...value])})`;
  if (!isPlainObject(value) || Reflect.ownKeys(value).length > Object.keys(value).length) {
    fail(`cannot turn ${describe(value)} into text without losing data. Use its properties, or give it a toString().`);
  }
  return `{${Object.keys(withoutSignalFields(value))
    .sort()
    .map((key) => `${JSON.stringify(key)}:${inner(value[key])}`)
    .join(',')}}`;
}

/** The result is `undefined` for a value that is printed part by part, or that has no faithful text. */
function scalarText(value: unknown): string | undefined {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  // Decoding as UTF-8 would give many different buffers one text.
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (isCollection(value) || types.isMap(value)) return undefined;
  const text = ownMethod(value, 'toString')?.();
  return typeof text === 'string' && !/^\[object |\[object Object\]/.test(text) ? text : undefined;
}

export function className(value: unknown): string {
  const type: unknown =
    typeof value === 'function' ? value : (Object.getPrototypeOf(value) as object | null)?.constructor;
  return typeof type === 'function' ? type.name : 'Object';
}
