import { randomBytes } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { describeRedis, eventually, startRedis } from '../support';
import { startUsers, watchFaults } from '../support/users';

const faults = watchFaults();
const BYTES = { serialize: (value) => Buffer.from(value), deserialize: (data) => data };

describeRedis('entries in Redis', () => {
  let redis;
  beforeAll(async () => (redis = await startRedis()));
  beforeEach(() => redis.admin.flushall());
  const start = (defaults = {}) => startUsers({ redis: redis.url, timeout: '5s', defaults });
  const cacheWith = (defaults) => start(defaults).manager.getCache('users');
  const KEY = 'users::Users.find:1';

  it('are JSON that a person can read, at most 40 bytes over the value, with their TTL', async () => {
    await start({ ttl: '30m' }).users.find(1);
    const text = await redis.admin.get(KEY);
    expect(JSON.parse(text).value).toEqual({ id: 1, version: 0 });
    expect(text.length - JSON.stringify({ id: 1, version: 0 }).length).toBeLessThanOrEqual(40);
    expect(await redis.admin.ttl(KEY)).toBeGreaterThan(1790);
    expect(await redis.admin.ttl(KEY)).toBeLessThanOrEqual(1800);
  });

  it('are sent once for all the callers of one tick, each of which gets its own copy', async () => {
    const cache = cacheWith();
    await cache.putAll({ hot: ['x'.repeat(100_000)], other: ['y'] });
    const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await redis.admin.info('stats'))[1]);
    const before = await sent();
    const found = await Promise.all([...Array(200).fill('hot'), 'other', 'hot'].map((key) => cache.get(key)));
    expect((await sent()) - before).toBeLessThan(200_000);
    expect(found.map(({ value }) => value[0].length)).toEqual([...Array(200).fill(100_000), 1, 100_000]);
    expect(new Set(found.map(({ value }) => value)).size).toBe(202);
  });

  it('are compressed in a burst without memory for each at once', async () => {
    const cache = cacheWith({ compressAbove: 100 });
    const keys = Array.from({ length: 2000 }, (_, index) => `${index}`);
    const before = process.memoryUsage.rss();
    let peak = before;
    const sampler = setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 1);
    await Promise.all(keys.map((key) => cache.getOrLoad(key, () => 'x'.repeat(2000))));
    clearInterval(sampler);
    expect(cache.statistics().puts).toBe(keys.length);
    expect(peak - before).toBeLessThan(200_000_000);
  });

  it('leave nothing behind in the cache when the method throws', async () => {
    await expect(cacheWith().getOrLoad('key', () => Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect(await redis.admin.keys('users::*')).toEqual([]);
  });

  it.each([
    ['a hash', (admin) => admin.multi().del(KEY).hset(KEY, 'a', 1).exec()],
    ['random bytes', (admin) => admin.set(KEY, Buffer.from([0xff, 0, 0xfe]))],
    ['an empty string', (admin) => admin.set(KEY, '')],
    ['a later format', (admin, ours) => admin.set(KEY, ours.replace('hs1', 'hs2'))],
    ['an unknown kind', (admin, ours) => admin.set(KEY, ours.replace('"t', '"q'))],
    ['a damaged id', (admin, ours) => admin.set(KEY, `${ours.slice(0, 20)}é${ours.slice(22)}`)],
    ['damaged details', (admin, ours) => admin.set(KEY, ours.replace(',"value"', ',"tags":7,"value"'))],
    ['half an entry', (admin, ours) => admin.set(KEY, ours.slice(0, 45))],
    ['a damaged value', (admin, ours) => admin.set(KEY, ours.replace('"id"', 'id'))],
    ['a damaged stamp', (admin) => admin.set('hotspring:{users}:stamp', 'junk')],
    [
      'a stamp of another type',
      (admin) => admin.multi().del('hotspring:{users}:stamp').sadd('hotspring:{users}:stamp', 1).exec(),
    ],
  ])('replace %s', async (_, damage) => {
    const { users, db } = start();
    await users.find(1);
    await damage(redis.admin, await redis.admin.get(KEY));
    db.bump(1);
    expect([await users.find(1), await users.find(1), db.loads]).toEqual([
      { id: 1, version: 1 },
      { id: 1, version: 1 },
      2,
    ]);
  });

  it('have only helper keys that expire, but for the stamp of a cache whose entries do not', async () => {
    const { users } = start();
    for (let id = 0; id < 5; id++) await Promise.all([users.find(id), users.findTagged(id), users.save(id)]);
    const lasting = [];
    for (const key of await redis.admin.keys('hotspring:*'))
      if ((await redis.admin.pttl(key)) === -1) lasting.push(key);
    expect(lasting.sort()).toEqual(['hotspring:{profiles}:stamp', 'hotspring:{users}:stamp']);
  });

  it("keep a tag's stamp for as long as hits keep its entry", async () => {
    const cache = cacheWith({ ttl: '1m', timeToIdle: true });
    await cache.put('key', 1, { tags: ['tag'] });
    for (const key of ['users::key', 'hotspring:tag:tag']) await redis.admin.pexpire(key, 5000);
    await cache.get('key');
    for (const key of ['users::key', 'hotspring:tag:tag']) expect(await redis.admin.pttl(key)).toBeGreaterThan(55_000);
  });

  it('keep the write log bounded', async () => {
    await cacheWith().putAll(Array.from({ length: 6000 }, (_, index) => [`key${index}`, index]));
    expect(await redis.admin.zcard('hotspring:{users}:writes')).toBe(4096);
    expect(await redis.admin.keys('users::*')).toHaveLength(6000);
  });

  it('are read in one command for the calls of one tick', async () => {
    const { users } = start();
    const all = () => Promise.all(Array.from({ length: 20 }, (_, id) => users.find(id)));
    await all();
    await redis.admin.config('RESETSTAT');
    await all();
    expect(await redis.admin.info('commandstats')).toMatch(/cmdstat_mget:calls=1,/);
  });

  it('refuse text that UTF-8 would change', async () => {
    const cache = cacheWith({ serializer: { serialize: (value) => value, deserialize: String } });
    expect(await cache.getOrLoad('key', () => '\ud800')).toBe('\ud800');
    expect([await cache.get('key'), faults[0].message]).toEqual([
      undefined,
      expect.stringMatching(/UTF-8 cannot encode/),
    ]);
  });

  describe('compressAbove', () => {
    const large = 'é, again and again. '.repeat(1000);

    it('compresses only what is above it and gains by it, and any process reads that', async () => {
      const cache = cacheWith({ compressAbove: 100 });
      await cache.putAll({ large, small: 'a'.repeat(90) });
      expect(await redis.admin.strlen('users::large')).toBeLessThan(300);
      expect(await redis.admin.get('users::small')).toContain('a'.repeat(90));
      expect(await cacheWith().get('large')).toEqual({ value: large });
    });

    it('keeps bytes as bytes', async () => {
      const cache = cacheWith({ compressAbove: 0, serializer: BYTES });
      const values = { zeros: Buffer.alloc(5000), noise: randomBytes(5000) };
      await cache.putAll(values);
      for (const [key, value] of Object.entries(values)) expect((await cache.get(key)).value.equals(value)).toBe(true);
      expect(await redis.admin.strlen('users::noise')).toBe(5038);
    });

    it('takes an entry that would inflate past maxValueSize for a miss', async () => {
      const cache = cacheWith({ compressAbove: 100, maxValueSize: 100_000 });
      await cache.put('key', large);
      const head = (await redis.admin.getBuffer('users::key')).subarray(0, 37);
      await redis.admin.set(
        'users::key',
        Buffer.concat([head, deflateSync(`"${'a'.repeat(5_000_000)}"`), Buffer.from('}')]),
      );
      expect(await cache.getOrLoad('key', () => 'loaded')).toBe('loaded');
      await eventually(() => expect(faults[0].message).toMatch(/maxValueSize.*ERR_BUFFER_TOO_LARGE/));
      expect(await cache.get('key')).toEqual({ value: 'loaded' });
    });
  });
});
