import { idOf } from '../../keys';
import { dataOf, isObject, isPlain } from '../../objects';
import { isTable } from '../../serialization/size/meter';

const MOST_SHAPES = 16;
/** An object with more is a dictionary, whose names are data and would take memory. */
const MOST_FIELDS = 256;

/** A shape is a value's type with the names of its fields, and of those of the plain objects in them. */
interface Shape {
  readonly type: string;
  readonly fields: ReadonlySet<string>;
}

/** `SeenResults` remembers what a reader has been seen to return in this process. Null and undefined have no shape. */
export class SeenResults {
  private readonly shapes = new Map<string, Shape>();
  /** Some value had the first argument as its id. */
  hasGivenAskedId = false;
  /** Some run ended otherwise, with another value, none or an error, or it had further arguments. */
  hasGivenOthers = false;
  private hasGivenNothing = false;

  get isEmpty(): boolean {
    return this.shapes.size === 0;
  }

  note(value: unknown, args: readonly unknown[]): void {
    if (value === null || value === undefined) return void (this.hasGivenNothing = this.hasGivenOthers = true);
    if (!this.hasGivenAskedId || !this.hasGivenOthers) {
      const isAsked = hasId(value, args[0]);
      this.hasGivenAskedId ||= isAsked;
      this.hasGivenOthers ||= !isAsked || args.some((arg, at) => at > 0 && arg !== undefined);
    }
    if (this.shapes.size >= MOST_SHAPES) return;
    const text = shapeText(value);
    if (!this.shapes.has(text)) this.shapes.set(text, { type: typeName(value), fields: new Set(namesIn(value)) });
  }

  /** The result is true if the reader has returned this very shape. */
  include(value: unknown): boolean {
    return this.shapes.has(shapeText(value));
  }

  /** The result is true if the reader has returned values, and none of this shape. */
  contradict(value: unknown): boolean {
    return !this.isEmpty && value !== null && value !== undefined && !this.include(value);
  }

  /** The result is true if the reader has returned values, and each had another type or shared no field with this. */
  differPlainlyFrom(value: unknown): boolean {
    if (this.isEmpty) return false;
    if (value === null || value === undefined) return !this.hasGivenNothing;
    const [type, names] = [typeName(value), namesIn(value)];
    for (const { type: seen, fields } of this.shapes.values()) {
      if (seen === type && (names.some((name) => fields.has(name)) || names.length + fields.size === 0)) return false;
    }
    return true;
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
  const [data, wanted] = [dataIn(row), plainly(name)];
  const names = namesIn(row);
  const field = names.includes(name) ? name : names.find((each) => plainly(each) === wanted);
  if (field !== undefined) return printsAlike(dataOf(data, field), arg);
  const relation = wanted.endsWith('id') ? names.find((each) => `${plainly(each)}id` === wanted) : undefined;
  const related = relation && dataOf(data, relation);
  return isObject(related) ? fieldMatches(related, 'id', arg) : undefined;
}

export const plainly = (name: string) => name.replaceAll('_', '').toLowerCase();

/** Only ids, such as an ObjectId, are printed among objects. Any other may be large, or not safe to read. */
function printsAlike(one: unknown, other: unknown): boolean {
  const text = idText(one);
  return one === other || (text !== undefined && text === idText(other));
}

function idText(value: unknown): string | undefined {
  const id = isObject(value) ? idOf(value)?.json : value;
  return typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint' ? `${id}` : undefined;
}

function typeName(value: unknown): string {
  if (!isObject(value)) return typeof value;
  return (Object.getPrototypeOf(value) as object | null)?.constructor?.name ?? 'Object';
}

/** The rows of Sequelize and Mongoose keep their columns in a field. */
function dataIn(row: object): object {
  const columns = isPlain(row) ? undefined : (dataOf(row, 'dataValues') ?? dataOf(row, '_doc'));
  return isObject(columns) ? columns : row;
}

/** A column that was not selected may be there as `undefined`. `label` gives the text for each of the others. */
function namesIn(value: unknown, label = (name: string, _field: unknown) => name): string[] {
  if (!isObject(value) || Array.isArray(value) || ArrayBuffer.isView(value) || isTable(value)) return [];
  const data = dataIn(value);
  const names: string[] = [];
  for (const name of Object.keys(data).slice(0, MOST_FIELDS)) {
    const field = dataOf(data, name);
    if (field !== undefined) names.push(label(name, field));
  }
  return names;
}

function shapeText(value: unknown): string {
  return `${typeName(value)} ${namesIn(value, withInnerNames).sort().join()}`;
}

function withInnerNames(name: string, field: unknown): string {
  return isObject(field) ? `${name}(${namesIn(field).sort().join()})` : name;
}
