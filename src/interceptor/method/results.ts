import { idOf } from '../../keys';
import { columnsOf, dataOf, isObject } from '../../objects';
import { isTable } from '../../serialization/size/meter';

const MOST_SHAPES = 16;
/** An object with more is a dictionary, whose names are data and would take memory. */
const MOST_FIELDS = 256;
const NO_DATA = {};

/** A shape is a value's type with the names of its fields, and of those of the plain objects in them. */
interface Shape {
  readonly type: string;
  /** A field that holds an object maps to the names of that object's fields. */
  readonly fields: ReadonlyMap<string, ReadonlySet<string> | undefined>;
}

/** `SeenResults` remembers what a reader has been seen to return in this process. Null and undefined have no shape. */
export class SeenResults {
  private readonly shapes: Shape[] = [];
  /** Some value had the first argument as its id. */
  hasGivenAskedId = false;
  /** Some run ended otherwise, with another value, none or an error, or it had further arguments. */
  hasGivenOthers = false;
  private hasGivenNothing = false;

  get isEmpty(): boolean {
    return this.shapes.length === 0;
  }

  note(value: unknown, args: readonly unknown[]): void {
    if (value === null || value === undefined) return void (this.hasGivenNothing = this.hasGivenOthers = true);
    if (!this.hasGivenAskedId || !this.hasGivenOthers) {
      const isAsked = hasId(value, args[0]);
      this.hasGivenAskedId ||= isAsked;
      this.hasGivenOthers ||= !isAsked || args.some((arg, at) => at > 0 && arg !== undefined);
    }
    if (this.shapes.length < MOST_SHAPES && !this.include(value)) this.shapes.push(shapeOf(value));
  }

  /** The result is true if the reader has returned this very shape. */
  include(value: unknown): boolean {
    const type = typeName(value);
    return this.shapes.some((shape) => shape.type === type && hasFields(value, shape.fields));
  }

  /** The result is true if the reader has returned values, and none of this shape. */
  contradict(value: unknown): boolean {
    return !this.isEmpty && value !== null && value !== undefined && !this.include(value);
  }

  /** The result is true if the reader has returned values, and each had another type or shared no field with this. */
  differPlainlyFrom(value: unknown): boolean {
    if (this.isEmpty) return false;
    if (value === null || value === undefined) return !this.hasGivenNothing;
    const type = typeName(value);
    return !this.shapes.some((shape) => shape.type === type && resembles(value, shape.fields));
  }
}

export function hasId(value: unknown, id: unknown): boolean {
  return isObject(value) && fieldMatches(value, 'id', id) === true;
}

/**
 * The result says whether the row's field prints as the argument does, and is `undefined` if there is no such field. A
 * row may spell `teamId` as `team_id`, or as `team: { id }`.
 */
export function fieldMatches(row: object, name: string, arg: unknown): boolean | undefined {
  const data = dataIn(row);
  const exact = keysIn(data).includes(name) ? dataOf(data, name) : undefined;
  if (exact !== undefined) return printsAlike(exact, arg);
  const [names, wanted] = [namesIn(row), plainly(name)];
  const field = names.find((each) => plainly(each) === wanted);
  if (field !== undefined) return printsAlike(dataOf(data, field), arg);
  const relation = wanted.endsWith('id') ? names.find((each) => `${plainly(each)}id` === wanted) : undefined;
  const related = relation && dataOf(data, relation);
  return isObject(related) ? fieldMatches(related, 'id', arg) : undefined;
}

export const plainly = (name: string) => (name.includes('_') ? name.replaceAll('_', '') : name).toLowerCase();

/** Only ids, such as an ObjectId, are printed among objects. Any other may be large, or not safe to read. */
function printsAlike(one: unknown, other: unknown): boolean {
  if (one === other) return true;
  const text = idText(one);
  return text !== undefined && text === idText(other);
}

function idText(value: unknown): string | undefined {
  const id = isObject(value) ? idOf(value)?.json : value;
  return typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint' ? `${id}` : undefined;
}

function typeName(value: unknown): string {
  if (!isObject(value)) return typeof value;
  return (Object.getPrototypeOf(value) as object | null)?.constructor?.name ?? 'Object';
}

/** Lists and tables have no fields. */
function dataIn(value: unknown): object {
  if (!isObject(value) || Array.isArray(value) || ArrayBuffer.isView(value) || isTable(value)) return NO_DATA;
  return columnsOf(value);
}

function keysIn(data: object): string[] {
  const keys = Object.keys(data);
  return keys.length > MOST_FIELDS ? keys.slice(0, MOST_FIELDS) : keys;
}

/** A column that was not selected may be there as `undefined`, and is then no field. */
function namesIn(value: unknown): string[] {
  const data = dataIn(value);
  return keysIn(data).filter((name) => dataOf(data, name) !== undefined);
}

function shapeOf(value: unknown): Shape {
  const data = dataIn(value);
  const innerNames = (field: unknown) => (isObject(field) ? new Set(namesIn(field)) : undefined);
  const fields = new Map(namesIn(value).map((name) => [name, innerNames(dataOf(data, name))]));
  return { type: typeName(value), fields };
}

/** The value has these fields and no others. */
function hasFields(value: unknown, fields: Shape['fields']): boolean {
  const data = dataIn(value);
  let count = 0;
  for (const name of keysIn(data)) {
    const field = dataOf(data, name);
    if (field === undefined) continue;
    const inner = fields.get(name);
    const isKnown = isObject(field) ? inner && hasNames(field, inner) : !inner && fields.has(name);
    if (!isKnown) return false;
    count++;
  }
  return count === fields.size;
}

function hasNames(value: object, wanted: ReadonlySet<string>): boolean {
  const names = namesIn(value);
  return names.length === wanted.size && names.every((name) => wanted.has(name));
}

/** The value has one of these fields, or else neither has any. */
function resembles(value: unknown, fields: Shape['fields']): boolean {
  if (fields.size === 0) return namesIn(value).length === 0;
  const data = dataIn(value);
  return keysIn(data).some((name) => fields.has(name) && dataOf(data, name) !== undefined);
}
