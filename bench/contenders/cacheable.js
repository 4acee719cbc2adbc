import { Cacheable } from 'cacheable';
import { keyvStores } from './keyv.js';
import { keyOf, TTL_MS, urlOf, withMissesLoaded } from './shared.js';

export async function open({ load, ...options }) {
  const [primary, secondary] = await keyvStores(options);
  const sync = secondary && { qified: await connectBus(options.address) };
  // Channels span databases, so the namespace keeps two variants in one run from filling each other.
  const namespace = secondary && `db${options.address.db}`;
  const cache = new Cacheable({ primary, secondary, sync, namespace, ttl: TTL_MS });
  const get = (id) => cache.getOrSet(keyOf(id), () => load(id));
  return {
    get,
    getMany: async (ids) => withMissesLoaded(await cache.getMany(ids.map(keyOf)), ids, get),
    evict: (id) => cache.delete(keyOf(id)),
  };
}

async function connectBus(address) {
  const { RedisMessageProvider } = await import('@qified/redis');
  const bus = new RedisMessageProvider({ uri: urlOf(address) });
  await bus.connect();
  return bus;
}
