import { enableCaching, MemoryCacheManager } from 'hotspring';
import { registerCacheMetrics as registerMeters, traceCaches } from 'hotspring/opentelemetry';
import { registerCacheMetrics } from 'hotspring/prometheus';
import { Registry } from 'prom-client';
import { UserService } from './users.js';

async function main() {
  const cacheManager = new MemoryCacheManager();
  const caching = enableCaching({ cacheManager });
  const registry = new Registry();
  registerCacheMetrics(cacheManager, registry);
  registerMeters(cacheManager);
  traceCaches();

  await new UserService().findById(1);
  await new UserService().findById(1);
  process.stdout.write(await registry.metrics());
  await caching.close();
}

void main();
