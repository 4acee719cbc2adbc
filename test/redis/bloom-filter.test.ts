import { Cacheable, CacheConfigurationError, MemoryCacheManager, RedisBloomFilter } from 'hotspring';
import { describeRedis, eventually, startCluster, startProxy, startRedis } from '../support';
import { startUsers, watchFaults } from '../support/users';

const faults = watchFaults();
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

describeRedis('RedisBloomFilter', () => {
  let redis;
  beforeAll(async () => (redis = await startRedis()));
  beforeEach(() => redis.admin.flushall());

  function filterOn(target = redis.url, options = {}) {
    const { manager } = startUsers({ redis: target, timeout: '5s' });
    return new RedisBloomFilter({ cacheManager: manager, name: 'ids', capacity: 10_000, ...options });
  }
  async function maybes(filter, ids) {
    let count = 0;
    for (let at = 0; at < ids.length; at += 1000) {
      count += (await Promise.all(ids.slice(at, at + 1000).map((id) => filter.mightContain(id)))).filter(
        Boolean,
      ).length;
    }
    return count;
  }

  it.each([0.01, 0.05])('errs about as often as asked (%d), and never denies an id that it has', async (errorRate) => {
    expect(await filterOn(redis.url, { errorRate }).load(range(0, 10_000))).toBe(true);
    const elsewhere = filterOn(redis.url, { errorRate });
    expect(await maybes(elsewhere, range(0, 10_000).map(String))).toBe(10_000);
    const rate = (await maybes(elsewhere, range(10_000, 30_000))) / 30_000;
    expect(rate).toBeGreaterThan(errorRate * 0.75);
    expect(rate).toBeLessThan(errorRate * 1.25);
  });

  it('keeps unknown ids from the method', async () => {
    const filter = filterOn();
    await filter.load([1]);
    const load = jest.fn((id) => ({ id }));
    class Products {
      @Cacheable({
        cacheManager: new MemoryCacheManager(),
        cacheNames: 'p',
        exists: ({ args: [id] }) => filter.mightContain(id),
      })
      async find(id) {
        return load(id);
      }
    }
    expect([await new Products().find(1), await new Products().find(2)]).toEqual([{ id: 1 }, null]);
    await filter.add(2);
    expect(await new Products().find(2)).toEqual({ id: 2 });
    expect(load).toHaveBeenCalledTimes(2);
  });

  it('says maybe before it is loaded, while it loads, and once it is lost or cleared', async () => {
    const filter = filterOn();
    const state = async () => [await filter.mightContain('unknown'), await filter.isLoaded()];
    await filter.add(1);
    expect(await state()).toEqual([true, false]);
    await filter.load(async function* () {
      yield* range(0, 1500);
      expect(await state()).toEqual([true, false]);
    });
    expect(await state()).toEqual([false, true]);
    await redis.admin.flushall();
    await filter.add(2);
    expect(await state()).toEqual([true, false]);
    await filter.load([]);
    await filter.clear();
    expect(await state()).toEqual([true, false]);
  });

  it('does not count as loaded if its bitmap was lost half way', async () => {
    const filter = filterOn();
    const loaded = await filter.load(async function* () {
      yield* range(0, 1500);
      await redis.admin.flushall();
    });
    expect([loaded, await filter.mightContain(1)]).toEqual([false, true]);
    expect(faults[0].message).toMatch(/was lost or cleared while it loaded/);
  });

  it('says maybe where another process has given it another size', async () => {
    const [old, resized] = [filterOn(), filterOn(redis.url, { capacity: 50 })];
    await old.load([1]);
    expect(await resized.mightContain(1)).toBe(true);
    await resized.add(2);
    expect(await old.mightContain(2)).toBe(true);
  });

  it('says maybe during an outage, and delivers what was added meanwhile', async () => {
    const proxy = await startProxy(redis);
    const [filter, elsewhere] = [filterOn(proxy.url), filterOn()];
    await filter.load([1]);
    proxy.cut();
    await filter.add(2);
    expect([await filter.mightContain(3), await filter.load([1])]).toEqual([true, false]);
    proxy.restore();
    await eventually(async () => expect(await elsewhere.mightContain(2)).toBe(true));
    expect(await filter.mightContain(3)).toBe(false);
  });

  it('refuses a list given to add, and finds an id of several parts by its text', async () => {
    const filter = filterOn();
    await filter.load([]);
    for (const list of [[7, 8], new Set([7, 8])]) await expect(filter.add(list)).rejects.toThrow('Write add(...ids)');
    await filter.add([7, 8].join());
    expect([await filter.mightContain([7, 8]), await filter.mightContain(7)]).toEqual([true, false]);
  });

  it('says maybe everywhere once a full server has refused an id', async () => {
    const full = await startRedis();
    const [filter, elsewhere] = [filterOn(full.url), filterOn(full.url)];
    await filter.load([1]);
    await full.admin.config('SET', 'maxmemory', 1);
    await filter.add(2);
    expect(await elsewhere.mightContain(2)).toBe(true);
  });

  it('works on a Cluster', async () => {
    const cluster = await startCluster();
    const filter = filterOn(cluster.client());
    await filter.load(range(0, 100));
    expect([await maybes(filter, range(0, 100)), await maybes(filter, range(100, 100))]).toEqual([100, 0]);
  });

  it.each([
    [{ capacity: undefined }, /needs a cacheManager, a name and a capacity/],
    [{ capacity: 1e12 }, /over 64 MiB/],
    [{ errorRate: 1 }, /errorRate must be a fraction/],
    [{ name: '' }, /name must be text/],
    [{ cacheManager: new MemoryCacheManager() }, /must be a RedisCacheManager/],
  ])('refuses mistake %#', (options, message) => {
    expect(() => filterOn(redis.url, options)).toThrow(CacheConfigurationError);
    expect(() => filterOn(redis.url, options)).toThrow(message);
  });

  it('refuses what is no list of ids', async () => {
    await expect(filterOn().load('123')).rejects.toThrow(/takes a list or stream of ids/);
  });
});
