import { types } from 'node:util';
import { callTtl } from '../config/duration';
import { callback, checkOptions, describe, isRecord, mistake, text } from '../config/options';
import { toTags } from '../config/tags';
import type { MaybePromise } from '../contracts';
import {
  boundKey,
  boundPrefix,
  isShortened,
  KeyError,
  printKey,
  reachOfKey,
  variantOfKey,
  type Partition,
} from '../keys';
import { collect, distinctBy } from '../lists';
import { statisticsOf, type CacheStatistics } from '../observe/statistics';
import { brand } from '../shared';
import type { Answer, EntryInfo, EntryOptions, ManagedCache } from './contracts';
import { taggedByHand, type CacheCore, type Source, type Terms } from './core';
import { limitOf, OWN_TTL, type TtlLimit } from './lifetime';
import { currentExecution, dependenciesOf } from './load/execution';
import { readOne } from './load/read-through';
import { hasLeftItsPartition, mayRead, partitionIn } from './partitions';
import { look, Miss } from './read/look';
import type { Caller, Query } from './read/query';
import { lackOfTags } from './read/usability';
import { promised, run, settle, type Steps } from './steps';
import { evictMatchingInPartition, writeInPartition } from './write/in-partition';
import { isPresent } from './write/presence';
import { putIfAbsent } from './write/put-if-absent';
import { currentScope } from './write/scope';
import { beginPut, clear, KEYS_PER_WRITE, prepare } from './write/writes';

const LONGEST_GLOB = 1024;

const wrap = (outcome: unknown) => (outcome instanceof Miss ? undefined : { value: outcome });

const variantOf = (key: unknown) => (typeof key === 'object' ? variantOfKey(key, printKey(key)) : '');

/** The entries that `getOrLoad` stores with a TTL of its own are marked as a put's are. */
function limitFor({ lifetime }: CacheCore, { ttl }: Terms): TtlLimit | undefined {
  return limitOf(ttl === undefined ? lifetime : { ...OWN_TTL, longest: ttl }, lifetime, () => []);
}

export const CORE_CACHE = brand('cache');

/** Users call a cache through this class. Each method checks its arguments and takes the same steps as a decorator. */
export class CoreCache<Async extends boolean> implements ManagedCache<Async> {
  readonly name: string;
  private readonly source: Source = { label: 'getOrLoad', direct: true };

  constructor(readonly core: CacheCore) {
    this.name = core.name;
  }

  get<T>(key: string): Answer<{ value: T } | undefined, Async> {
    return this.answer(this.getSteps(key) as Steps<{ value: T } | undefined>);
  }

  getOrLoad<T>(key: string, loader: () => MaybePromise<T>, options?: EntryOptions) {
    const read = () => {
      const load = callback<() => unknown>()(loader, `${this.place('getOrLoad')} loader`);
      const [text, given] = [this.keyOf(key, 'getOrLoad'), this.termsOf(options, 'getOrLoad')];
      const terms = { ...given, variant: variantOf(key) };
      const query = this.query(text, terms, {
        variant: terms.variant,
        limitIn: (core) => limitFor(core, terms),
        refuses: ({ tags, home }) => (home ? undefined : lackOfTags(terms.tags, tags)),
        again: { load: () => load(), holds: ({ caller }) => !hasLeftItsPartition(this.core, caller) },
      });
      const request = { queries: [query], load: () => load() };
      const { caller } = query;
      return caller.scope?.reads === 'bypass' || !mayRead(this.core, caller) ? load() : readOne(request);
    };
    const isAsync = this.core.remote || types.isAsyncFunction(loader);
    return (isAsync ? promised(read) : read()) as Async extends true ? Promise<T> : MaybePromise<T>;
  }

  put(key: string, value: unknown, options?: EntryOptions): Answer<void, Async> {
    return this.answer(this.putSteps('put', [[key, value]], options));
  }

  putIfAbsent(key: string, value: unknown, options?: EntryOptions): Answer<{ value: unknown } | undefined, Async> {
    return this.answer(this.putIfAbsentSteps(key, value, options));
  }

