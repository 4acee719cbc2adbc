import { Stream } from 'node:stream';
import { types } from 'node:util';
import { hasMethods } from '../../config/options';
import { dataOf, isObject } from '../../objects';
import { warnOnce } from '../../observe/warnings';
import type { Invocation } from '../evaluate/invocation';
import type { CachedMethod } from '../method/cached-method';

const CAUSES = {
  sequence:
    'runs uncached, as it gives an iterator or a stream, which can be read only once. Cache an async method that returns the items in an array',
  observable:
    'runs uncached, as its promise gives an Observable. Return lastValueFrom(…) in its place, or return the Observable from a method that is not async and has observable: true',
  members:
    'runs uncached, as a caller uses a member of its thenable that a cached promise lacks. Cache an async method that returns the data, and build the thenable around a call of that',
  response:
    'runs uncached, as it is given the HTTP response or next(), which a hit would leave untouched. Move the decorator to a method that returns the data, and call that from the handler',
  open: 'gives an Observable that stays open, so each subscriber runs the method, and nothing is stored before it completes. End the Observable, as take(1) does, or cache a method that gives its first value',
  'later work':
    'gives something whose work goes on after it has returned, so it evicts after each step of that work, and a put stores nothing. Move the decorator to an async method that awaits the work',
  'written members':
    'evicts once more, and a put stores nothing, when a caller uses a member of its thenable. Move the decorator to an async method, and build the thenable around a call of that',
};

export type Cause = keyof typeof CAUSES;

export function warnOfUncacheable(method: CachedMethod, cause: Cause): void {
  warnOnce(method, 'uncacheable-method', `${method.placeOf(method.declarations[0]!)} ${CAUSES[cause]}.`);
}

/** A caller that has been given no promise cannot be told of an eviction that fails later. */
export function warnOfUnheardFailure(method: CachedMethod, error: unknown): void {
  const problem = `${method.label} has failed to evict after its caller had gone on`;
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
