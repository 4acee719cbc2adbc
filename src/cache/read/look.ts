import type { MaybePromise } from '../../contracts';
import { events, type CacheEvents } from '../../observe/events';
import { toError } from '../../observe/faults';
import { brand } from '../../shared';
import type { CacheCore } from '../core';
import { guardedRead, unlessOutdated } from '../freshness/guarded-read';
import { dependenciesOn } from '../freshness/nesting';
import { dependenciesOf, skipsTiers } from '../load/execution';
import { run } from '../steps';
import { NO_TAGS, vacancy, type Entry, type Found } from '../store';
import { whyNotServed } from '../tracking/verdict';
import { testKit } from '../verify/hit-checker';
import { verifierOf } from '../verify/verifier';
import { openTransaction } from '../write/scope';
import { namesOfQuery, storedKey, type Query } from './query';
import { whyUnusable } from './usability';

/** A miss is a look that gave no fresh value. */
export class Miss {
  constructor(
    /** `found` is `undefined` if the store could not be read. */
    readonly found: Found | undefined,
    readonly reason: string,
    /** `stale` holds a value past its TTL that may be served. */
    readonly stale?: { readonly value: unknown },
  ) {}
}

/** `UNWANTED` stands for a hit in a call whose method has to run all the same. */
export const UNWANTED = new Miss(undefined, 'the method has to run');

/** A batch reads `ABSENT` where it had found no row. */
export const ABSENT = brand('absent');

type Then<A, T> = (outcome: unknown, context: A) => T;

/**
 * `look` reads a key, and passes the value or a `Miss` to `then`. Every read of every call comes through here, hits
 * too, which is why it takes a callback and is no generator. Only a call's first look at a cache is `counted`.
 */
export function look<A, T>(
  core: CacheCore,
  query: Query,
  counted: boolean,
  then: Then<A, T>,
  context: A,
): MaybePromise<T> {
  const began = counted && (events.get.hasSubscribers ? performance.now() : true);
  let found: MaybePromise<Found>;
  try {
    found = read(core, query);
  } catch (error) {
    return then(failed(core, query, error, began), context);
  }
  if (isFound(found)) return then(classifyRead(core, query, found, began), context);
  return whenRead(core, query, found, began, then, context);
}

function whenRead<A, T>(
  core: CacheCore,
  query: Query,
  read: Promise<Found>,
  began: Began,
  then: Then<A, T>,
  context: A,
) {
  return read.then(
    (found) => then(classifyRead(core, query, found, began), context),
    (error) => then(failed(core, query, error, began), context),
  );
}

/** A boolean says whether a look is counted. A number says when it began, if it is timed as well. */
type Began = boolean | number;

const isFound = (read: MaybePromise<Found>): read is Found => (read as Partial<Found>).kind !== undefined;

export function read(core: CacheCore, query: Query): MaybePromise<Found> {
  const { parent } = query.caller;
  const skipsTier = parent !== undefined && core.remote && skipsTiers(parent);
  if (core.isGuarded || skipsTier) return run(guardedRead(core, query, guardOf(query, skipsTier)));
  const found = plainRead(core, query);
  return core.settings.trackQueries ? checked(core, query, found) : found;
}

function guardOf({ caller, takesAbsent }: Query, skipsTier: boolean) {
  return { skipsTier, scope: caller.scope, batch: takesAbsent ? caller : undefined };
}

/** Few tracked entries were made from untracked ones, so only those pay for a guard. */
function checked(core: CacheCore, query: Query, found: MaybePromise<Found>): MaybePromise<Found> {
  if (!isFound(found)) return found.then((read) => checked(core, query, read));
  return found.kind === 'entry' && found.dependencies ? run(unlessOutdated(core, found, guardOf(query, false))) : found;
}

function plainRead(core: CacheCore, query: Query): MaybePromise<Found> {
  const { store } = core;
  const { byArgument } = store;
  const { argument } = query;
  if (!byArgument || argument === undefined || core.settings.partition)
    return store.read(storedKey(core, query), query.limitIn?.(core));
  const indexed = byArgument.find(query.keyName!, argument);
  if (indexed) return indexed;
  const found = store.read(query.key, query.limitIn?.(core));
  if (isFound(found) && found.kind === 'entry') byArgument.index(found, query.keyName!, argument);
  return found;
}

