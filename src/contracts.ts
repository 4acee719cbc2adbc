/** A result of this type is a value, or a promise of one. */
export type MaybePromise<T> = T | Promise<T>;

/** The decorators need only these methods of a cache. Each may be synchronous or not. */
export interface Cache {
  readonly name: string;
  /** The result is the entry, or `undefined` on a miss. The wrapper tells a cached `null` from a miss. */
  get(key: string): MaybePromise<{ value: unknown } | undefined>;
  /** `put` stores a value. `ttl` is in milliseconds, and is left out when the cache's own default applies. */
  put(key: string, value: unknown, options?: { ttl?: number }): MaybePromise<void>;
  evict(key: string): MaybePromise<void>;
  clear(): MaybePromise<void>;
}

/** A manager hands out caches by name. Implement it to put the decorators on a store of your own. */
export interface CacheManager {
  getCache(name: string): Cache | undefined;
  getCacheNames(): string[];
}
