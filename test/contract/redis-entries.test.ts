import { CacheableBatch, enableCaching, RedisCacheManager } from 'hotspring';
import { describeRedis, startRedis } from '../support';
import { row } from './database';
import { userService } from './users';

describeRedis.each([false, true])('entries in Redis, with local: %s', (local) => {
  let server;
  const open = [];
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.stop());
  beforeEach(() => server.admin.flushall());
  afterEach(() => Promise.all(open.splice(0).map((closable) => closable.close())));

  const start = async (defaults = {}) => {
    const options = { redis: server.url, keyPrefix: 'app:', timeout: '5s', defaults: { local, ...defaults } };
    const cacheManager = new RedisCacheManager(options);
    open.push(enableCaching({ cacheManager, errorHandler() {} }));
    await cacheManager.ready();
    return cacheManager;
  };
  const KEY = 'app:users::Users.find:1';

  it('are readable JSON under prefix, cache name and key, with the TTL', async () => {
    await start({ ttl: '30m' });
    const { users } = userService();
    await users.find(1);
    expect(await server.admin.keys('app:users::*')).toEqual([KEY]);
    expect(await server.admin.get(KEY)).toContain(JSON.stringify(row(1)));
    expect(Math.round((await server.admin.ttl(KEY)) / 60)).toBe(30);
    await users.save(1);
    expect(await server.admin.get(KEY)).toContain(JSON.stringify(row(1, 2)));
    await users.change(1);
    expect(await server.admin.keys('app:users::*')).toEqual([]);
  });

  it.each([
    ["another program's bytes", (admin) => admin.set(KEY, Buffer.from([0xac, 0xed, 0, 5]))],
    ["another program's JSON", (admin) => admin.set(KEY, '{"id":1}')],
    ['another Redis type', (admin) => admin.hset(KEY, 'id', 1)],
  ])('replace %s after one miss', async (_, plant) => {
    await start();
    await plant(server.admin);
    const { db, users } = userService();
    expect([await users.find(1), await users.find(1), db.reads]).toEqual([row(1), row(1), [1]]);
  });

  it('are misses under another version, which still evicts them', async () => {
    const { db, users } = userService();
    await start({ version: 1 });
    await Promise.all([users.find(1), users.find(2)]);
    await start({ version: 2 });
    await users.find(1);
    await users.change(2);
    expect(db.reads).toEqual([1, 2, 1]);
    await start({ version: 1 });
    expect(await users.find(2)).toEqual(row(2, 2));
  });

  it('take a batch far fewer round trips than it has ids', async () => {
    await start();
    class Rows {
      @CacheableBatch({ cacheNames: 'a', id: (found) => found.id })
      async load(ids) {
        return ids.map((id) => row(id));
      }
    }
    const ids = Array.from({ length: 200 }, (_, id) => id);
    await new Rows().load([-1]);
    for (let call = 0; call < 2; call++) {
      await server.admin.config('RESETSTAT');
      expect(await new Rows().load(ids)).toHaveLength(200);
      const [, reads] = /total_reads_processed:(\d+)/.exec(await server.admin.info('stats'));
      expect(Number(reads)).toBeLessThan(40);
    }
  });
});
