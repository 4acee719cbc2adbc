import { hasOnlyElements, hasSymbolKeys } from './fields';
import { PLAIN, shapeOf } from './shape';
import { Meter } from './size/meter';

export const MAX_VALUE_DEPTH = 500;

/** The rules say what a tree may hold besides strings, booleans, null, plain objects and dense arrays. */
export interface TreeRules {
  readonly maxDepth: number;
  /** If this is set, instances of classes that extend no built-in count as plain objects. */
  readonly allowsInstances: boolean;
  allowsLeaf(value: unknown): boolean;
  /** An instance for which this is true is not looked into, and may occur more than once. */
  passesOver?(instance: object): boolean;
}

interface Walk {
  readonly rules: TreeRules;
  readonly meter: Meter;
  seen: Set<object> | undefined;
}

const JSON_TREE: TreeRules = {
  maxDepth: MAX_VALUE_DEPTH,
  allowsInstances: false,
  allowsLeaf: (value) => Number.isFinite(value) && !Object.is(value, -0),
};

/** `__lookupGetter__` is several times quicker than `getOwnPropertyDescriptor` on an array's elements. */
const getterOf = Reflect.get(Object.prototype, '__lookupGetter__') as (this: object, index: number) => unknown;

/** A value is JSON if `JSON.parse(JSON.stringify(value))` loses nothing. */
export function isJson(value: unknown, meter: Meter): boolean {
  return isTree(value, JSON_TREE, meter);
}

/** A tree is made of ordinary data properties alone, and has no object in it twice. */
export function isTree(value: unknown, rules: TreeRules, meter = new Meter()): boolean {
  return fits(value, { rules, meter, seen: undefined }, 0);
}

/** A simple array has only ordinary elements: no holes, other properties, getters or hidden elements. */
export function isSimpleArray(array: readonly unknown[]): boolean {
  if (!hasOnlyElements(array)) return false;
  for (let index = 0; index < array.length; index++) {
    if (getterOf.call(array, index)) return false;
    // A setter with no getter reads as undefined.
    if (array[index] === undefined && !('value' in Object.getOwnPropertyDescriptor(array, index)!)) return false;
  }
  return Object.values(array).length === array.length;
}

function fits(value: unknown, walk: Walk, depth: number): boolean {
  if (typeof value === 'string') walk.meter.units(value.length);
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  return typeof value === 'object' ? objectFits(value, walk, depth) : walk.rules.allowsLeaf(value);
}

function objectFits(value: object, walk: Walk, depth: number): boolean {
  const { rules, meter } = walk;
  const shape = shapeOf(value);
  if (shape.custom && rules.passesOver?.(value)) return true;
  const isRecord = shape === PLAIN || (rules.allowsInstances && shape.custom && !shape.builtIn);
  if (depth >= rules.maxDepth || (shape.custom && !isRecord) || shape.opaque) return false;
  const isArray = shape.builtIn?.family === 'array';
  if (!isRecord && !isArray && !rules.allowsLeaf(value)) return false;
  const seen = (walk.seen ??= new Set());
  if (seen.size === seen.add(value).size || (!isArray && hasSymbolKeys(value))) return false;

  if (isRecord) {
    meter.object(value);
    const names = Object.getOwnPropertyNames(value);
    meter.members(names.length);
    for (const name of names) {
      meter.units(name.length);
      const property = Object.getOwnPropertyDescriptor(value, name)!;
      if (!property.enumerable || !('value' in property) || !fits(property.value, walk, depth + 1)) return false;
    }
    return true;
  }
  if (!isArray) return true;
  const array = value as unknown[];
  meter.members(array.length);
  if (!isSimpleArray(array)) return false;
  for (let index = 0; index < array.length; index++) if (!fits(array[index], walk, depth + 1)) return false;
  return true;
}
