import { hasSymbolKeys, isDense } from './fields';
import { PLAIN, shapeOf } from './shape';

export const MAX_VALUE_DEPTH = 500;

/** What a tree may hold besides strings, booleans, null, plain objects and dense arrays. */
export interface TreeRules {
  readonly maxDepth: number;
  allowsLeaf(value: unknown): boolean;
}

const JSON_TREE: TreeRules = {
  maxDepth: MAX_VALUE_DEPTH,
  allowsLeaf: (value) => Number.isFinite(value) && !Object.is(value, -0),
};

/** Several times quicker than `getOwnPropertyDescriptor` on an array's elements. */
const getterOf = Reflect.get(Object.prototype, '__lookupGetter__') as (this: object, index: number) => unknown;

/** Whether `JSON.parse(JSON.stringify(value))` loses nothing. */
export function isJson(value: unknown): boolean {
  return isTree(value, JSON_TREE);
}

/** Whether the value is made of ordinary data properties alone, with no object in it twice. */
export function isTree(value: unknown, rules: TreeRules): boolean {
  return fits(value, rules, new Set(), 0);
}

/** Whether an array has only ordinary elements: no holes, named properties, getters or hidden elements. */
export function isSimpleArray(array: readonly unknown[]): boolean {
  if (!isDense(array)) return false;
  for (let index = 0; index < array.length; index++) {
    if (getterOf.call(array, index)) return false;
    // A setter with no getter reads as undefined.
    if (array[index] === undefined && !('value' in Object.getOwnPropertyDescriptor(array, index)!)) return false;
  }
  return Object.values(array).length === array.length;
}

function fits(value: unknown, rules: TreeRules, seen: Set<object>, depth: number): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  return typeof value === 'object' ? objectFits(value, rules, seen, depth) : rules.allowsLeaf(value);
}

function objectFits(value: object, rules: TreeRules, seen: Set<object>, depth: number): boolean {
  if (depth >= rules.maxDepth || seen.size === seen.add(value).size) return false;
  const shape = shapeOf(value);
  if (shape.custom || shape.opaque || hasSymbolKeys(value)) return false;

  if (shape === PLAIN) {
    for (const name of Object.getOwnPropertyNames(value)) {
      const property = Object.getOwnPropertyDescriptor(value, name)!;
      if (!property.enumerable || !('value' in property) || !fits(property.value, rules, seen, depth + 1)) return false;
    }
    return true;
  }
  if (shape.builtIn?.family !== 'array') return rules.allowsLeaf(value);
  const array = value as unknown[];
  if (!isSimpleArray(array)) return false;
  for (let index = 0; index < array.length; index++) if (!fits(array[index], rules, seen, depth + 1)) return false;
  return true;
}
