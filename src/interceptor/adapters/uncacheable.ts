import { Stream } from 'node:stream';
import { types } from 'node:util';
import { hasMethods } from '../../config/options';
import { dataOf, isObject } from '../../objects';
import { warnOnce } from '../../observe/warnings';
import type { Invocation } from '../evaluate/invocation';
import type { CachedMethod } from '../method/cached-method';

const CAUSES = {
  sequence:
    'runs uncached, because it returns an iterator or a stream, which can be read only once. Cache an async method that returns the items in an array',
  observable:
    'runs uncached, because its promise resolves to an Observable. Return lastValueFrom(…) instead, or return the Observable from a method that is not async and has observable: true',
  members:
    'runs uncached, because it returns a thenable and a caller uses a member that a plain promise does not have. Cache an async method that returns the data, and build the thenable around a call to that method',
  response:
    'runs uncached, because it receives the HTTP response or next(), and a cache hit would never send the response or call next(). Move the decorator to a method that returns the data, and call that method from the handler',
  open: 'returns an Observable that stays open, so each subscriber runs the method, and nothing is stored before the Observable completes. Complete it, for example with take(1), or cache a method that returns its first value',
  'later work':
    'returns something that keeps working after the method has returned, such as an iterator or a stream. The cache is evicted after each step of that work, and @CachePut stores nothing. Move the decorator to an async method that awaits the work',
  'written members':
    'returns a thenable, and a caller uses a member that a plain promise does not have. The cache is then evicted again, and @CachePut stores nothing. Move the decorator to an async method, and build the thenable around a call to that method',
};

export type Cause = keyof typeof CAUSES;

export function warnOfUncacheable(method: CachedMethod, cause: Cause): void {
  warnOnce(method, 'uncacheable-method', `${method.placeOf(method.declarations[0]!)} ${CAUSES[cause]}.`);
}

/** A caller that has been given no promise cannot be told of an eviction that fails later. */
export function warnOfUnheardFailure(method: CachedMethod, error: unknown): void {
  const problem = `${method.label} failed to evict after it had returned, so its caller did not get this error`;
  warnOnce(
    method,
    'uncacheable-method',
    `${problem}: ${error instanceof Error ? error.message : 'no reason'}`,
    'failed',
  );
}

/** The result is the reason why this call's reads have to be left out, if there is one. */
export function whyUncacheable({ method, args }: Invocation): Cause | undefined {
  if (method.uncacheable) return method.uncacheable;
  for (let at = 0; at < args.length; at++) if (isResponse(args[at])) return 'response';
  return undefined;
}

/** Express's response is Node's own, and Fastify's reply holds Node's as `raw`. */
export function isResponse(value: unknown): boolean {
  // `instanceof` and `in` would run a proxy's traps.
  if (!isObject(value) || types.isProxy(value)) return false;
  if (value instanceof Stream) return hasMethods(value, 'writeHead');
  const raw = Object.hasOwn(value, 'raw') && dataOf(value, 'raw');
  return raw instanceof Stream && hasMethods(raw, 'writeHead');
}
