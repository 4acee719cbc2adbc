import { AsyncLocalStorage } from 'node:async_hooks';
import { Cacheable, CacheEvict, CachePut, DefaultKeyGenerator, SimpleKeyGenerator } from 'hotspring';
import { counter, Database, row } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';
import { EVICTIONS, userService } from './users';

describeManagers(({ start, pass }) => {
  describe('keys', () => {
    it.each([
      [{}, 'Users.find:1'],
      [{ keyGenerator: new DefaultKeyGenerator() }, 'Users.find:1'],
      [{ keyGenerator: new SimpleKeyGenerator() }, '1'],
      [{ keyGenerator: (target, name, args) => [target.constructor.name, name, ...args] }, 'Users,find,1'],
      [{ keyGenerator: 'named' }, 'named'],
      [{ key: '{#root.methodName, #id}' }, 'find,1'],
      [{ key: '#root.caches[0].name + #p0 + T(Keys).suffix()' }, 'users1!'],
      [{ key: '#userId', params: ['userId'] }, '1'],
    ])('with %j, stores under %s', async (options, key) => {
      const caching = { keyGenerators: { named: { generate: () => 'named' } }, types: { Keys: { suffix: () => '!' } } };
      const manager = await start({}, caching);
      await userService(options).users.find(1);
      expect(await stored(manager, 'users', key)).toEqual(row(1));
    });

    it('keeps like arguments, classes and methods apart through repeated hits', async () => {
      await start();
      const next = counter();
      class Students {
        @Cacheable('a')
        async find(..._args) {
          return next();
        }

        @Cacheable('a')
        async other(_id) {
          return next();
        }
      }
      class Teachers extends Students {}
      const lists = [[0], [-0], ['0'], [NaN], [0, 0], [], ['x'.repeat(300)]];
      const round = async () => {
        const answers = [await new Teachers().find(0), await new Students().other(0)];
        for (const args of lists) answers.push(await new Students().find(...args));
        return answers;
      };
      const first = await round();
      expect(new Set(first).size).toBe(first.length);
      for (let again = 0; again < 3; again++) expect(await round()).toEqual(first);
    });

    it.each([...EVICTIONS, 'expiry'])('serves no entry that was hit many times, after %s', async (write) => {
      await start({ defaults: { ttl: '10m' } });
      const { db, users } = userService({ tags: ['people'] });
      for (let again = 0; again < 4; again++) await users.find(1);
      if (write === 'expiry') await pass(11 * MINUTE).then(() => db.update(1));
      else await users[write](1);
      expect(await users.find(1)).toEqual(row(1, 2));
    });

    it('gives each class, method and type of argument its own entry', async () => {
      await start();
      const next = counter();
      class Repository {
        @Cacheable('a')
        static async find(_id) {
          return next();
        }

        @Cacheable('a')
        async find(_id) {
          return next();
        }

        @Cacheable('a')
        async first() {
          return next();
        }

        @Cacheable('a')
        async last() {
          return next();
        }
      }
      class Students extends Repository {}
      class Teachers extends Repository {}
      const [students, teachers] = [new Students(), new Teachers()];
      const calls = [
        ...[1, '1', 1n, null, undefined, new Map([[1, 2]]), new Map([[1, 3]]), { a: 1 }, { a: 2 }].map(
          (id) => () => students.find(id),
        ),
        () => teachers.find(1),
        () => Students.find(1),
        () => students.first(),
        () => students.last(),
      ];
      for (let round = 0; round < 2; round++) {
        for (const [index, call] of calls.entries()) expect(await call()).toBe(index + 1);
      }
    });

    it('shares an entry between equal filters, between instances, and for long arguments', async () => {
      await start();
      const next = counter();
      class Search {
        @Cacheable('a')
        async run(_filter) {
          return next();
        }
      }
      const text = 'x'.repeat(1000);
      const filters = [{ a: 1, b: 2 }, { b: 2, a: 1 }, `${text}a`, `${text}b`, `${text}a`];
      const results = [];
      for (const filter of filters) results.push(await new Search().run(filter));
      expect(results).toEqual([1, 1, 2, 3, 2]);
    });

    it('never stores a result under the key that its argument had before the caller changed it', async () => {
      await start();
      class Search {
        @Cacheable('a')
        async run(filter) {
          return filter.page;
        }
      }
      const filter = { page: 1 };
      const pending = new Search().run(filter);
      filter.page = 2;
      await pending;
      expect(await new Search().run({ page: 1 })).toBe(1);
    });

    it('keeps tenants from request context apart, even in one tick', async () => {
      const tenants = new AsyncLocalStorage();
      await start({}, { keyGenerator: (_, name, args) => [tenants.getStore(), name, ...args] });
      class Settings {
        @Cacheable('a')
        async load() {
          return tenants.getStore();
        }
      }
      const names = ['a', 'b', 'a', 'c', 'b'];
      const loadAll = () => Promise.all(names.map((name) => tenants.run(name, () => new Settings().load())));
      expect([await loadAll(), await loadAll()]).toEqual([names, names]);
    });

    it.each(['key', 'keyGenerator'])('does not cache a call for which a %s function gives null', async (option) => {
      await start();
      const { db, users } = userService({ [option]: () => null });
      await users.find(1);
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
    });

    it('refuses a key that is null or has no text, before the method runs', async () => {
      await start();
      const keyed = userService({ key: '#id' });
      await expect(keyed.users.find(null)).rejects.toEqual(mistake('Users.find: @Cacheable key returned null'));
      await expect(keyed.users.find(() => 1)).rejects.toEqual(
        mistake('Users.find: @Cacheable cannot convert its key to a string'),
      );
      expect(keyed.db.reads).toEqual([]);
    });
  });

  describe('writers reach generated keys', () => {
    const byMethod = (target, name, args) => `${target.constructor.name}/${name}/${JSON.stringify(args)}`;
    const GENERATORS = [
      ['default', undefined],
      ['simple', new SimpleKeyGenerator()],
      ['per-method', byMethod],
    ];

    describe.each(GENERATORS)('with %s keys', (_, keyGenerator) => {
      it.each([1, '1'])('evicts by the key %j, and nothing else', async (id) => {
        await start({}, { keyGenerator });
        const { db, users } = userService();
        await Promise.all([users.find(1), users.find(2)]);
        await users.change(id);
        expect([await users.find(1), await users.find(2)]).toEqual([row(1, 2), row(2)]);
        expect(db.reads).toHaveLength(3);
      });

      it('updates the only reader, even one that has never run', async () => {
        await start({}, { keyGenerator });
        const { db, users } = userService();
        await users.save(1);
        expect(await users.find(1)).toEqual(row(1, 2));
        await users.change(1);
        expect(await users.find(1)).toEqual(row(1, 3));
        expect(db.reads).toEqual([1]);
      });

      it('evicts from another class what this process has read', async () => {
        await start({}, { keyGenerator });
        const { db, users } = userService();
        class Admin {
          @CacheEvict({ cacheNames: 'users', key: '#id' })
          static async ban(id) {
            db.update(id);
          }

          @CachePut({ cacheNames: 'users', key: '#id' })
          async promote(id) {
            return db.update(id);
          }
        }
        await users.find(1);
        await Admin.ban(1);
        expect(await users.find(1)).toEqual(row(1, 2));
        await new Admin().promote(1);
        expect(await users.find(1)).toEqual(row(1, 3));
      });

      it('writes by the arguments when there is no key', async () => {
        await start({}, { keyGenerator });
        const next = counter();
        class Prices {
          @Cacheable('a')
          async find(_item, _currency) {
            return next();
          }

          @CachePut('a')
          async set(_item, _currency) {
            return 99;
          }

          @CacheEvict('a')
          async forget(_item, _currency) {}
        }
        const prices = new Prices();
        await prices.find({ sku: 1 }, 'EUR');
        await prices.find({ sku: 1 }, 'USD');
        await prices.set({ sku: 1 }, 'EUR');
        expect(await prices.find({ sku: 1 }, 'EUR')).toBe(99);
        await prices.forget({ sku: 1 }, 'EUR');
        expect([await prices.find({ sku: 1 }, 'EUR'), await prices.find({ sku: 1 }, 'USD')]).toEqual([3, 2]);
      });
    });

    it("evicts another class's entry, but never puts into it", async () => {
      await start();
      const { users } = userService();
      const next = counter();
      class Teachers {
        @Cacheable('users')
        async find(_id) {
          return `teacher ${next()}`;
        }
      }
      await new Teachers().find(1);
      await users.save(1);
      expect(await new Teachers().find(1)).toBe('teacher 2');
    });

    it.each([undefined, '#id'])('evicts when two readers take such arguments (one keyed by %s)', async (key) => {
      await start();
      const db = new Database();
      class People {
        @Cacheable({ cacheNames: 'a', key })
        async findById(id) {
          return db.read(id);
        }

        @Cacheable('a')
        async findByAge(age) {
          return `aged ${age}`;
        }

        @CachePut({ cacheNames: 'a', key: '#result.id' })
        async save(id) {
          return db.update(id);
        }
      }
      const people = new People();
      await people.findById(1);
      await people.save(1);
      expect([await people.findById(1), await people.findByAge(1)]).toEqual([row(1, 2), 'aged 1']);
    });

    it('fills no reader when another may be meant, whose further parameter is optional', async () => {
      await start();
      class People {
        @Cacheable('a')
        async findById(_id, _withPosts?) {}

        @Cacheable('a')
        async isAdmin(_id) {
          return false;
        }

        @CachePut({ cacheNames: 'a', key: '#result.id' })
        async save(id) {
          return { id };
        }
      }
      await new People().save(1);
      expect(await new People().isAdmin(1)).toBe(false);
    });

    it('evicts when the ttl of a put throws', async () => {
      await start();
      const { db, users } = userService();
      class Admin {
        @CachePut({ cacheNames: 'users', key: '#id', ttl: () => JSON.parse('{') })
        async save(id) {
          return db.update(id);
        }
      }
      await users.find(1);
      await expect(new Admin().save(1)).rejects.toThrow(/JSON/);
      expect(await users.find(1)).toEqual(row(1, 2));
    });

    it("reaches a generator's readers in two classes of one name, even if first called without this", async () => {
      const [first, second] = [userService(), userService()];
      const keyGenerator = (target, name, args) => [target.constructor === first.users.constructor, name, ...args];
      await start({}, { keyGenerator });
      await Promise.resolve(2).then(second.users.find);
      for (const { users } of [first, second]) await users.find(1);
      second.db.update(1);
      await first.users.change(1);
      expect(await second.users.find(1)).toEqual(row(1, 2));
    });

    it('still evicts after the key of an earlier write turned out to be null', async () => {
      await start();
      const { db, users } = userService();
      class Admin {
        @CachePut({ cacheNames: 'users', key: '#result.id' })
        @CacheEvict({ cacheNames: 'users', key: '#result?.email' })
        @CacheEvict({ cacheNames: 'users', key: '#id' })
        async ban(id) {
          db.update(id);
          return null;
        }
      }
      await users.find(1);
      await expect(new Admin().ban(1)).rejects.toEqual(mistake('Admin.ban: @CachePut key "#result.id"'));
      expect(await users.find(1)).toEqual(row(1, 2));
    });

    it('updates a reader whose neighbours take other arguments or read another cache', async () => {
      await start();
      class People {
        @Cacheable('a')
        async findById(_id) {
          return 'loaded';
        }

        @Cacheable('a')
        async findAll() {}

        @Cacheable('a')
        async search(_text, _page) {}

        @Cacheable('b')
        async findPhoto(_id) {}

        @CachePut({ cacheNames: 'a', key: '#p0' })
        async save(_id) {
          return 'saved';
        }
      }
      await new People().save(1);
      expect(await new People().findById(1)).toBe('saved');
    });

    it("holds an updated entry to its reader's tags, ttl and unless", async () => {
      await start();
      const { db, users } = userService({ tags: ['people'], ttl: '1m', unless: '#id == 3' });
      await users.save(1);
      await users.changeByTag(1);
      expect(await users.find(1)).toEqual(row(1, 3));
      await users.save(2);
      await users.find(2);
      expect(db.reads).toEqual([1]);
      await pass(2 * MINUTE);
      await users.save(3);
      await users.find(2);
      await users.find(3);
      expect(db.reads).toEqual([1, 2, 3]);
    });

    it("keeps a reader's tags on an entry that a put stores under their common key", async () => {
      await start();
      const { users } = userService({ key: '#id', tags: ['people'] });
      await users.save(1);
      await users.changeByTag(1);
      expect(await users.find(1)).toEqual(row(1, 3));
    });

    it("reaches a reader keyed by '#id' from a writer with no key", async () => {
      await start();
      const { db, users } = userService({ key: '#id' });
      class Admin {
        @CacheEvict('users')
        static async remove(_id) {}
      }
      await users.find(1);
      await Admin.remove(1);
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
    });

    it("reaches default keys from the cache's own evict and put", async () => {
      const cache = (await start()).getCache('users');
      const { db, users } = userService();
      await users.find(1);
      await cache.evict('1');
      await users.find(1);
      await cache.put('1', 'other');
      expect(await users.find(1)).toEqual(row(1));
      expect(db.reads).toEqual([1, 1, 1]);
    });
  });
});
