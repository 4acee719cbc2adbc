import { AsyncLocalStorage } from 'node:async_hooks';
import { Cacheable, CacheEvict, enableCaching, MemoryCacheManager, withCacheTransaction } from 'hotspring';
import { row } from '../contract/database';
import { mistake } from '../contract/managers';
import { batchService, userService } from '../contract/users';
import { deferred } from '../support';

/** The least that a user's manager can be. `log` has every call, and a method named in `failing` throws. */
function mapManager(isAsync) {
  const caches = new Map();
  const manager = { log: [], failing: new Set(), getCacheNames: () => [...caches.keys()] };
  const create = (name) => {
    const entries = new Map();
    const bodies = {
      get: (key) => entries.get(key),
      put: (key, value) => void entries.set(key, { value }),
      evict: (key) => void entries.delete(key),
      clear: () => entries.clear(),
    };
    const cache = { name, entries };
    for (const [method, body] of Object.entries(bodies)) {
      const logged = (...args) => {
        manager.log.push([name, method, ...args]);
        if (manager.failing.has(method)) throw new Error(`${method} failed`);
        return body(...args);
      };
      cache[method] = isAsync ? (...args) => new Promise(setImmediate).then(() => logged(...args)) : logged;
    }
    return cache;
  };
  return Object.assign(manager, { getCache: (name) => caches.get(name) ?? caches.set(name, create(name)).get(name) });
}

afterEach(() => enableCaching().close());

describe.each([
  ['synchronous', false],
  ['asynchronous', true],
])("a user's %s manager", (_, isAsync) => {
  let manager;
  let heard;
  beforeEach(() => {
    manager = mapManager(isAsync);
    heard = [];
    enableCaching({ cacheManager: manager, errorHandler: (_error, context) => void heard.push(context) });
  });

  it('gets plain keys and values, and a ttl only when the decorator has one', async () => {
    await userService({ cacheNames: ['a', 'b'] }).users.find(1);
    await userService({ cacheNames: 'c', key: '#id', ttl: '1s' }).users.find(404);
    expect(manager.log).toEqual([
      ['a', 'get', 'Users.find:1'],
      ['b', 'get', 'Users.find:1'],
      ['a', 'put', 'Users.find:1', row(1)],
      ['b', 'put', 'Users.find:1', row(1)],
      ['c', 'get', '404'],
      ['c', 'put', '404', null, { ttl: 1000 }],
    ]);
  });

  it('hits, merges loads, and takes puts, evictions and clears', async () => {
    const { db, users } = userService();
    await Promise.all([users.find(1), users.find(1)]);
    await users.save(1);
    expect([await users.find(1), db.reads]).toEqual([row(1, 2), [1]]);
    await users.change('1');
    expect(await users.find(1)).toEqual(row(1, 3));
    await withCacheTransaction(() => users.changeAndClear(1));
    expect(await users.find(1)).toEqual(row(1, 4));
  });

  it.each(['change', 'save', 'changeAndClear'])(
    'drops a load that %s overtook through another Cache object',
    async (write) => {
      const { getCache } = manager;
      manager.getCache = (name) => ({ ...getCache(name) });
      const { db, users } = userService();
      const load = db.pauseNextRead();
      const slow = users.find(1);
      await load.started;
      await users[write](1);
      load.resume();
      await slow;
      expect(await users.find(1)).toEqual(row(1, 2));
    },
  );

  it('evicts after a put that is under way through another Cache object', async () => {
    const { getCache } = manager;
    const [putting, resume] = [deferred(), deferred()];
    manager.getCache = (name) => ({
      ...getCache(name),
      put: (...args) => (putting.resolve(), resume.promise.then(() => getCache(name).put(...args))),
    });
    const { users } = userService();
    const slow = users.find(1);
    await putting.promise;
    const change = users.change(1);
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
    resume.resolve();
    await Promise.all([slow, change]);
    expect(await users.find(1)).toEqual(row(1, 2));
  });

  it("gives no caller another's value when one Cache object keeps requests apart", async () => {
    const request = new AsyncLocalStorage();
    const inner = manager.getCache;
    const cache = { name: 'users' };
    for (const method of ['get', 'put', 'evict', 'clear']) {
      cache[method] = (...args) => inner(request.getStore())[method](...args);
    }
    manager.getCache = () => cache;
    class Session {
      @Cacheable('users')
      async user() {
        await new Promise(setImmediate);
        return request.getStore();
      }
    }
    const names = ['ada', 'grace', 'alan'];
    expect(await Promise.all(names.map((name) => request.run(name, () => new Session().user())))).toEqual(names);
  });

  it('drops a load that an eviction overtook', async () => {
    const { db, users } = userService();
    const load = db.pauseNextRead();
    const slow = users.find(1);
    await load.started;
    await users.change(1);
    load.resume();
    await slow;
    expect(await users.find(1)).toEqual(row(1, 2));
  });

  it('evicts default-keyed entries that an earlier process left', async () => {
    const cacheNames = `left ${isAsync}`;
    const { entries } = manager.getCache(cacheNames);
    entries.set('Own.find:1', { value: 'old' }).set('Users.find:1', { value: 'old' });
    class Own {
      @Cacheable(cacheNames)
      async find(_id) {}

      @CacheEvict(cacheNames)
      async remove(_id) {}
    }
    expect(await userService({ cacheNames }).users.find(1)).toBe('old');
    await new Own().remove('1');
    expect([...entries.keys()]).toEqual([]);
  });

  it('serves a batch, without remembering absent ids', async () => {
    const { db, batches } = batchService();
    for (let call = 0; call < 2; call++) expect(await batches.findAll([1, 2, 404])).toEqual([row(1), row(2)]);
    expect(db.reads).toEqual([[1, 2, 404], [404]]);
  });

  it('takes a failed get for a miss, still writes, and goes on to the other caches', async () => {
    manager.failing = new Set(['get', 'put', 'evict', 'clear']);
    const { users } = userService({ cacheNames: ['a', 'b'], key: '#id' });
    expect(await users.find(1)).toEqual(row(1));
    await users.change(1);
    await users.changeAndClear(1);
    expect(heard).toEqual([
      ...['get', 'put'].flatMap((operation) => ['a', 'b'].map((cacheName) => ({ operation, cacheName, key: '1' }))),
      { operation: 'evict', cacheName: 'users', key: '1' },
      { operation: 'clear', cacheName: 'users' },
    ]);
  });

  it('answers a batch whose reads fail', async () => {
    manager.failing.add('get');
    expect([await batchService().batches.findAll([1, 2]), heard.length]).toEqual([[row(1), row(2)], 2]);
  });

  it.each([
    ['get', []],
    ['put', [1]],
  ])('with a handler that throws, fails the call at its %s and skips the rest', async (method, reads) => {
    const errorHandler = (error) => {
      throw error;
    };
    enableCaching({ cacheManager: manager, errorHandler });
    manager.failing.add(method);
    const { db, users } = userService({ cacheNames: ['a', 'b'] });
    await expect(users.find(1)).rejects.toThrow(`${method} failed`);
    expect([db.reads, manager.log.at(-1).slice(0, 2)]).toEqual([reads, ['a', method]]);
  });

  it('refuses options that it cannot serve, before the method runs', async () => {
    const { db, users } = userService({ tags: ['people'] });
    await expect(users.find(1)).rejects.toEqual(mistake('Users.find: @Cacheable tags is not supported'));
    await expect(users.changeByTag(1)).rejects.toEqual(mistake('tags is not supported'));
    await expect(users.changeByPrefix(1)).rejects.toEqual(mistake('keyStartsWith is not supported'));
    expect(await db.read(1)).toEqual(row(1));
  });

  it(isAsync ? 'refuses a synchronous method' : 'keeps a synchronous method synchronous', async () => {
    class Sums {
      @Cacheable('a')
      double(n) {
        return 2 * n;
      }
    }
    if (isAsync) await expect(new Sums().double(2)).rejects.toEqual(mistake('returns a plain value'));
    else expect([new Sums().double(2), new Sums().double(2)]).toEqual([4, 4]);
  });
});

