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

const NO_CHECKPOINT: PutStart = { checkpoint: undefined, position: undefined };

export function beginPut(core: CacheCore, writer: Writer, tagged: boolean, hasValue = false): PutStart {
  const position = openTransaction(writer.scope)?.position;
  try {
    // In a transaction, other writes can come between the call and the write even if no method runs.
    return { checkpoint: core.store.beginPut(tagged, hasValue && position === undefined), position };
  } catch {
    // The write that follows reports the fault if it lasts, and a put must not fail before its method has run.
    return { checkpoint: undefined, position };
  }
}

/**
 * The result is a put's value, ready to store. If its TTL or a refusal leaves none, the put evicts. `twin` is the same
 * value as it was prepared for another key, which spares serializing it again.
 */
export function prepare(
  core: CacheCore,
  key: string,
  value: unknown,
  terms: Terms,
  faults: unknown[],
  twin?: Content,
): Content | undefined {
  const ttl = core.ttlOf(key, value, terms);
  try {
    return ttl > 0 ? core.contentOf(twin ? twin.payload : core.codec.encode(value), ttl, terms, true) : undefined;
  } catch (fault) {
    faults.push(fault);
    return undefined;
  }
}

/** An eviction, or with `start` a put, applies now or when the transaction ends. `count` is for the statistics. */
export function* write(core: CacheCore, writer: Writer, change: Change, count: number, start?: PutStart): Steps<void> {
  const transaction = openTransaction(writer.scope);
  if (!transaction) return yield* writeNow(core, writer, change, count, start, writer.repeats);
  transaction.change(
    core,
    change,
    start?.position ?? 0,
    (final) => (committed, repeats) =>
      writeNow(core, writer, final, count, committed ? start : start && NO_CHECKPOINT, repeats),
  );
  const keys = [...change.keys, ...change.puts.map(({ key }) => key)];
  yield* transaction.announce(core.announcements, { cache: core.name, keys, reach: change.reach });
}

function* writeNow(
  core: CacheCore,
  writer: Writer,
  change: Change,
  count: number,
  start: PutStart | undefined,
  repeats: Repeats | undefined,
): Steps<void> {
  const key = change.keys[0];
  // Work that began in a transaction may go on after that has rolled back, and put what it had saved there.
  const mayStore = change.puts.length > 0 && !isUndone(writer.scope);
  const began = begin(core);
  let stored = false;
  try {
    stored = yield* settle(core.store.write(change, mayStore ? start?.checkpoint : undefined));
    noteRepeat(core, repeats, stored ? undefined : () => core.store.write(change, undefined));
  } catch (error) {
    core.report(error, start ? 'put' : 'evict', key);
  } finally {
    const reason = start && !stored ? 'the put could not be stored' : undefined;
    end(core, writer, key, began, { operation: stored ? 'put' : 'evict', count, reason });
  }
}

/** The cache, or with `glob` the part of it that matches, is emptied now or when the transaction ends. */
export function* clear(core: CacheCore, writer: Writer, glob?: string): Steps<void> {
  const transaction = openTransaction(writer.scope);
  if (!transaction) return yield* clearNow(core, writer, glob, writer.repeats);
  transaction.clear(core, (_committed, repeats) => clearNow(core, writer, glob, repeats));
  yield* transaction.announce(core.announcements, { cache: core.name });
}

function* clearNow(
  core: CacheCore,
  writer: Writer,
  glob: string | undefined,
  repeats: Repeats | undefined,
): Steps<void> {
  const operation = glob === undefined ? 'clear' : 'evict';
  const evict = () => (glob === undefined ? core.store.clear() : core.store.evictMatching(glob));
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
