import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import {
  enableCaching,
  MemoryCacheManager,
  RedisCacheManager,
  withCacheRefresh,
  withCacheTransaction,
  withoutCache,
} from 'hotspring';
import { describeRedis, eventually, startRedis } from '../support';
import { CHANNELS, subscribedChannels } from './channels';
import { leakySerializer, usersOn } from './users';

const request = new AsyncLocalStorage();
let heard;
let faults;
let handle;
let current;
// The manager is left out, as jest takes many seconds to print one.
const listen = ({ manager, ...event }, name) =>
  heard.push({ ...event, on: name.split(':')[1], ours: manager === current, request: request.getStore() });
const on = (channel) => heard.filter((event) => event.on === channel);

function enable(cacheManager) {
  handle = enableCaching({ cacheManager, errorHandler: (error, context) => faults.push({ ...context, error }) });
  return (current = cacheManager);
}

beforeEach(() => {
  [heard, faults] = [[], []];
  expect(subscribedChannels()).toEqual([]);
  for (const name of CHANNELS) subscribe(`hotspring:${name}`, listen);
});
afterEach(async () => {
  for (const name of CHANNELS) unsubscribe(`hotspring:${name}`, listen);
  await handle.close();
});

function eventsOfCalls(create) {
  let manager;
  let users;
  beforeEach(async () => {
    manager = enable(await create({ broken: { serializer: leakySerializer } }));
    users = usersOn(manager);
  });

  it('tells of a miss, its load and the hit', async () => {
    await users.find(1);
    await users.find(1);
    const subject = { cacheName: 'users', key: '1', method: 'Users.find', ours: true, duration: expect.any(Number) };
    expect(heard).toMatchObject([
      { ...subject, on: 'get', outcome: 'miss', reason: 'there is no entry' },
      { ...subject, on: 'load', outcome: 'stored', shared: false },
      { ...subject, on: 'get', outcome: 'hit', reason: undefined },
    ]);
  });

  it('says why a call went past the cache', async () => {
    await users.find('skip');
    await withoutCache(() => users.find(1));
    await withCacheRefresh(() => users.find(1));
    expect(on('get')).toMatchObject([
      { outcome: 'bypass', reason: 'its condition is false' },
      { outcome: 'bypass', reason: 'it is inside withoutCache' },
      { outcome: 'bypass', reason: 'it is being refreshed' },
    ]);
  });

  it('says why a load was not stored', async () => {
    const cache = manager.getCache('users');
    await users.find('veto');
    await expect(users.find('bad')).rejects.toThrow();
    await cache.getOrLoad('raced', async () => cache.evict('raced'));
    expect(on('load')).toMatchObject([
      { outcome: 'not-stored', reason: 'unless is true' },
      { outcome: 'failed' },
      {
        outcome: 'not-stored',
        reason: 'a put or an eviction happened during the load, or its lock on the key expired',
        method: undefined,
      },
    ]);
  });

  it('tells of each id of a batch, and of its one run', async () => {
    await users.find(1);
    heard = [];
    await users.findAll([1, 2, 3]);
    expect(
      on('get')
        .map(({ key, outcome }) => `${key} ${outcome}`)
        .sort(),
    ).toEqual(['1 hit', '2 miss', '3 miss']);
    expect(
      on('load')
        .map(({ shared }) => shared)
        .sort(),
    ).toEqual([false, true]);
  });

  it('tells of puts, evictions and clears', async () => {
    await users.save({ id: 1 });
    await users.remove(1);
    await users.removeAll();
    expect(heard).toMatchObject([
      { on: 'write', operation: 'put', key: '1', method: 'Users.save', count: 1 },
      { on: 'write', operation: 'evict', key: '1', method: 'Users.remove', count: 1 },
      { on: 'write', operation: 'clear', key: undefined, method: 'Users.removeAll', count: 1 },
    ]);
  });

  it("tells of a transaction's writes when they apply", async () => {
    await withCacheTransaction(async () => {
      await users.remove(1);
      expect(heard).toEqual([]);
    });
    expect(heard).toMatchObject([{ operation: 'evict', key: '1' }]);
  });

  it('tells of a fault as the errorHandler hears of it', async () => {
    await manager.getCache('broken').put('k', 1);
    expect(faults).toMatchObject([{ operation: 'put', cacheName: 'broken', key: 'k' }]);
    expect(on('error')).toMatchObject(faults);
  });

  it("publishes in the caller's async context", async () => {
    await Promise.all(['a', 'b'].map((id) => request.run(id, () => users.find(id).then(() => users.remove(id)))));
    expect(heard).toHaveLength(6);
    for (const event of heard) expect(event.request).toBe(event.key);
  });

  it('keeps the same statistics with a listener as without', async () => {
    const counts = async (id) => {
      await users.find(id);
      await users.find(id);
      await users.findAll([id, id + 1]);
      const { hits, misses, puts, loads } = manager.statistics().users;
      return [hits, misses, puts, loads];
    };
    expect(await counts(1)).toEqual([2, 2, 2, 2]);
    unsubscribe('hotspring:get', listen);
    expect(await counts(10)).toEqual([4, 4, 4, 4]);
  });
}

describe('events in process', () => eventsOfCalls((caches) => new MemoryCacheManager({ caches })));

describeRedis('events on Redis', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));

  describe('of calls', () =>
    eventsOfCalls(async (caches) => {
      await redis.admin.flushall();
      return new RedisCacheManager({ redis: redis.url, caches });
    }));

  it('tells a local hit from others', async () => {
    const manager = enable(new RedisCacheManager({ redis: redis.url, defaults: { local: { maxEntries: 10 } } }));
    await manager.ready();
    const users = usersOn(manager);
    for (let call = 0; call < 3; call++) await users.find('local');
    expect(heard.at(-1)).toMatchObject({ outcome: 'local-hit' });
  });

  it('tells a stale hit from others', async () => {
    const defaults = { ttl: 1, staleWhileRevalidate: '1m' };
    const users = usersOn(enable(new RedisCacheManager({ redis: redis.url, defaults })));
    await eventually(async () => {
      await users.find('stale');
      expect(on('get').at(-1)).toMatchObject({ outcome: 'stale-hit', reason: undefined });
    });
    await eventually(() => expect(on('load')).toMatchObject([{ outcome: 'stored' }, { outcome: 'stored' }]));
  });

  it('tells when the breaker opens and closes, with no password', async () => {
    const guarded = await startRedis({ args: ['--requirepass', 'secret'] });
    const manager = enable(new RedisCacheManager({ redis: guarded.url }));
    await manager.ready();
    await guarded.kill();
    await usersOn(manager).find(1);
    expect(on('get')).toMatchObject([{ outcome: 'miss', reason: 'the cache could not be read' }]);
    await eventually(() => expect(on('breaker')).toHaveLength(1));
    await guarded.restart();
    const server = `127.0.0.1:${guarded.port}`;
    await eventually(() =>
      expect(on('breaker')).toMatchObject([
        { server, ours: true, state: 'open' },
        { server, ours: true, state: 'closed' },
      ]),
    );
  });
});
