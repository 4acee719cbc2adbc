import { Database, row } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';
import { userService } from './users';

describeManagers(({ start, pass, faults }) => {
  it('tells a cached null from a miss, and evicts and clears', async () => {
    const cache = (await start()).getCache('a');
    await cache.put('1', null);
    await cache.put('2', 2);
    expect([await cache.get('1'), await cache.get('3')]).toEqual([{ value: null }, undefined]);
    await cache.evict('1');
    expect([await cache.get('1'), await cache.get('2')]).toEqual([undefined, { value: 2 }]);
    await cache.clear();
    expect(await cache.get('2')).toBeUndefined();
  });

  it('loads once in getOrLoad, with the given ttl and tags', async () => {
    const manager = await start();
    const db = new Database();
    const get = () => manager.getCache('a').getOrLoad('1', () => db.read(1), { ttl: '1m', tags: ['t'] });
    expect([...(await Promise.all([get(), get()])), await get(), db.reads]).toEqual([row(1), row(1), row(1), [1]]);
    await manager.evictTags(['t']);
    await get();
    await pass(2 * MINUTE);
    await get();
    expect(db.reads).toEqual([1, 1, 1]);
  });

  it('drops a getOrLoad that an eviction overtook', async () => {
    const cache = (await start()).getCache('a');
    expect(await cache.getOrLoad('1', async () => (await cache.evict('1'), 'old'))).toBe('old');
    expect(await cache.get('1')).toBeUndefined();
  });

  it('lets exactly one of several putIfAbsent calls store', async () => {
    const cache = (await start()).getCache('a');
    const answers = await Promise.all([0, 1, 2, 3].map((value) => cache.putIfAbsent('k', value)));
    const winner = answers.indexOf(undefined);
    expect(answers.toSpliced(winner, 1)).toEqual(Array(3).fill({ value: winner }));
    expect(cache.statistics()).toMatchObject({ gets: 0, puts: 1 });
    expect(await cache.get('k')).toEqual({ value: winner });
  });

  it.each([[{ a: 1, b: 2 }], [new Map(Object.entries({ a: 1, b: 2 }))], [Object.entries({ a: 1, b: 2 })]])(
    'stores %p with putAll',
    async (entries) => {
      const manager = await start();
      await manager.getCache('c').putAll(entries, { ttl: '1m' });
      expect([await stored(manager, 'c', 'a'), await stored(manager, 'c', 'b')]).toEqual([1, 2]);
      await pass(2 * MINUTE);
      expect(await stored(manager, 'c', 'a')).toBeUndefined();
    },
  );

  it('stores the rest of a putAll when one value is refused', async () => {
    const manager = await start();
    await manager.getCache('c').put('a', 'old');
    await manager.getCache('c').putAll({ a: () => {}, b: 2 });
    expect([await stored(manager, 'c', 'a'), await stored(manager, 'c', 'b')]).toEqual([undefined, 2]);
    expect(faults()).toHaveLength(1);
  });

  it.each([
    ['user:*', ['user:1', 'user:22', 'user:*']],
    ['user:?', ['user:1', 'user:*']],
    ['*:[0-1]', ['user:1', 'team:1']],
    ['user:[^1]*', ['user:22', 'user:*']],
    ['user:\\*', ['user:*']],
  ])('evicts the keys that match %s, in that cache alone', async (glob, expected) => {
    const manager = await start();
    const keys = ['user:1', 'user:22', 'user:*', 'team:1'];
    for (const name of ['a*', 'ab']) await manager.getCache(name).putAll(keys.map((key) => [key, true]));
    await manager.getCache('a*').evictMatching(glob);
    const gone = async (name) => {
      const values = await Promise.all(keys.map((key) => stored(manager, name, key)));
      return keys.filter((_, index) => !values[index]);
    };
    expect([await gone('a*'), await gone('ab')]).toEqual([expected, []]);
  });

  it.each([
    ['get', [null], 'needs a key'],
    ['put', ['k', 1, { ttl: 0 }], 'could mean two things'],
    ['put', ['k', 1, { tll: 1 }], 'has no option "tll"'],
    ['putAll', [5], 'takes a Map'],
    ['getOrLoad', ['k', 5], 'must be a function'],
    ['evictMatching', [/x/], 'must be a string'],
  ])('refuses %s with %p', async (method, args, message) => {
    const cache = (await start()).getCache('a');
    await expect(async () => cache[method](...args)).rejects.toEqual(mistake(message));
  });

  it('counts for each cache', async () => {
    const manager = await start({ caches: { idle: '1m', 'pattern*': '1m' } });
    const { users } = userService();
    for (const id of [1, 1, 404, 404, 404]) await users.find(id);
    await users.save(2);
    await users.change(7);
    await users.changeAndClear(1);
    const { users: counts, ...others } = manager.statistics();
    expect(counts).toMatchObject({ gets: 5, hits: 3, misses: 2, loads: 2, puts: 3, evictions: 2, errors: 0 });
    expect(counts.loadTime).toBeGreaterThan(0);
    expect(others).toEqual({ idle: expect.objectContaining({ gets: 0 }) });
  });

  it('runs methods uncached once it is closed', async () => {
    const manager = await start();
    const { db, users } = userService();
    await users.find(1);
    expect(manager.health()).toMatchObject({ status: 'up', pendingEvictions: 0 });
    await manager.close();
    db.update(1);
    expect([await users.find(1), manager.health().status]).toEqual([row(1, 2), 'closed']);
    faults();
  });
});
