import { RedisCacheManager } from 'hotspring';

export function createCacheManager(redis: string, keyPrefix: string): RedisCacheManager {
  return new RedisCacheManager({
    redis,
    keyPrefix,
    defaults: { ttlJitter: 0.1 },
    caches: { products: { ttl: '1h', nullTtl: '1m' }, queries: '10m' },
  });
}
