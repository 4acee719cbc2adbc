import type { Duration } from '../config/duration';
import { announces, type Settings } from '../config/settings';
import { cacheName, type SettingsTable } from '../config/settings-table';
import { toTags } from '../config/tags';
import type { CacheManager, MaybePromise } from '../contracts';
import { union } from '../lists';
import { events } from '../observe/events';
import { Faults } from '../observe/faults';
import { statisticsOf, type CacheStatistics } from '../observe/statistics';
import { brand } from '../shared';
import { CacheTable } from './cache-table';
import type { Answer, CacheHealth, ManagedCache, ManagedCacheManager } from './contracts';
import { CacheCore } from './core';
import { Announcements, type Announcement } from './freshness/announcements';
import type { Repeats } from './freshness/repeats';
import { Loads } from './load/loads';
import { InProcessLocks, runLocked, type Locks } from './locks';
import { CoreCache } from './managed-cache';
import { promised, run, settle, type Steps } from './steps';
import type { Store } from './store';
import { comparisonsOf } from './verify/under-way';
import { currentScope, openTransaction } from './write/scope';
import { clear, write, type Writer } from './write/writes';

const MANAGER_ITSELF = { label: 'evictTags', direct: true };
const MANAGER = brand('manager');

/** A manager from another copy of hotspring counts as ours too. */
export function isOurManager(manager: object | undefined): manager is BaseCacheManager<boolean> {
  return manager !== undefined && MANAGER in manager;
}

/** Our managers always give the same cache for a name. A user's own may give each request or tenant another. */
export function hasFixedCaches(manager: CacheManager | undefined): boolean {
  return isOurManager(manager) && manager.getCache === Reflect.get(manager, MANAGER);
}

/** hotspring's managers share this base, which provides caches by name, tags and statistics. */
export abstract class BaseCacheManager<Async extends boolean> implements ManagedCacheManager<Async> {
  /** @internal */
  protected readonly faults: Faults = new Faults(this);
  /** @internal */
  protected locks: Locks = new InProcessLocks();
  /** @internal `announcements` is set if any cache's writes announce themselves. */
  announcements: Announcements | undefined;
  /** @internal If any cache is strict, every eviction of tags is strict too. */
  readonly isStrict: boolean;
  /** @internal */
  protected readonly caches = new CacheTable<CoreCache<Async>>();

  private readonly tagStamps = new Map<string, string>();

  /** @internal */
  protected constructor(
    private readonly place: string,
    private readonly table: SettingsTable,
    /** @internal */
    readonly remote: Async,
  ) {
    this.isStrict = table.some(({ strict }) => strict);
    if (table.some(announces)) this.announcements = new Announcements(undefined);
  }

  getCache(name: string): ManagedCache<Async> | undefined {
    const known = this.caches.get(name);
    if (known) return known;
    const settings = this.table.find(cacheName(name, `${this.place}: getCache`));
    if (!settings) return undefined;
    const cache = new CoreCache<Async>(
      new CacheCore(name, settings, this.createStore(name, settings), this.faults, this.remote),
    );
    if (announces(settings)) cache.core.announcements = this.announcements;
    this.caches.add(cache);
    return cache;
  }

  getCacheNames(): string[] {
    return union(this.table.names, this.caches.names());
  }

  evictTags(...tags: (string | readonly string[])[]): Answer<void, Async> {
    const evict = () => {
      const names = toTags(tags, `${this.place}: evictTags`, Infinity);
      return run(this.evictTagsFor({ source: MANAGER_ITSELF, scope: currentScope() }, names));
    };
    return (this.remote ? promised(evict) : evict()) as Answer<void, Async>;
  }

  /** @internal The tags are evicted now or when the transaction ends. `undefined` stands for all tags. */
  *evictTagsFor(writer: Writer, tags: readonly string[] | undefined): Steps<void> {
    const transaction = openTransaction(writer.scope);
    if (!transaction) return yield* this.evictTagsNow(tags, writer.repeats);
    transaction.evictTags(tags ?? [], (_committed, together) => this.evictTagsNow(tags, together));
    yield* transaction.announce(this.announcements, { tags });
  }

  /**
   * @internal `evictAnnounced` evicts what a write had announced, as when its method threw or its process died. The
   * result is false if the cache announces nothing here, and so may be set up differently.
   */
  *evictAnnounced(
    { cache, keys, reach = [], tags }: Announcement,
    writer: Writer = { source: MANAGER_ITSELF, scope: undefined },
  ): Steps<boolean> {
    const core = cache === undefined ? undefined : (this.getCache(cache) as CoreCache<Async> | undefined)?.core;
    if (cache === undefined) yield* this.evictTagsFor(writer, tags);
    else if (core?.announcements) yield* keys ? write(core, writer, { keys, reach, puts: [] }, 1) : clear(core, writer);
    return cache === undefined || core?.announcements !== undefined;
  }

  /**
   * @internal A tag's stamp has eight characters, and lasts until the tag is evicted. One that is missing becomes
   * `fresh`, which may be `''` to leave it missing.
   */
  stampTag(tag: string, fresh: string): MaybePromise<string> {
    if (fresh !== '' && !this.tagStamps.has(tag)) this.tagStamps.set(tag, fresh);
    return this.tagStamps.get(tag) ?? '';
  }

  withLock<T>(name: string, fn: (signal: AbortSignal) => MaybePromise<T>, options?: { wait?: Duration }): Promise<T> {
    return runLocked(this.locks, `${this.place}: withLock`, [name, fn, options]);
  }

  statistics(): Record<string, CacheStatistics> {
    return Object.fromEntries(this.getCacheNames().map((name) => [name, statisticsOf(this.caches.countersOf(name))]));
  }

  abstract ready(): Promise<void>;
  abstract health(): CacheHealth;
  abstract close(): Promise<void>;

  /** @internal */
  protected abstract createStore(name: string, settings: Settings): Store;
  /** @internal */
  protected abstract dropTags(tags: readonly string[]): MaybePromise<void>;

  /** @internal `close` runs once the comparisons of `verify` have been reported, and at once if none is under way. */
  protected afterComparisons(close: () => Promise<void>): Promise<void> {
    return comparisonsOf(this.faults).close()?.then(close) ?? close();
  }

  /** @internal */
  protected *dropAllTags(): Steps<void> {
    for (const name of this.caches.names()) yield* settle(this.caches.get(name)?.core.store.clear());
  }

  private *evictTagsNow(tags: readonly string[] | undefined, repeats: Repeats | undefined): Steps<void> {
    if (tags?.length === 0) return;
    Loads.noteTagEviction();
    if (this.tagStamps.size > 0) for (const tag of tags ?? []) this.tagStamps.delete(tag);
    const began = performance.now();
    try {
      const evict = () => (tags ? this.dropTags(tags) : run(this.dropAllTags()));
      yield* settle(evict());
      repeats?.note(this, evict);
    } catch (error) {
      this.faults.report(error, { operation: 'evict' });
    } finally {
      if (tags && events.tags.hasSubscribers)
        events.tags.publish({ manager: this, tags, duration: performance.now() - began });
    }
  }
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- only compared
Object.defineProperty(BaseCacheManager.prototype, MANAGER, { value: BaseCacheManager.prototype.getCache });
