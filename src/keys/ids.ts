import { types } from 'node:util';
import { nameOf } from '../reflection';
import { fieldNames, hasSymbolKeys } from '../serialization/fields';
import { shapeOf, type Shape } from '../serialization/shape';

/** An id is an object that one text identifies, such as a Date, a URL, an ObjectId or a Decimal. */
export interface Id {
  readonly className: string;
  readonly json: string | number;
}

export function hasToJson(value: object): value is { toJSON(): unknown } {
  return typeof (value as { toJSON?: unknown }).toJSON === 'function';
}

export type SymbolField = readonly [name: string, value: unknown];

const NO_FIELDS: readonly SymbolField[] = [];

/**
 * This lists the properties under symbols from `Symbol.for`, such as Sequelize's `Op.gt`. The result is `undefined` if
 * the symbols are hidden state: one is private to a process, or the object is a built-in or has a `toJSON`.
 */
export function symbolFields(value: object, shape: Shape): readonly SymbolField[] | undefined {
  if (shape.opaque || !hasSymbolKeys(value)) return NO_FIELDS;
  if (shape.builtIn || hasToJson(value)) return undefined;
  const symbols = Object.getOwnPropertySymbols(value);
  if (symbols.some((symbol) => Symbol.keyFor(symbol) === undefined)) return undefined;
  return symbols.map((symbol) => [Symbol.keyFor(symbol)!, Reflect.get(value, symbol)]);
}

/** Some libraries set `constructor` on each instance and not on the prototype. */
export function classNameOf(value: object, shape: Shape): string {
  return shape.name || nameOf(value.constructor);
}

export function asId(value: object, shape: Shape): Id | undefined {
  const { builtIn } = shape;
  if (builtIn) {
    if (builtIn.family !== 'date' && builtIn.family !== 'text') return undefined;
    if (shape.custom || hasSymbolKeys(value) || fieldNames(value, shape).length > 0) return undefined;
    return { className: shape.name, json: builtIn.read(value) as string };
  }
  if (!hasToJson(value)) return undefined;
  const json = value.toJSON();
  if (typeof json !== 'string' && !isJsonNumber(json)) return undefined;
  // A `toJSON` may leave things out or mask them, so it is trusted only if no field says more than it does.
  const complete =
    isLibraryValue(value) ||
    fieldNames(value, shape).every((name) => name === 'toJSON' || repeats(Reflect.get(value, name), json));
  return complete ? { className: classNameOf(value, shape), json } : undefined;
}

export function idOf(arg: unknown): Id | undefined {
  try {
    return typeof arg === 'object' && arg !== null ? asId(arg, shapeOf(arg)) : undefined;
  } catch {
    // The argument's `toJSON` threw, which `argumentText` reports with the path.
    return undefined;
  }
}

function isJsonNumber(json: unknown): json is number {
  return Number.isFinite(json) && !Object.is(json, -0);
}

/** BSON's types and the decimal libraries keep their digits in fields that do not look like their text. */
function isLibraryValue(value: object): boolean {
  return '_bsontype' in value || 'toExponential' in value;
}

function repeats(field: unknown, json: string | number): boolean {
  if (types.isUint8Array(field)) return Buffer.from(field).toString('hex') === String(json).replaceAll('-', '');
  if (typeof field === 'string' || typeof field === 'number' || typeof field === 'bigint')
    return `${field}` === `${json}`;
  return field === undefined;
}
