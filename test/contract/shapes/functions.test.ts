import { promisify } from 'node:util';
import { Cacheable, cached, CacheEvict, enableCaching, SimpleKeyGenerator, withCacheTransaction } from 'hotspring';
import { lastValueFrom, of } from 'rxjs';
import { counter } from '../database';
import { describeManagers, MINUTE, mistake, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';

const warnings = watchWarnings();

describeManagers(({ start, pass }) => {
  describe('cached', () => {
    it('caches a function under its name', async () => {
      const manager = await start();
      const next = counter();
      const find = cached(async function findUser(id) {
        return `${id}.${next()}`;
      }, 'users');
      expect([await find(1), await find(1), await find(2)]).toEqual(['1.1', '1.1', '2.2']);
      expect([find.name, find.length, await stored(manager, 'users', 'cached.findUser:1')]).toEqual([
        'findUser',
        1,
        '1.1',
      ]);
    });

    it.each([
      { key: '#root.target.tenant' },
      { key: ({ target }) => target.tenant },
      { keyGenerator: (target) => target.tenant },
    ])('gives its options its `this` as target', async (options) => {
      await start();
      const find = cached(
        async function (this: { tenant }) {
          return this.tenant;
        },
        { cacheNames: 'a', name: 'find', ...options } as never,
      );
      expect([await { tenant: 'a', find }.find(), await { tenant: 'b', find }.find()]).toEqual(['a', 'b']);
    });

    it('needs a name for a promisified function', () => {
      const find = promisify(function find(done) {
        done(null, 1);
      });
      expect(() => cached(find, 'a')).toThrow(mistake('no name of its own'));
    });

    it.each([
      ['default keys', {}],
      ['an expression', { key: "'user:' + #id" }],
      ['a key function', { key: ({ args: [id] }) => id }],
      ['a generator', { keyGenerator: new SimpleKeyGenerator() }],
      ['a resolver', { cacheResolver: () => 'people' }],
    ])('evicts the entry of some arguments, and no other, with %s', async (_, options) => {
      await start();
      const next = counter();
      const find = cached(async (id) => `${id}.${next()}`, { cacheNames: 'users', name: 'find', ...options });
      const other = cached(async (id) => `${id}.${next()}`, { cacheNames: 'users', name: 'other' });
      const ask = async () => [await find(1), await find(2), await other(1)];
      await ask();
      await find.evict(1);
      expect(await ask()).toEqual(['1.4', '2.2', '1.3']);
    });

    it('evicts the calls that spell out a default value too', async () => {
      await start();
      const next = counter();
      const find = cached(async (id, language = 'en') => `${id}.${language}.${next()}`, {
        cacheNames: 'users',
        name: 'find',
      });
      await find(1, 'en');
      await find.evict(1);
      expect(await find(1, 'en')).toBe('1.en.2');
    });

    it.each([
      ['an undefined argument', [1, undefined], (evict) => evict(1)],
      ['one left out', [1], (evict) => evict(1, undefined)],
      ['a number', [1], (evict) => evict('1')],
    ])('evicts the call with %s too', async (_, args, write) => {
      await start();
      const next = counter();
      const find = cached(async (_id, _options?) => next(), { cacheNames: 'users', name: 'find' });
      await find(...(args as [unknown]));
      await write(find.evict);
      expect(await find(...(args as [unknown]))).toBe(2);
    });

    it('leaves out of an eviction what map adds', async () => {
      await start();
      const next = counter();
      const find = cached(async (_id) => next(), { cacheNames: 'users', name: 'find' });
      await find(7);
      await Promise.all([7].map(find.evict));
      expect(await find(7)).toBe(2);
    });

    it('clears the cache to evict for an argument with no text', async () => {
      await start();
      const next = counter();
      const find = cached(async (id, _tx = undefined) => `${id}.${next()}`, { cacheNames: 'users', name: 'find' });
      await find(1);
      await find.evict(1, () => {});
      expect([await find(1), warnings()]).toEqual(['1.2', [warning('unkeyed-write', 'find: cached clears')]]);
    });

    it("is reached by a class's eviction, and shares an explicit key with its reads", async () => {
      await start();
      const next = counter();
      const byDefault = cached(async (id) => `${id}.${next()}`, { cacheNames: 'users', name: 'find' });
      const byKey = cached(async (id) => `${id}.${next()}`, { cacheNames: 'users', name: 'byKey', key: '#id' });
      class Users {
        @Cacheable({ cacheNames: 'users', key: '#id' })
        async find(id) {
          return id;
        }
        @CacheEvict('users')
        async remove(_id) {}
      }
      const users = new Users();
      expect([await byDefault(1), await byKey(1), await users.find(1)]).toEqual(['1.1', '1.2', '1.2']);
      await users.remove(1);
      expect([await byDefault(1), await byKey(1)]).toEqual(['1.3', '1.4']);
    });

    it('keeps apart two functions that happen to have one name', async () => {
      await start();
      const user = cached(async function find(id) {
        return `user ${id}`;
      }, 'rows');
      const order = cached(async function find(id) {
        return `order ${id}`;
      }, 'rows');
      expect([await user(1), await order(1), await user(1)]).toEqual(['user 1', 'order 1', 'user 1']);
    });

    it('keeps apart the functions that one wrapper has made, but not one that is cached twice', async () => {
      await start();
      const next = counter();
      const logged = (table) =>
        async function run(id) {
          return `${table} ${id}.${next()}`;
        };
      const tag = logged('tag');
      expect([await cached(tag, 'tags')(1), await cached(tag, 'tags')(1)]).toEqual(['tag 1.1', 'tag 1.1']);
      const [user, post] = [cached(logged('user'), 'rows'), cached(logged('post'), 'rows')];
      expect([await user(1), await post(1), await post(1)]).toEqual(['user 1.2', 'post 1.3', 'post 1.3']);
      expect(warnings()).toEqual([warning('class-name', 'run: cached', 'Give each function a unique name')]);
    });

    it('shares entries between functions that were given one name', async () => {
      await start();
      const options = { cacheNames: 'users', name: 'find' };
      expect([await cached(async () => 1, options)(), await cached(async () => 2, options)()]).toEqual([1, 1]);
      expect(warnings()).toEqual([warning('shared-entry', 'find: cached')]);
    });

    it('takes an Observable', async () => {
      await start();
      const next = counter();
      const find = cached(() => of(next()), { cacheNames: 'users', name: 'find', observable: true });
      expect([await lastValueFrom(find()), await lastValueFrom(find())]).toEqual([1, 1]);
    });
  });

  describe('evictIfPresent', () => {
    it('says whether there was an entry, even one of null, and counts no read', async () => {
      const cache = (await start()).getCache('users');
      await cache.put('1', null);
      expect([await cache.evictIfPresent('1'), await cache.evictIfPresent('1')]).toEqual([true, false]);
      expect(cache.statistics().gets).toBe(0);
    });

    it('does not count an entry that is kept past its TTL', async () => {
      const cache = (await start({ defaults: { ttl: '1m', staleIfError: '1h' } })).getCache('users');
      await cache.put('1', 1);
      await pass(2 * MINUTE);
      expect(await cache.evictIfPresent('1')).toBe(false);
    });

    it("reaches readers' entries even if the key has none", async () => {
      const cache = (await start()).getCache('users');
      const next = counter();
      const find = cached(async (_id) => next(), { cacheNames: 'users', name: 'find' });
      expect([await find(1), await cache.evictIfPresent('1'), await find(1)]).toEqual([1, false, 2]);
    });

    it('sees what its transaction has written', async () => {
      const cache = (await start()).getCache('users');
      await cache.put('old', 1);
      const answers = await withCacheTransaction(async () => {
        await cache.put('new', 1);
        return [
          await cache.evictIfPresent('new'),
          await cache.evictIfPresent('old'),
          await cache.evictIfPresent('old'),
        ];
      });
      expect([answers, await cache.get('new'), await cache.get('old')]).toEqual([
        [true, true, false],
        undefined,
        undefined,
      ]);
    });
  });
});

it('keeps a synchronous function synchronous, with its this', async () => {
  const caching = enableCaching();
  const prices = {
    rate: 2,
    of: cached(
      function (amount) {
        return amount * this.rate++;
      },
      { cacheNames: 'prices', name: 'price' },
    ),
  };
  const before = [prices.of(10), prices.of(10)];
  void prices.of.evict(10);
  expect([...before, prices.of(10)]).toEqual([20, 20, 30]);
  await caching.close();
});

it.each([
  [() => cached(() => 1, 'a'), 'a function with no name'],
  [() => cached(Math.abs.bind(null), 'a'), 'a function with no name'],
  [() => cached(Math.abs, { cacheNames: 'a', name: 'a:b' }), 'name must be made of letters'],
  [() => cached(undefined, 'a'), 'must be a function'],
  [
    () => cached((id) => id, { cacheNames: 'a', name: 'find', key: '#idd' }),
    'find: cached key "#idd" names no parameter',
  ],
  [() => cached(Math.abs, { cacheNames: 'a', allEntries: true } as never), 'has no option "allEntries"'],
])('refuses %s', (make, problem) => {
  expect(make).toThrow(mistake(problem));
});
