import { isDeepStrictEqual, types } from 'node:util';
import stringify from 'fast-json-stable-stringify';
import { coversAll, patternsBelow, type PathPattern } from '../../config/paths';
import { columnsOf, isObject, mayShowName } from '../../objects';

/** A difference is told by its place, and shows no value. */
export interface Difference {
  /** The path reads like `result.items[2].seenAt`. */
  readonly path: string;
  /** `ignore` takes the path in this form, such as `items.*.seenAt`. */
  readonly pattern: string;
}

/** An element, or a field whose name is no identifier and so is data, is told by its position. */
interface Part {
  readonly value: unknown;
  readonly label: string;
}

const DEEPEST = 100;

/** The result says where two values first differ, outside the paths that are ignored. */
export function differenceOf(one: unknown, other: unknown, ignored: readonly PathPattern[]): Difference | undefined {
  const labels = labelsToDifference(one, other, ignored, 0, new Set());
  if (!labels) return undefined;
  const steps = labels.map((label) => (label.startsWith('.') ? label.slice(1) : '*'));
  return { path: `result${labels.join('')}`, pattern: steps.join('.') || '**' };
}

function labelsToDifference(
  one: unknown,
  other: unknown,
  ignored: readonly PathPattern[],
  depth: number,
  visited: Set<unknown>,
): string[] | undefined {
  // A reference to an object that has been entered adds no difference of its own.
  if (coversAll(ignored) || visited.has(one) || isEqual(one, other)) return undefined;
  if (!isObject(one) || !isObject(other) || depth >= DEEPEST) return [];
  visited.add(one);
  const [ours, theirs] = [partsOf(one), partsOf(other)];
  let isExplained = false;
  for (const [name, { label }] of new Map([...ours, ...theirs])) {
    const [left, right, below] = [ours.get(name), theirs.get(name), patternsBelow(ignored, name)];
    if (left && right && isEqual(left.value, right.value)) continue;
    isExplained = true;
    if (coversAll(below)) continue;
    const rest = left && right ? labelsToDifference(left.value, right.value, below, depth + 1, visited) : [];
    if (rest) return [label, ...rest];
  }
  const isSameClass = Object.getPrototypeOf(one) === Object.getPrototypeOf(other);
  return isExplained && isSameClass ? undefined : [];
}

/** Some values, such as Temporal's, show their state only through `toJSON`. */
function isEqual(one: unknown, other: unknown): boolean {
  if (!isDeepStrictEqual(one, other)) return false;
  try {
    return stringify(one) === stringify(other);
  } catch {
    // The value has a cycle or a bigint, and so no JSON.
    return true;
  }
}

/** The parts are listed under the names by which a pattern reaches them. */
function partsOf(object: object): Map<string, Part> {
  if (ArrayBuffer.isView(object)) return new Map();
  if (Array.isArray(object) || types.isSet(object) || types.isMap(object)) {
    const entries = [...(types.isSet(object) ? [...object] : object).entries()] as [unknown, unknown][];
    const nameOf = (key: unknown, at: number) => (isObject(key) ? `${at}` : String(key));
    return new Map(entries.map(([key, value], at) => [nameOf(key, at), { value, label: `[${at}]` }]));
  }
  const labelOf = (name: string, at: number) => (mayShowName(name) ? `.${name}` : `[field ${at}]`);
  const fields = Object.entries(columnsOf(object)) as [string, unknown][];
  return new Map(fields.map(([name, value], at) => [name, { value, label: labelOf(name, at) }]));
}
