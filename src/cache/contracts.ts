import type { Duration } from '../config/duration';
import type { MaybePromise } from '../contracts';
import type { CacheStatistics } from '../observe/statistics';

/** These options say how one entry is stored. */
export interface EntryOptions {
  /** This TTL replaces the cache's own. */
  ttl?: Duration;
  /** `evictTags` reaches the entry by these names. */
  tags?: readonly string[];
}

/** `inspect` describes an entry with these fields. */
export interface EntryInfo {
  /** The entry's TTL ends in this many milliseconds: `Infinity` if never, and 0 once the entry is stale. */
  ttl: number;
  /** The stored value takes this many bytes, after any compression. */
  size: number;
  tags: string[];
  /** A stale entry is past its TTL, and is kept for `staleWhileRevalidate` or `staleIfError`. */
  stale: boolean;
}

/** The in-process managers answer with `T`, and the Redis one with a promise of it. */
export type Answer<T, Async extends boolean> = Async extends true ? Promise<T> : T;

/** hotspring's own managers hand out such caches. `Async` is `true` on Redis and `false` in process. */
export interface ManagedCache<Async extends boolean = boolean> {
  readonly name: string;
  /** The result is the entry, or `undefined` on a miss. `T` is not checked. */
  get<T = unknown>(key: string): Answer<{ value: T } | undefined, Async>;
  /** The result is the cached value, or else the loader's, with the same guarantees as `@Cacheable`. */
  getOrLoad<T>(
    key: string,
    loader: () => MaybePromise<T>,
    options?: EntryOptions,
  ): Async extends true ? Promise<T> : MaybePromise<T>;
  /** `put` stores a value, and evicts what default-keyed methods hold for this key. */
  put(key: string, value: unknown, options?: EntryOptions): Answer<void, Async>;
  /** `putIfAbsent` stores a value unless the key has one. It returns the entry that was there, or `undefined`. */
  putIfAbsent(key: string, value: unknown, options?: EntryOptions): Answer<{ value: unknown } | undefined, Async>;
  /** `putAll` does a `put` for each entry of a `Map`, a list of pairs, or an object. */
  putAll(
    entries: Iterable<readonly [string, unknown]> | Readonly<Record<string, unknown>>,
    options?: EntryOptions,
  ): Answer<void, Async>;
  /** `evict` removes the key, and what default-keyed methods hold for it. */
  evict(key: string): Answer<void, Async>;
  /** `evictIfPresent` evicts as `evict` does, and says whether the key itself had an entry just before. */
  evictIfPresent(key: string): Answer<boolean, Async>;
  /**
   * `evictMatching` removes the keys that match a Redis glob (`*`, `?`, `[a-z]`, `\`). It takes time for every key
   * there is.
   */
  evictMatching(glob: string): Answer<void, Async>;
  /** `clear` removes every entry, in a time that does not depend on their number. */
  clear(): Answer<void, Async>;
  /**
   * `keys` lists the keys of the live entries, in no order. On Redis it scans, may give a key twice, and throws on a
   * fault.
   */
  keys(options?: { startsWith?: string }): AsyncIterableIterator<string>;
  /** `inspect` describes a live entry. It counts as no read, and renews nothing. On Redis it rejects on a fault. */
  inspect(key: string): Answer<EntryInfo | undefined, Async>;
  /** The counts cover this cache in this process only. */
  statistics(): CacheStatistics;
}

/** A manager reports its state in this form, for a health check. */
export interface CacheHealth {
  /**
   * The status is `degraded` if some Cluster nodes are out of reach, nothing can be stored, evictions await delivery,
   * or the local tier is off.
   */
  status: 'up' | 'connecting' | 'degraded' | 'down' | 'closed';
  /** This many evictions have not reached Redis yet. */
  pendingEvictions: number;
  /** `cause` says why the status is `degraded` or `down`. */
  cause?: string;
  /**
   * `limits` lists what this Redis cannot do, such as tell that it has restarted, each with its fix. It is absent if
   * there is nothing to list.
   */
  limits?: string[];
}

/** All of hotspring's own managers have these methods. `Async` is `true` on Redis and `false` in process. */
export interface ManagedCacheManager<Async extends boolean = boolean> {
  /** The result is the cache of that name. It can be `undefined` only with `allowUnknownCaches: false`. */
  getCache(name: string): ManagedCache<Async> | undefined;
  /** The list has the names given in `caches`, and those used so far. */
  getCacheNames(): string[];
  /** `evictTags` evicts every entry with one of these tags, in every cache. */
  evictTags(...tags: (string | readonly string[])[]): Answer<void, Async>;
  /**
   * `withLock` runs `fn` while nobody else has the lock of that name: in any process on Redis, and otherwise in this
   * one. It rejects with a `CacheLockError` after `wait` (default 0), or if Redis is out of reach. The signal aborts if
   * the lock is lost.
   */
  withLock<T>(name: string, fn: (signal: AbortSignal) => MaybePromise<T>, options?: { wait?: Duration }): Promise<T>;
  /** The counts are listed by cache name, and cover this process only. */
  statistics(): Record<string, CacheStatistics>;
  /** The promise resolves once the manager can cache. No call needs to wait for it. */
  ready(): Promise<void>;
  health(): CacheHealth;
  /** `close` lets go of connections and memory. From then on methods run uncached. */
  close(): Promise<void>;
}
