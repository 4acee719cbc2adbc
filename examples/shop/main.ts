import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { enableCaching } from 'hotspring';
import { registerCacheMetrics } from 'hotspring/prometheus';
import { Registry } from 'prom-client';
import { createCacheManager } from './cache';
import { Database } from './database';
import { serve } from './http';
import { routesOf } from './routes';
import { readSettings } from './settings';
import { Shop } from './shop';

async function main() {
  const settings = readSettings();
  const cacheManager = createCacheManager(settings.redisUrl, 'examples:shop:');
  const caching = enableCaching({ cacheManager });
  const metrics = new Registry();
  registerCacheMetrics(cacheManager, metrics);

  const db = new Database(settings.mysqlUrl);
  const shop = new Shop(db, cacheManager);
  await shop.refresh(); // warm before the first request

  const server = serve(routesOf(shop, metrics));
  await once(server.listen(settings.port, '127.0.0.1'), 'listening');
  console.log(`The shop is open at http://127.0.0.1:${(server.address() as AddressInfo).port}`);

  await repeatUntilStopped(settings.refreshSeconds, () => shop.refresh());

  await once(server.close(), 'close');
  await Promise.all([db.close(), caching.close()]);
}

/** Runs never overlap, and one that fails does not end the schedule. Resolves after SIGINT or SIGTERM. */
async function repeatUntilStopped(seconds: number, task: () => Promise<void>) {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  while (await sleep(seconds * 1000, true, { signal: stop.signal }).catch(() => false)) {
    await task().catch(console.error);
  }
}

main().catch((error: Error) => {
  console.error(`The shop cannot run: ${error.message || error.name}`);
  process.exit(1);
});
