import type { CacheCore } from '../../cache/core';
import type { Steps } from '../../cache/steps';
import type { Change, Put as Filling } from '../../cache/store';
import { writeInPartition } from '../../cache/write/in-partition';
import { beginPut, clear, prepare, type PutStart, type Writer } from '../../cache/write/writes';
import { NONE, union } from '../../lists';
import { isObject } from '../../objects';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { CONDITION, isComplete, KEY, STORAGE, TAGS, VARIANT } from '../evaluate/evaluate';
import { withArguments, withResult, NO_RESULT, type Invocation } from '../evaluate/invocation';
import { Snapshot } from '../late/snapshot';
import type { Reader } from '../method/registry';
import { destinationsOf, type Destination } from '../reach/fills';
import { changeFor, readersBeside } from '../reach/readers';
import { unite, type Write } from './write';

/** A result that is one of the arguments is watched to this many values. */
const MOST_WATCHED = 200;

const hasTags = ({ operation }: Write | Reader) => !!operation.formulas.tags;

/** A prepared write is ready to be applied to one cache. A clear has no `change`. */
export interface PreparedWrite {
  readonly core: CacheCore;
  readonly change?: Change;
  readonly steps: Steps<void>;
}

/** A `Put` is made just before its method runs. */
export class Put {
  /** Each cache's checkpoint lets the put tell afterwards whether another write has overlapped it. */
  private readonly starts: readonly PutStart[];
  /** The key came to this at the method's first `await`. */
  private keyAtFirstAwait: string | undefined;
  /** The caller has gone on to change these objects, or the key. */
  private reused: ReadonlySet<unknown> | 'key' | undefined;

  constructor(readonly write: Write) {
    const { call, caches } = write;
    const tagged = hasTags(write) || readersBeside(call.invocation).some(hasTags);
    this.starts = caches.map((core) => beginPut(core, call, tagged));
  }

  /** `watch` starts the method, and tells what it changes at once from what its caller changes next. */
  watch<T>(start: () => T): T {
    const { call, keyAtCall } = this.write;
    const { args } = call.asMethodSees();
    if (keyAtCall === undefined && !args.some(isObject)) return start();
    let snapshot: Snapshot | undefined = undefined;
    // The microtask runs ahead of the rest of the method, so whatever changed by then is not the method's doing.
    queueMicrotask(() => {
      const isKeyReused = keyAtCall !== undefined && this.write.currentKey() !== this.keyAtFirstAwait;
      this.reused = isKeyReused ? 'key' : snapshot?.changedObjects();
    });
    const result = start();
    if (keyAtCall !== undefined) this.keyAtFirstAwait = this.write.currentKey();
    snapshot = new Snapshot(args, { room: MOST_WATCHED });
    return result;
  }

  /** The options are evaluated now. Where the put cannot store, the old value must still go. */
  prepare(invocation: Invocation, writer: Writer, usedEntries: boolean, mistakes: unknown[]): PreparedWrite[] {
    const { write: put } = this;
    const { operation, caches, atCall } = put;
    const options = put.evaluate(invocation, CONDITION | STORAGE | TAGS);
    mistakes.push(...options.errors);
    // Under `strict`, a value that is not to be stored has still replaced the old one in the database.
    if (options.applies === false || (options.isVetoed && !caches.some(({ settings }) => settings.strict))) return [];
    const keyed = put.evaluate(invocation, options.applies ? KEY | VARIANT : 0);
    mistakes.push(...keyed.errors);
    const { unkeyed, key, missingInKey } = keyed;
    put.diagnose(invocation, { unkeyed, key, missingInKey, missingInTags: options.missingInTags });
    if (unkeyed !== undefined) return caches.map((core) => ({ core, steps: clear(core, writer) }));

    const own = put.extentOf(invocation, keyed);
    const subjects = unite(atCall?.extent, ...put.otherExtents(invocation), own).subjects.toReversed();
    const [subject] = own.subjects;
    const { ttl, tags } = options;
    const terms = { ttl, tags: tags && union(tags, atCall?.evaluation.tags), variant: keyed.variant };
    const isStorable = isComplete(options) && !options.isVetoed && terms.variant !== undefined;
    const stores = subject && isStorable && this.belongsUnder(subject.key, invocation);
    if (stores && missingInKey === undefined && operation.callsToWatch > 0)
      diagnose(operation, invocation, { kind: 'wrote', caches, tagManagers: NONE, ...own });

    return (subjects.length > 0 ? caches : []).map((core, at) => {
      if (invocation.method.returns === 'promise') core.hasAsyncWriter = true;
      // What the method has read through other caches is as a rule what it has just changed.
      // Only a load can show the tags that a cache collects.
      const fills = stores && !(core.settings.trackNested && usedEntries) && !core.collectsTags;
      const destinations = fills ? destinationsOf({ operation, invocation, subject, terms }, core) : [];
      const eviction = changeFor(operation, invocation, core, subjects);
      return prepareFill(
        { core, call: put.call, writer, start: this.starts[at]! },
        eviction,
        destinations,
        invocation.result,
        mistakes,
      );
    });
  }

  /** A result that holds an object which the caller has changed since is not what was saved. */
  private isReused(result: unknown): boolean {
    const { reused } = this;
    if (reused === 'key') return true;
    return !!reused?.size && new Snapshot([result]).parts.some(({ object }) => reused.has(object));
  }

  /** The result may not belong under the key if something other than the method has changed either. */
  private belongsUnder(key: string, invocation: Invocation): boolean {
    const { call, operation, keyAtCall } = this.write;
    const { args, result } = invocation;
    if (result === undefined || call.unstorable || this.isReused(result)) return false;
    if (keyAtCall === undefined || key === keyAtCall) return true;
    if (key === this.keyAtFirstAwait) return operation.keysFromArguments || !call.lateView;
    // The key changed while the method awaited something. If that was a rename, the result has the new name.
    const keyWithResultAt = (at: number) =>
      this.write.evaluate(withResult(withArguments(invocation, args.with(at, result)), NO_RESULT), KEY).key;
    const keys = args.map((arg, at) => (isObject(arg) && isObject(result) ? keyWithResultAt(at) : undefined));
    return operation.keysFromArguments && keys.includes(key) && !keys.includes(keyAtCall);
  }
}

interface FillContext {
  readonly core: CacheCore;
  readonly call: Call;
  readonly writer: Writer;
  readonly start: PutStart;
}

/** The value is serialized at once, as the caller may go on to change it. A refused value is only evicted. */
export function prepareFill(
  { core, call, writer, start }: FillContext,
  eviction: Change,
  destinations: readonly Destination[],
  value: unknown,
  mistakes: unknown[],
): PreparedWrite {
  const faults: unknown[] = [];
  const puts: Filling[] = [];
  for (const { key, terms, reader } of destinations) {
    try {
      const content = faults.length === 0 && prepare(core, key, value, terms, faults, puts[0]?.content);
      if (content) puts.push({ key, content, reader });
    } catch (error) {
      mistakes.push(error);
    }
  }
  const change = { keys: eviction.keys, reach: eviction.reach, puts };
  const steps = writeInPartition(core, call, writer, change, 1, start);
  return { core, change, steps: faults.length > 0 ? thenReport(steps, core, faults, change.keys[0]) : steps };
}

function* thenReport(steps: Steps<void>, core: CacheCore, faults: readonly unknown[], key?: string): Steps<void> {
  yield* steps;
  for (const fault of faults) core.report(fault, 'put', key);
}
