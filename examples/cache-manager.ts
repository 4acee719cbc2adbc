import { type CacheManagerOptions, type ManagedCacheManager, MemoryCacheManager, RedisCacheManager } from 'hotspring';

/** Caches on Redis if REDIS_URL is set, and otherwise in this process. Nothing else in a program has to change. */
export function createCacheManager(example: string, options: CacheManagerOptions): ManagedCacheManager {
  const url = process.env.REDIS_URL;
  if (!url) {
    console.log('Caching in this process. Set REDIS_URL to cache on Redis.\n');
    return new MemoryCacheManager(options);
  }
  const keyPrefix = `examples:${example}:`;
  console.log(`Caching on Redis, under "${keyPrefix}".\n`);
  return new RedisCacheManager({ redis: url, keyPrefix, ...options });
}

/** Redis still holds the entries of the last run, whose pretend database is gone. */
export async function forgetLastRun(manager: ManagedCacheManager, ...otherCaches: string[]): Promise<void> {
  for (const name of [...manager.getCacheNames(), ...otherCaches]) await manager.getCache(name)?.clear();
}