it('evicts after a slow put of the same key, not before it', async () => {
  const manager = mapManager(false);
  const cache = manager.getCache('users');
  const [putting, finish] = [deferred(), deferred()];
  const { put } = cache;
  cache.put = (...args) => (putting.resolve(), finish.promise.then(() => put(...args)));
  enableCaching({ cacheManager: manager });
  const { users } = userService();
  const slow = users.find(1);
  await putting.promise;
  const change = users.change(1);
  await new Promise(setImmediate);
  finish.resolve();
  await Promise.all([slow, change]);
  expect(await users.find(1)).toEqual(row(1, 2));
});

it('is asked for the cache on every call, so that it can hand out one for each request', async () => {
  let current = mapManager(false);
  enableCaching({ cacheManager: { getCache: (name) => current.getCache(name), getCacheNames: () => [] } });
  const { db, users } = userService();
  await users.find(1);
  await users.find(1);
  current = mapManager(false);
  await users.find(1);
  expect(db.reads).toEqual([1, 1]);
});

it("serves tags when it hands out hotspring's caches", async () => {
  const inner = new MemoryCacheManager();
  const getCache = (name) => inner.getCache(`eu.${name}`);
  enableCaching({ cacheManager: { getCache, getCacheNames: () => [], evictTags: (tags) => inner.evictTags(tags) } });
  const { users } = userService({ tags: ['people'] });
  await users.find(1);
  await users.changeByTag(1);
  expect(await users.find(1)).toEqual(row(1, 2));
});
