import { Cacheable, CachePut, EnableCaching, enableCaching, MemoryCacheManager, NoOpCacheManager } from 'hotspring';
import { row } from '../contract/database';
import { mistake } from '../contract/managers';
import { batchService, userService } from '../contract/users';

async function isCached({ db, users }) {
  const before = db.reads.length;
  await users.find(1);
  await users.find(1);
  return db.reads.length - before < 2;
}

let warn;
beforeEach(() => void (warn = jest.spyOn(console, 'warn').mockImplementation()));
afterEach(async () => {
  await enableCaching().close();
  warn.mockRestore();
});

it('says nothing of a method with no manager that a put has only looked at', async () => {
  const cacheManager = new MemoryCacheManager();
  class Unused {
    @Cacheable('users')
    async find(id, _language = 'en') {
      return id;
    }
  }
  class Users {
    @CachePut({ cacheManager, cacheNames: 'users', key: '#p0' })
    async save(id) {
      return id;
    }
  }
  await new Users().save(1);
  expect(warn.mock.calls.join()).not.toContain('not-enabled');
  await new Unused().find(1);
  expect(warn.mock.calls.join()).toContain('Unused.find runs uncached');
});

it('runs methods uncached until caching is enabled, and says so once', async () => {
  const service = userService();
  expect([await isCached(service), await isCached(userService({ cacheManager: 'named' }))]).toEqual([false, false]);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/Users.find runs uncached.*@EnableCaching/)]]);

  @EnableCaching()
  class App {}
  expect([App.name, await isCached(service)]).toEqual(['App', true]);
});

it('needs no enabling for a decorator with a manager of its own', async () => {
  expect(await isCached(userService({ cacheManager: new MemoryCacheManager() }))).toBe(true);
  expect(warn).not.toHaveBeenCalled();
});

it('switches every operation off, quietly, with enabled: false', async () => {
  enableCaching({ enabled: false });
  expect(await isCached(userService({ cacheManager: new MemoryCacheManager() }))).toBe(false);
  expect(warn).not.toHaveBeenCalled();
});

it('moves methods that have already run to the newest defaults', async () => {
  const service = userService();
  enableCaching();
  await service.users.find(1);
  const cacheManager = new MemoryCacheManager();
  enableCaching({ cacheManager });
  await service.users.find(1);
  expect(cacheManager.statistics().users.misses).toBe(1);
});

describe('close', () => {
  it('closes each manager once, and unsets the defaults', async () => {
    const own = { getCache() {}, getCacheNames: () => [], close: jest.fn() };
    const cacheManager = new MemoryCacheManager();
    const bare = { getCache() {}, getCacheNames: () => [] };
    const caching = enableCaching({ cacheManager, cacheManagers: { own, again: own, bare } });
    await caching.close();
    await caching.close();
    expect([cacheManager.health().status, own.close.mock.calls.length]).toEqual(['closed', 1]);
    await userService().users.find(1);
    expect(cacheManager.getCacheNames()).toEqual([]);
  });

  it('leaves later defaults standing', async () => {
    const earlier = enableCaching();
    enableCaching();
    await earlier.close();
    expect(await isCached(userService())).toBe(true);
  });

  it('closes the others when one manager fails to', async () => {
    const failing = { getCache() {}, getCacheNames: () => [], close: () => JSON.parse('{') };
    const other = new MemoryCacheManager();
    await expect(enableCaching({ cacheManager: failing, cacheManagers: { other } }).close()).rejects.toThrow(/JSON/);
    expect(other.health().status).toBe('closed');
  });
});

it.each([
  [{ manager: {} }, 'has no option "manager"'],
  [{ cacheManager: MemoryCacheManager }, 'cacheManager must be a cache manager'],
  [{ cacheManagers: { a: Promise.resolve() } }, 'cacheManagers["a"] must be a cache manager'],
  [{ keyGenerators: { a: 'b' } }, 'keyGenerators["a"] must be a function or an object with a generate method'],
  [{ errorHandler: {} }, 'errorHandler must be a function'],
  [{ enabled: 'false' }, 'enabled must be true or false'],
])('refuses %p', (options, message) => {
  expect(() => enableCaching(options)).toThrow(mistake(`enableCaching ${message}`));
});

it('names the class and the method in a mistake found at definition', () => {
  expect(() => {
    class Users {
      @Cacheable({ ttl: 0 })
      static find() {}
    }
    return Users;
  }).toThrow(mistake(/^Users.find: @Cacheable ttl/));
});

describe('NoOpCacheManager', () => {
  beforeEach(() => void enableCaching({ cacheManager: new NoOpCacheManager() }));

  it('runs every call, merges none, and accepts every operation', async () => {
    const { db, users, batches } = batchService();
    await Promise.all([users.find(1), users.find(1)]);
    for (const write of ['save', 'change', 'changeAndClear', 'changeByTag', 'changeByPrefix']) await users[write](2);
    expect(await batches.findAll([1, 2])).toEqual([row(1), row(2, 6)]);
    expect(db.reads).toEqual([1, 1, [1, 2]]);
  });

  it('still shows mistakes', async () => {
    await expect(userService({ key: '#id' }).users.find(null)).rejects.toEqual(mistake('key returned null'));
  });
});
