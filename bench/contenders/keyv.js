import { createKeyv as createRedisKeyv } from '@keyv/redis';
import { createKeyv as createMemoryKeyv } from 'cacheable';
import { Keyv } from 'keyv';
import { urlOf } from './shared.js';

/** The stores of cache-manager and cacheable, nearest first. Those in memory neither copy nor serialize. */
export async function keyvStores({ setup, variant, address, capacity }) {
  if (setup === 'memory') return [inMemory(variant, capacity)];
  const redis = createRedisKeyv(urlOf(address));
  await redis.store.getClient();
  return setup === 'twoTier' ? [inMemory(variant, capacity), redis] : [redis];
}

function inMemory(variant, capacity) {
  if (variant === 'cacheable-memory') return createMemoryKeyv({ useClone: false, lruSize: capacity });
  return Object.assign(new Keyv({ useKeyPrefix: false }), { serialize: undefined, deserialize: undefined });
}
