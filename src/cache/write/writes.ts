import { events, type CacheEvents } from '../../observe/events';
import type { CacheCore, Terms } from '../core';
import type { Repeats } from '../freshness/repeats';
import type { Caller } from '../read/query';
import { settle, type Steps } from '../steps';
import type { Change, Content, Checkpoint } from '../store';
import { isUndone, openTransaction } from './scope';

/** Many keys are written this many at a time, so that no write is long or crowds the write log. */
export const KEYS_PER_WRITE = 500;

/** `repeats` is for a call with several writes. */
export type Writer = Pick<Caller, 'source' | 'scope'> & { readonly repeats?: Repeats | undefined };

/** A put's start is noted before its method runs. Without a checkpoint the put evicts. */
export interface PutStart {
  readonly checkpoint: Checkpoint | undefined;
  /** `position` is the position in the transaction that was open then, if one was. */
  readonly position: number | undefined;
}

export function beginPut(core: CacheCore, writer: Writer, tagged: boolean, hasValue = false): PutStart {
  const position = openTransaction(writer.scope)?.position;
  try {
    return { checkpoint: core.store.beginPut(tagged, hasValue), position };
  } catch {
    // The write that follows reports the fault if it lasts, and a put must not fail before its method has run.
    return { checkpoint: undefined, position };
  }
}

/** The result is a put's value, ready to store. If its TTL or a refusal leaves none, the put evicts. */
export function prepare(
  core: CacheCore,
  key: string,
  value: unknown,
  terms: Terms,
  faults: unknown[],
): Content | undefined {
  const ttl = core.ttlOf(key, value, terms);
  try {
    return ttl > 0 ? core.contentOf(core.codec.encode(value), ttl, terms, true) : undefined;
  } catch (fault) {
    faults.push(fault);
    return undefined;
  }
}

/** An eviction, or with `start` a put, applies now or when the transaction ends. `count` is for the statistics. */
export function* write(core: CacheCore, writer: Writer, change: Change, count: number, start?: PutStart): Steps<void> {
  function* apply(final: Change, checkpoint: Checkpoint | undefined, repeats: Repeats | undefined): Steps<void> {
    const key = final.keys[0];
    const began = begin(core);
    let stored = false;
    try {
      stored = yield* settle(core.store.write(final, final.puts.length > 0 ? checkpoint : undefined));
      noteRepeat(core, repeats, stored ? undefined : () => core.store.write(final, undefined));
    } catch (error) {
      core.report(error, start ? 'put' : 'evict', key);
    } finally {
      const reason = start && !stored ? 'the put could not be stored' : undefined;
      end(core, writer, key, began, { operation: stored ? 'put' : 'evict', count, reason });
    }
  }
  const transaction = openTransaction(writer.scope);
  // A method that began in a transaction may end after that has rolled back.
  const checkpoint = () => (start?.position !== undefined && isUndone(writer.scope) ? undefined : start?.checkpoint);
  if (!transaction) return yield* apply(change, checkpoint(), writer.repeats);
  transaction.change(
    core,
    change,
    start?.position ?? 0,
    (final) => (committed, repeats) => apply(final, committed ? checkpoint() : undefined, repeats),
  );
  const keys = [...change.keys, ...change.puts.map(({ key }) => key)];
  yield* transaction.announce(core.announcements, { cache: core.name, keys, reach: change.reach });
}

/** The cache, or with `glob` the part of it that matches, is emptied now or when the transaction ends. */
export function* clear(core: CacheCore, writer: Writer, glob?: string): Steps<void> {
  const operation = glob === undefined ? 'clear' : 'evict';
  const evict = () => (glob === undefined ? core.store.clear() : core.store.evictMatching(glob));
  function* apply(repeats: Repeats | undefined): Steps<void> {
    const began = begin(core);
    try {
      yield* settle(evict());
      noteRepeat(core, repeats, evict);
    } catch (error) {
      core.report(error, operation, glob);
    } finally {
      end(core, writer, glob, began, { operation, count: 1 });
    }
  }
  const transaction = openTransaction(writer.scope);
  if (!transaction) return yield* apply(writer.repeats);
  transaction.clear(core, (_committed, repeats) => apply(repeats));
  yield* transaction.announce(core.announcements, { cache: core.name });
}

/** A user's own cache hears of each write once. */
function noteRepeat(core: CacheCore, repeats: Repeats | undefined, evict: (() => unknown) | undefined): void {
  repeats?.note(core, evict && core.faults.manager ? () => (core.loads.noteWrite(), evict()) : undefined);
}

function begin(core: CacheCore): number | undefined {
  core.loads.noteWrite();
  return events.write.hasSubscribers ? performance.now() : undefined;
}

type Outcome = Pick<CacheEvents['hotspring:write'], 'operation' | 'count' | 'reason'>;

function end(
  core: CacheCore,
  writer: Writer,
  key: string | undefined,
  began: number | undefined,
  outcome: Outcome,
): void {
  core.counters[outcome.operation === 'put' ? 'puts' : 'evictions'] += outcome.count;
  if (began === undefined) return;
  events.write.publish({ ...core.subject(key, writer.source, performance.now() - began), ...outcome });
}

/** Each step is taken in turn, whether or not those before it have failed. */
export function* applyAll(steps: readonly Steps<unknown>[], errors: unknown[]): Steps<void> {
  for (const step of steps) {
    try {
      yield* step;
    } catch (error) {
      errors.push(error);
    }
  }
}
