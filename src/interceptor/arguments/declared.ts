import { isDeepStrictEqual } from 'node:util';
import type { Default } from '../../reflection';
import type { CachedMethod } from '../method/cached-method';

/** Each doubles the ways to spell one call. */
const MOST_DEFAULTS = 6;

/** Leaves out the index and the list that `ids.map(users.find, users)` adds, if the method cannot see them. */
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

const defaultsOf = (method: CachedMethod) => method.signature()?.defaults ?? [];

export function hasDefaults(method: CachedMethod): boolean {
  return defaultsOf(method).some(({ kind }) => kind !== 'none');
}

/** The arguments as the method sees them, or `args` itself if no default that is known comes into play. */
export function withDefaults(method: CachedMethod, args: readonly unknown[]): readonly unknown[] {
  let filled: unknown[] | undefined;
  defaultsOf(method).forEach((given, at) => {
    if (given.kind === 'literal' && args[at] === undefined) (filled ??= [...args])[at] = given.value;
  });
  return filled ? Array.from(filled) : args;
}

/** Every way to call the method so that it may see these arguments, as `find(1)` is for `find(1, 'en')`. */
export function sameCalls(method: CachedMethod, args: readonly unknown[]): (readonly unknown[])[] {
  const defaults = defaultsOf(method);
  const seen = withDefaults(method, args);
  const isDefault = (given: Default | undefined, arg: unknown) =>
    given?.kind === 'computed' || (given?.kind === 'literal' && isLooselyEqual(given.value, arg));
  const optional = [...seen.keys()].filter((at) => isDefault(defaults[at], seen[at])).slice(-MOST_DEFAULTS);
  if (optional.length === 0) return [];
  let calls = [seen];
  for (const at of optional) calls = calls.flatMap((call) => [call, call.with(at, undefined)]);
  return calls.flatMap((call) => {
    const shorter = [call];
    while (call.length > 0 && call.at(-1) === undefined) shorter.push((call = call.slice(0, -1)));
    return shorter;
  });
}

function isLooselyEqual(value: unknown, arg: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value === arg || `${value as string}` === arg;
  return typeof arg === 'object' && arg !== null && isDeepStrictEqual({ ...value }, { ...arg });
}
