import type { CachedMethod } from './cached-method';

/** The index and the list that `ids.map(users.find, users)` adds are left out, if the method cannot see them. */
export function withoutExtras(method: CachedMethod, args: unknown[]): unknown[] {
  if (args.length > 3 || args.length <= method.original.length || !isCallback(args)) return args;
  const signature = method.signature();
  if (!signature || signature.open || signature.defaults.length === 0) return args;
  // A wrapper may have a use for a second argument, and a lone number does not show that nobody meant it.
  return signature.wrapped && args.length === 2 ? args : args.slice(0, signature.defaults.length);
}

function isCallback([element, index, list]: unknown[]): boolean {
  if (list instanceof Set || list instanceof Map) return list.has(index);
  if (!Number.isSafeInteger(index)) return false;
  return list === undefined || (typeof list === 'object' && Object.is((list as unknown[])?.[index as number], element));
}

export function hasDefaults(method: CachedMethod): boolean {
  return method.defaults().some(({ kind }) => kind !== 'none');
}

/** An optional parameter looks like any other once compiled, so only too many arguments can be ruled out. */
export function mayTake(method: CachedMethod, count: number): boolean {
  const parameters = method.parameters();
  return !parameters || parameters.rest || !!parameters.incomplete || count <= parameters.names.length;
}
