import { enableCaching, MemoryCacheManager, RedisCacheManager } from 'hotspring';
import { describeRedis, startRedis } from '../support';

/** A project in test/projects.js leaves out the managers on which it cannot differ from the others. */
const MANAGERS = globalThis.contractManagers ?? ['memory', 'redis', 'local tier'];

/**
 * Runs a suite on each manager. The suite gets:
 * - `start(managerOptions, cachingOptions)`, which makes a manager and enables caching with it;
 * - `create(managerOptions)`, which only makes one;
 * - `pass(ms)`, which moves the clock and ages Redis's entries to match;
 * - `remote`, whether it is on Redis, and `inProcess`, whether a repeated hit comes from this process's memory;
 * - `faults()`, which takes what the errorHandler has heard. A fault that no test takes fails the test.
 */
export function describeManagers(suite) {
  if (MANAGERS.includes('memory')) {
    describe('in memory', () => suite({ ...harness((options) => new MemoryCacheManager(options)), inProcess: true }));
  }

  for (const local of [false, true]) {
    if (!MANAGERS.includes(local ? 'local tier' : 'redis')) continue;
    describeRedis(local ? 'on Redis with a local tier' : 'on Redis', () => {
      let server;
      let managers = 0;
      beforeAll(async () => void (server = await startRedis()));
      afterAll(() => server.stop());
      beforeEach(() => server.admin.flushall());

      const make = (options) =>
        new RedisCacheManager({
          redis: server.url,
          keyPrefix: `test${managers++}:`,
          timeout: '5s',
          ...options,
          defaults: { local, ...options.defaults },
        });
      const age = async (ms) => {
        for (const key of await server.admin.keys('*::*')) {
          const left = await server.admin.pttl(key);
          if (left >= 0) await server.admin.pexpire(key, left - ms);
        }
      };
      suite({ ...harness(make, age), inProcess: local, remote: true });
    });
  }
}

function harness(make, age = async (_ms) => {}) {
  const open = [];
  const heard = [];
  let skew = 0;

  beforeEach(() => {
    const realNow = Date.now;
    skew = 0;
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + skew);
  });
  afterEach(async () => {
    for (const closable of open.splice(0)) await closable.close();
    jest.restoreAllMocks();
    expect(heard.splice(0)).toEqual([]);
  });

  const create = async (options = {}) => {
    const manager = make(options);
    open.push(manager);
    await manager.ready();
    return manager;
  };
  return {
    create,
    async start(options = {}, caching = {}) {
      const cacheManager = await create(options);
      const errorHandler = (error, context) => void heard.push({ message: error.message, ...context });
      open.push(enableCaching({ cacheManager, errorHandler, ...caching }));
      return cacheManager;
    },
    async pass(ms) {
      await age(ms);
      skew += ms;
    },
    faults: () => heard.splice(0),
  };
}

export const MINUTE = 60_000;

/** The value under a key, or `undefined` on a miss. */
export async function stored(manager, cacheName, key) {
  return (await manager.getCache(cacheName).get(key))?.value;
}

/** Matches a CacheConfigurationError whose message has this text. */
export function mistake(text) {
  const message = typeof text === 'string' ? expect.stringContaining(text) : expect.stringMatching(text);
  return expect.objectContaining({ name: 'CacheConfigurationError', message });
}
