import { hasSymbolKeys, isDense } from './fields';
import { PLAIN, shapeOf } from './shape';

export const MAX_VALUE_DEPTH = 500;

/** What a tree may hold besides strings, booleans, null, plain objects and dense arrays. */
export interface TreeRules {
  readonly maxDepth: number;
  allowsLeaf(value: unknown): boolean;
  readonly forbiddenName?: string;
}

const JSON_TREE: TreeRules = {
  maxDepth: MAX_VALUE_DEPTH,
  allowsLeaf: (value) => Number.isFinite(value) && !Object.is(value, -0),
};

/** Whether `JSON.parse(JSON.stringify(value))` loses nothing. */
export function isJson(value: unknown): boolean {
  return isTree(value, JSON_TREE);
}

/** Whether the value is made of ordinary data properties alone, with no object in it twice. */
export function isTree(value: unknown, rules: TreeRules, seen = new Set<object>(), depth = 0): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value !== 'object') return rules.allowsLeaf(value);
  if (depth >= rules.maxDepth || seen.size === seen.add(value).size) return false;

  const shape = shapeOf(value);
  if (shape.custom || shape.opaque || hasSymbolKeys(value)) return false;
  let names: (string | number)[];
  if (shape === PLAIN) names = Object.getOwnPropertyNames(value);
  else if (Array.isArray(value) && shape.builtIn && isDense(value)) names = value.map((_, index) => index);
  else return rules.allowsLeaf(value);

  for (const name of names) {
    const property = Object.getOwnPropertyDescriptor(value, name)!;
    if (!property.enumerable || !('value' in property) || name === rules.forbiddenName) return false;
    if (!isTree(property.value, rules, seen, depth + 1)) return false;
  }
  return true;
}
