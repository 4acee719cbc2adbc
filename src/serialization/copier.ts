import { types } from 'node:util';
import { fieldNames } from './fields';
import { isTree, type TreeRules } from './plain';
import { shapeOf } from './shape';

const COPYABLE: TreeRules = {
  maxDepth: 100,
  forbiddenName: '__proto__',
  allowsLeaf: (value) =>
    types.isDate(value)
      ? fieldNames(value, shapeOf(value)).length === 0
      : typeof value !== 'object' && typeof value !== 'function',
};

/** Returns a function that makes deep copies of a tree of plain data and Dates, or `undefined` for any other value. */
export function copier(value: unknown): (() => unknown) | undefined {
  return isTree(value, COPYABLE) ? () => copy(value) : undefined;
}

function copy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copy);
  if (types.isDate(value)) return new Date(value.getTime());
  const clone: Record<string, unknown> = { ...value };
  for (const name in clone) if (typeof clone[name] === 'object') clone[name] = copy(clone[name]);
  return clone;
}
