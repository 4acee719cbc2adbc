import { isDeepStrictEqual } from 'node:util';
import type { PathPattern } from '../../config/paths';
import type { CacheCore } from '../core';
import { guardedRead } from '../freshness/guarded-read';
import { CALLED_OFF, storedKey, type Query } from '../read/query';
import { settle, type Steps } from '../steps';
import type { Entry } from '../store';
import { differenceOf, type Difference } from './difference';

/** A hit is a query with the entry that answered it. The query has a loader to run its method `again`. */
export interface Hit {
  readonly core: CacheCore;
  readonly query: Query;
  readonly entry: Entry;
}

/** The method runs once for the hits of one call. There are no values if a key has changed meanwhile. */
export function* currentValues(hits: readonly Hit[]): Steps<readonly unknown[] | undefined> {
  const queries = hits.map(({ query }) => query);
  const loader = queries[0]!.again!;
  const result = yield* settle(loader.load(queries, true));
  if (result === CALLED_OFF || queries.some((query) => loader.holds?.(query) === false)) return undefined;
  return loader.split?.(result, queries) ?? [result];
}

/** Both values go through the serializer, as what it leaves out is no difference. */
export function compare({ core, query, entry }: Hit, value: unknown, ignored: readonly PathPattern[]) {
  const { codec, counters } = core;
  const encode = (it: unknown) => (it === undefined && query.takesAbsent ? undefined : codec.encode(it));
  const [cached, current] = [encode(entry.absent ? undefined : codec.open(entry)), encode(value)];
  const decode = (payload: unknown) => payload && codec.decode(payload);
  counters.verified++;
  return isDeepStrictEqual(cached, current) ? undefined : differenceOf(decode(cached), decode(current), ignored);
}

/** A write that explains a difference is either still announced, or has replaced the entry. */
export function* stillStands({ core, query, entry }: Hit): Steps<boolean> {
  const found = yield* guardedRead(core, query, { skipsTier: true, heedsAll: true });
  return found.kind === 'entry' && found.id === entry.id;
}

export function describeHit({ core, query }: Hit): string {
  return `cache ${JSON.stringify(core.name)} had for ${JSON.stringify(storedKey(core, query))}`;
}

/** `advice` says how to pass over a pattern. */
export function describeDifference(hit: Hit, { path, pattern }: Difference, advice: (pattern: string) => string) {
  return (
    `${hit.query.caller.source.label} now returns a different value from the one that ${describeHit(hit)}: they differ at ${path}. ` +
    'A write may have failed to evict the entry, or the method may read something that its key leaves out. ' +
    `If that part changes by itself, as a fresh token or the time does, ${advice(pattern)}.`
  );
}