  putAll(entries: Parameters<ManagedCache['putAll']>[0], options?: EntryOptions): Answer<void, Async> {
    return this.answerBeforeClose(this.putSteps('putAll', entries, options));
  }

  evict(key: string): Answer<void, Async> {
    return this.answer(this.evictSteps(key));
  }

  evictIfPresent(key: string): Answer<boolean, Async> {
    return this.answerBeforeClose(this.evictIfPresentSteps(key));
  }

  evictMatching(glob: string): Answer<void, Async> {
    return this.answer(this.evictMatchingSteps(glob));
  }

  clear(): Answer<void, Async> {
    return this.answer(clear(this.core, this.caller()));
  }

  keys(options: { startsWith?: string } = {}): AsyncIterableIterator<string> {
    return this.keysIn(this.partitionToRead(), options);
  }

  inspect(key: string): Answer<EntryInfo | undefined, Async> {
    const inspect = () => {
      const [text, partition] = [this.keyOf(key, 'inspect'), this.partitionToRead()];
      return partition === undefined ? undefined : this.core.store.contents?.inspect(partition + text);
    };
    return (this.core.remote ? promised(inspect) : inspect()) as Answer<EntryInfo | undefined, Async>;
  }

  statistics(): CacheStatistics {
    return statisticsOf(this.core.counters);
  }

  private async *keysIn(partition: Partition | undefined, options: unknown): AsyncIterableIterator<string> {
    const { startsWith = '' } = checkOptions(options, { startsWith: text }, this.place('keys'));
    if (partition === undefined) return;
    for await (const stored of this.core.store.contents?.keys(partition + boundPrefix(startsWith)) ?? []) {
      const key = stored.slice(partition.length);
      // A key that was too long has kept only its start.
      if (key.startsWith(startsWith) || isShortened(key)) yield key;
    }
  }

  private partitionToRead(): Partition | undefined {
    const caller = this.caller();
    return mayRead(this.core, caller) ? partitionIn(this.core, caller) : undefined;
  }

  private *getSteps(key: unknown): Steps<{ value: unknown } | undefined> {
    const query = this.query(
      this.keyOf(key, 'get'),
      {},
      { servesStale: false, takesUntracked: true, variant: typeof key === 'string' ? undefined : variantOf(key) },
    );
    if (query.caller.scope?.reads || !mayRead(this.core, query.caller)) return undefined;
    const found = yield* settle(look(this.core, query, true, wrap, undefined));
    dependenciesOf(query.caller)?.require([query]);
    return found;
  }

  private *putIfAbsentSteps(key: unknown, value: unknown, options: unknown): Steps<{ value: unknown } | undefined> {
    const terms = this.termsOf(options, 'putIfAbsent');
    const overrides = { servesStale: false, refresh: false, hasValue: true, takesUntracked: true };
    const query = this.query(this.keyOf(key, 'putIfAbsent'), terms, overrides);
    if (partitionIn(this.core, query.caller) === undefined) return void (yield* clear(this.core, query.caller));
    return yield* putIfAbsent(this.core, query, value, { ...terms, variant: variantOf(key) });
  }

  private *putSteps(method: string, given: unknown, options: unknown): Steps<void> {
    const { core } = this;
    const { ttl, tags } = this.termsOf(options, method);
    const caller = this.caller();
    const faults: unknown[] = [];
    const keyed = this.pairsOf(given, method).map(([raw, value]) => ({ key: this.keyOf(raw, method), raw, value }));
    // Everything is serialized before the first wait, as the caller may go on to change its values.
    const entries = distinctBy(keyed, ({ key }) => key).map(({ key, raw, value }) => {
      core.direct.notePut(key);
      const content = prepare(core, key, value, { ttl, tags, variant: variantOf(raw) }, faults);
      return { key, reach: reachOfKey(raw), content };
    });
    for (let at = 0; at < entries.length; at += KEYS_PER_WRITE) {
      const part = entries.slice(at, at + KEYS_PER_WRITE);
      const puts = collect(part, ({ key, content }) => content && [{ key, content }]);
      const change = { keys: part.map(({ key }) => key), reach: collect(part, ({ reach }) => reach), puts };
      const start = beginPut(core, caller, tags !== undefined, true);
      yield* writeInPartition(core, caller, caller, change, puts.length || part.length, start);
    }
    for (const fault of faults) core.report(fault, 'put', entries.length === 1 ? entries[0]!.key : undefined);
  }