function classifyRead(core: CacheCore, query: Query, found: Found, began: Began): unknown {
  const outcome = open(core, query, found);
  if (began !== false) count(core, query, found, outcome, began);
  if (outcome instanceof Miss && !outcome.stale) return outcome;
  if (query.caller.mustRun(core)) return UNWANTED;
  const isFollowed = query.caller.parent ?? testKit.checker ?? core.verifies;
  if (isFollowed && !(outcome instanceof Miss)) afterHit(core, query, found as Entry);
  return outcome;
}

function afterHit(core: CacheCore, query: Query, entry: Entry): void {
  dependenciesOf(query.caller)?.add(query, dependenciesOn(core, query, entry));
  if (testKit.checker) testKit.checker.noteHit({ core, query, entry });
  else if (core.verifies) verifierOf(core).afterHit({ core, query, entry });
}

function failed(core: CacheCore, query: Query, error: unknown, began: Began): Miss {
  const key = storedKey(core, query);
  core.report(error, 'get', key);
  const miss = new Miss(core.store.readLease?.(key), 'the cache could not be read');
  if (began !== false) count(core, query, undefined, miss, began);
  return miss;
}

function open(core: CacheCore, query: Query, found: Found): unknown {
  if (query.refresh) return new Miss(found, 'it is being refreshed');
  const transaction = openTransaction(query.caller.scope);
  if (transaction?.hides(core, namesOfQuery(core, query), found.kind === 'entry' ? found.tags : NO_TAGS)) {
    return new Miss(found, 'this transaction has written it');
  }
  if (found.kind !== 'entry') return new Miss(found, found.kind === 'lease' ? 'a load is under way' : found.reason);
  if (found.staleAt === undefined || Date.now() < found.staleAt) {
    const value = valueOf(core, query, found);
    const isSettled = found.home && found.staleAt === undefined && !found.dependencies;
    if (isSettled && !(value instanceof Miss)) found.acceptedFor = query.identity;
    return value;
  }
  if (transaction || !query.servesStale || !isServable(core, storedKey(core, query), found))
    return new Miss(found, 'its TTL has passed');
  const value = valueOf(core, query, found);
  return value instanceof Miss ? value : new Miss(found, 'its TTL has passed', { value });
}

function isServable({ settings, loads }: CacheCore, key: string, entry: Entry): boolean {
  const age = Date.now() - entry.staleAt!;
  return (
    age < settings.staleWhileRevalidate || (age < settings.staleIfError.duration && loads.hasJustFailed(key, entry))
  );
}

/** The result is the entry's value, fresh or stale, or a `Miss` if the entry is of no use to this reader. */
export function valueOf(core: CacheCore, query: Query, entry: Entry): unknown {
  let reason: string | undefined;
  try {
    reason = whyUnusable(entry, query) ?? (core.settings.trackQueries ? whyNotServed(core, entry, query) : undefined);
    if (!reason) {
      const value = entry.absent ? ABSENT : core.codec.open(entry);
      reason = query.refuses?.(entry, value);
      if (!reason) return value;
    }
  } catch (error) {
    // The error is recognised by its name, as the cache may be that of another copy of hotspring.
    const unlearnt = toError(error).name === 'UnknownClassError';
    if (!unlearnt) core.report(error, 'get', storedKey(core, query));
    reason = unlearnt ? 'this process does not know its class yet' : 'it is unreadable';
  }
  return new Miss(vacancy(entry.id, entry.seen, reason), reason);
}

function count(core: CacheCore, query: Query, found: Found | undefined, value: unknown, began: Began): void {
  const { counters } = core;
  const miss = value instanceof Miss ? value : undefined;
  let outcome: CacheEvents['hotspring:get']['outcome'];
  if (miss && !miss.stale) outcome = query.refresh ? 'bypass' : 'miss';
  else outcome = miss ? 'stale-hit' : (found as Entry).home === 'local' ? 'local-hit' : 'hit';
  if (outcome === 'miss') counters.misses++;
  else if (outcome !== 'bypass') counters.hits++;
  if (outcome === 'stale-hit') counters.staleHits++;
  else if (outcome === 'local-hit') counters.localHits++;
  if (typeof began !== 'number') return;
  const subject = core.subject(storedKey(core, query), query.caller.source, performance.now() - began);
  events.get.publish({ ...subject, outcome, reason: miss?.stale ? undefined : miss?.reason });
}
