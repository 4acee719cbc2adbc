import { Cluster } from 'ioredis';
import * as current from '../../src';

/**
 * Opens a manager on a server (`{ url }`) or a Cluster (`{ seeds }`), so patient that a busy machine is no outage.
 * `library` may be an older release. Without `waits`, the manager is given before it has connected.
 */
export async function connect({ url, seeds }, options = {}, { library = current, waits = true } = {}) {
  const cluster = seeds && new Cluster(seeds, { lazyConnect: true }).on('error', () => {});
  if (!cluster && !url) throw new Error('Give the address of a server that the test has started.');
  const manager = new library.RedisCacheManager({ redis: cluster ?? url, timeout: '20s', ...options });
  if (waits) await manager.ready();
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
