import { type CacheManagerOptions, enableCaching, RedisCacheManager } from 'hotspring';
import { startRedis } from '../../support';

/** Gives each test of the file an empty cache on Redis. A fault, or a warning that no test takes, fails the test. */
export function cacheOnRedis(options: CacheManagerOptions = {}) {
  let server, caching, manager;
  const [faults, warnings] = [[], []];
  beforeAll(async () => void (server = await startRedis()));
  beforeEach(async () => {
    await server.admin.flushall();
    manager = new RedisCacheManager({ redis: server.url, timeout: '10s', ...options });
    await manager.ready();
    caching = enableCaching({ cacheManager: manager, errorHandler: (error) => void faults.push(error) });
    jest.spyOn(console, 'warn').mockImplementation((message) => void warnings.push(message));
  });
  afterEach(async () => {
    await caching.close();
    jest.restoreAllMocks();
    expect([...faults.splice(0), ...warnings.splice(0)]).toEqual([]);
  });
  return { manager: (): RedisCacheManager => manager, warnings: (): string[] => warnings.splice(0) };
}
