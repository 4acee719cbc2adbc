import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { TTL_MS, urlOf } from './shared.js';

const { enableCaching, MemoryCacheManager, RedisCacheManager, UserService } = createRequire(import.meta.url)(
  '../dist/bench/contenders/hotspring-service.cjs',
);

export async function open({ setup, address, capacity, load }) {
  const local = setup === 'twoTier' && { maxEntries: capacity };
  const manager =
    setup === 'memory'
      ? new MemoryCacheManager({ defaults: { ttl: TTL_MS, maxEntries: capacity, shareValues: true } })
      : new RedisCacheManager({ redis: urlOf(address), defaults: { ttl: TTL_MS, local } });
  enableCaching({ cacheManager: manager });
  const cache = manager.getCache('users');
  await manager.ready();
  const users = new UserService(load);
  return {
    get: (id) => users.findById(id),
    getMany: (ids) => users.findByIds(ids),
    evict: (id) => users.remove(id),
    check: () => assert.equal(cache.statistics().errors, 0, 'the cache reported faults'),
    users,
    cache,
  };
}
