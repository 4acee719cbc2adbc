import { Cluster } from 'ioredis';
import { RedisCacheManager } from '../../src';

/** A manager on a server (`{ url }`) or a Cluster (`{ seeds }`), so patient that a busy machine is no outage. */
export async function connect({ url, seeds }, options = {}) {
  const cluster = seeds && new Cluster(seeds, { lazyConnect: true }).on('error', () => {});
  if (!cluster && !url) throw new Error('Give the address of a server that the test has started.');
  const manager = new RedisCacheManager({ redis: cluster ?? url, timeout: '20s', ...options });
  await manager.ready();
  return {
    manager,
    async close() {
      await manager.close();
      cluster?.disconnect();
    },
  };
}

/** What a worker needs to reach a server or a Cluster of test/support. */
export const addressOf = ({ url, seeds }) => ({ url, seeds });