  private *evictSteps(key: unknown, caller = this.caller()): Steps<void> {
    const keys = [this.keyOf(key, 'evict')];
    yield* writeInPartition(this.core, caller, caller, { keys, reach: reachOfKey(key), puts: [] }, 1);
  }

  private *evictIfPresentSteps(key: unknown): Steps<boolean> {
    const query = this.query(this.keyOf(key, 'evictIfPresent'), {}, {});
    const present = partitionIn(this.core, query.caller) !== undefined && (yield* isPresent(this.core, query));
    // Even with no entry there may be a load to overtake, or readers' entries to reach.
    yield* this.evictSteps(key, query.caller);
    return present;
  }

  private *evictMatchingSteps(given: unknown): Steps<void> {
    const place = `${this.place('evictMatching')} glob`;
    const glob = text(given, place);
    if (glob.length > LONGEST_GLOB) throw mistake(place, `is longer than ${LONGEST_GLOB} characters.`);
    const caller = this.caller();
    yield* evictMatchingInPartition(this.core, caller, caller, glob);
  }

  private query(key: string, terms: Terms, overrides: Partial<Query>): Query {
    const caller = this.caller();
    this.core.direct.isRead = true;
    return {
      caller,
      variant: undefined,
      caches: [this.core],
      key,
      args: [],
      sync: true,
      refresh: caller.scope?.reads === 'refresh',
      servesStale: true,
      tagged: terms.tags !== undefined,
      earlyTags: () => terms.tags,
      storeOptionsFor: () => (hasLeftItsPartition(this.core, caller) ? undefined : terms),
      ...overrides,
    };
  }

  private caller(): Caller {
    const { source } = this;
    return {
      source,
      scope: currentScope(),
      parent: currentExecution(),
      canWait: true,
      phase: 'calling',
      mustRun: () => false,
    };
  }

  private answer<T>(steps: Steps<T>): Answer<T, Async> {
    return (this.core.remote ? promised(() => run(steps)) : run(steps)) as Answer<T, Async>;
  }

  /** Closing waits for a call that reads before it writes, or that writes in any number of parts. */
  private answerBeforeClose<T>(steps: Steps<T>): Answer<T, Async> {
    const answer = this.answer(steps);
    return (this.core.store.awaitOnClose?.(answer as Promise<T>) ?? answer) as Answer<T, Async>;
  }

  private keyOf(key: unknown, method: string): string {
    if (key === null || key === undefined) throw mistake(this.place(method), `needs a key, not ${key}.`);
    try {
      return boundKey(printKey(key));
    } catch (error) {
      throw error instanceof KeyError
        ? mistake(this.place(method), `cannot convert its key to a string: ${error.message}`)
        : error;
    }
  }

  private pairsOf(given: unknown, method: string): [unknown, unknown][] {
    if (typeof given === 'object' && given !== null && Symbol.iterator in given) {
      const pairs = [...(given as Iterable<unknown>)];
      if (pairs.every((pair) => Array.isArray(pair) && pair.length === 2)) return pairs as [unknown, unknown][];
    } else if (isRecord(given)) return Object.entries(given);
    throw mistake(this.place(method), `takes a Map, [key, value] pairs or an object, not ${describe(given)}.`);
  }

  private termsOf(options: unknown, method: string): Terms {
    if (options === undefined) return {};
    const terms = checkOptions(options, { ttl: callTtl, tags: toTags }, this.place(method));
    if (terms.tags) taggedByHand.add(this.core.faults.manager!);
    return terms;
  }

  private place(method: string): string {
    return `Cache ${describe(this.name)}: ${method}`;
  }
}

Object.defineProperty(CoreCache.prototype, CORE_CACHE, { value: true });
