import { Cacheable, CacheConfig, CacheEvict, Caching } from 'hotspring';
import { counter, row } from './database';
import { describeManagers, mistake, stored } from './managers';
import { userService } from './users';

describeManagers(({ start, create, remote }) => {
  const usedCaches = (manager) => manager.getCacheNames().filter((name) => manager.statistics()[name].gets > 0);
  const isCached = async (call) => (await call()) === (await call());

  describe('resolving caches', () => {
    it("takes the operation's manager, given itself or by name, before the default", async () => {
      const other = await create();
      const manager = await start({}, { cacheManagers: { other } });
      await userService({ cacheNames: 'a', cacheManager: other }).users.find(1);
      await userService({ cacheNames: 'b', cacheManager: 'other' }).users.find(1);
      expect([usedCaches(other), usedCaches(manager)]).toEqual([['a', 'b'], []]);
    });

    it('asks a resolver on every call, and lets it ignore the names', async () => {
      const resolveCaches = jest.fn(({ args: [id] }) => [manager.getCache(`shard${id}`)]);
      const manager = await start({}, { cacheResolvers: { shards: { resolveCaches } } });
      const { db, users } = userService({ cacheResolver: 'shards' });
      await users.find(1);
      await users.find(1);
      const context = { target: users, methodName: 'find', args: [1], cacheNames: ['users'], operation: 'cacheable' };
      // A method that starts late has its caches checked again.
      expect(resolveCaches.mock.calls).toEqual(Array(remote ? 3 : 2).fill([context]));
      expect([db.reads, usedCaches(manager)]).toEqual([[1], ['shard1']]);
    });

    it('uses the default resolver for reads and writes, unless the operation has a manager', async () => {
      const other = await create();
      const manager = await start({}, { cacheResolver: ({ cacheNames }) => cacheNames.map((name) => `eu.${name}`) });
      const { db, users } = userService();
      await users.save(1);
      expect([await users.find(1), db.reads]).toEqual([row(1, 2), []]);
      await userService({ cacheManager: other }).users.find(1);
      expect([usedCaches(manager), usedCaches(other)]).toEqual([['eu.users'], ['users']]);
    });

    it.each([
      [{ cacheNames: [] }, 'names no cache'],
      [{ cacheResolver: () => [] }, 'cacheResolver returned no cache'],
      [{ cacheResolver: () => undefined }, 'cacheResolver returned undefined'],
      [{ cacheNames: 'typo', condition: 'false' }, 'cacheNames has "typo", which its manager does not know'],
      [{ cacheManager: 'typo' }, 'cacheManager "typo" is unknown. Add it to @EnableCaching({ cacheManagers })'],
      [{ cacheResolver: 'typo' }, 'cacheResolver "typo" is unknown'],
      [{ keyGenerator: 'toString' }, 'keyGenerator "toString" is unknown'],
    ])('rejects every call with %j', async (options, message) => {
      await start({ caches: { users: '1m' }, allowUnknownCaches: false });
      const { db, users } = userService(options);
      await expect(users.find(1)).rejects.toEqual(mistake(`Users.find: @Cacheable ${message}`));
      await expect(users.find(1)).rejects.toEqual(mistake(message));
      expect(db.reads).toEqual([]);
    });
  });

  describe('an operation on a class', () => {
    it('applies to the async methods that it declares, lifecycle hooks aside', async () => {
      await start();
      const next = counter();
      class Base {
        async inherited() {
          return next();
        }
      }
      @Cacheable('a')
      class Service extends Base {
        static async shared() {
          return next();
        }

        get property() {
          throw new Error('An accessor must not be read.');
        }

        async declared() {
          return next();
        }

        plain() {
          return next();
        }

        async onModuleInit() {
          return next();
        }
      }
      const service = new Service();
      const cached = [];
      for (const name of ['inherited', 'declared', 'plain', 'onModuleInit']) {
        if (await isCached(() => service[name]())) cached.push(name);
      }
      expect([cached, await isCached(() => Service.shared())]).toEqual([['declared'], true]);
    });

    it("is replaced by a method's own, even an empty @Caching", async () => {
      const manager = await start();
      const next = counter();
      @Cacheable('a')
      class Service {
        @Cacheable('b')
        async own() {}

        @Caching()
        async never() {
          return next();
        }
      }
      await new Service().own();
      expect([await isCached(() => new Service().never()), usedCaches(manager)]).toEqual([false, ['b']]);
    });

    it('stacks with others, and takes a @CacheConfig from above or below', async () => {
      const manager = await start();
      await manager.getCache('b').put('1', 'old');
      @Cacheable({ key: '#id' })
      @CacheConfig('a')
      @CacheEvict('b')
      class Service {
        async find(id) {
          return id;
        }
      }
      await new Service().find(1);
      expect([await stored(manager, 'a', '1'), await stored(manager, 'b', '1')]).toEqual([1, undefined]);
    });

    it('reaches the methods of a subclass that has a class decorator', async () => {
      const manager = await start();
      @Cacheable()
      class Base {}
      @CacheConfig('a')
      class Child extends Base {
        async added() {
          return 'added';
        }
      }
      await new Child().added();
      expect(await stored(manager, 'a', 'Child.added:')).toBe('added');
    });
  });

  describe('an overriding method', () => {
    const family = () => {
      const next = counter();
      @CacheConfig('parent')
      class Parent {
        @Cacheable()
        async find(id) {
          return `parent ${id} ${next()}`;
        }
      }
      return { Parent, next };
    };

    it("inherits the parent's operations, with its own class's @CacheConfig", async () => {
      const manager = await start();
      const { Parent, next } = family();
      @CacheConfig('child')
      class Child extends Parent {
        async find() {
          return next();
        }
      }
      expect([await isCached(() => new Child().find(1)), usedCaches(manager)]).toEqual([true, ['child']]);
    });

    it('is cached only through super in a subclass with no decorator', async () => {
      await start();
      const { Parent, next } = family();
      class Child extends Parent {
        async find(id) {
          return [await super.find(id), next()];
        }
      }
      await new Child().find(1);
      expect(await new Child().find(1)).toEqual(['parent 1 1', 3]);
    });

    it('uses only its own operations if it has any', async () => {
      const manager = await start();
      class Child extends family().Parent {
        @Cacheable('own')
        async find() {}
      }
      await new Child().find(1);
      expect(usedCaches(manager)).toEqual(['own']);
    });

    it("never takes the parent's entry, from a super call, for its own", async () => {
      await start();
      class Child extends family().Parent {
        @Cacheable()
        async find(id) {
          return `child of ${await super.find(id + 1)}`;
        }
      }
      const child = new Child();
      expect([await child.find(1), await child.find(2)]).toEqual(['child of parent 2 1', 'child of parent 3 2']);
    });
  });

  describe('@CacheConfig', () => {
    it('caches nothing by itself, and fills in only what an operation leaves out', async () => {
      const manager = await start();
      @CacheConfig({ value: 'a', keyGenerator: () => 'generated' })
      class Service {
        async bare() {}

        @Cacheable()
        async filled() {
          return 1;
        }

        @Cacheable({ cacheNames: 'b', key: "'own'" })
        async own() {
          return 2;
        }
      }
      for (const name of ['bare', 'filled', 'own']) await new Service()[name]();
      expect(manager.statistics()).toMatchObject({ a: { puts: 1 }, b: { puts: 1 } });
      expect([await stored(manager, 'a', 'generated'), await stored(manager, 'b', 'own')]).toEqual([1, 2]);
    });

    it("prefers its resolver to its manager, and an operation's manager to both", async () => {
      const [manager, configured, own] = [await start(), await create(), await create()];
      @CacheConfig({ cacheNames: 'a', cacheManager: configured, cacheResolver: () => manager.getCache('resolved') })
      class Service {
        @Cacheable()
        async one() {}

        @Cacheable({ cacheManager: own })
        async two() {}
      }
      await new Service().one();
      await new Service().two();
      expect([manager, configured, own].map(usedCaches)).toEqual([['resolved'], [], ['a']]);
    });

    it('is the nearest at or above the declaring class, taken whole', async () => {
      const manager = await start();
      @CacheConfig({ cacheNames: 'top', keyGenerator: (_, name) => name })
      class Top {
        @Cacheable()
        async first() {
          return 1;
        }
      }
      class Middle extends Top {
        @Cacheable()
        async second() {
          return 2;
        }
      }
      @CacheConfig('bottom')
      class Bottom extends Middle {
        @Cacheable()
        async third() {
          return 3;
        }
      }
      for (const name of ['first', 'second', 'third']) await new Bottom()[name]();
      const places = [
        ['top', 'first'],
        ['top', 'second'],
        ['bottom', 'Bottom.third:'],
      ];
      expect(await Promise.all(places.map(([name, key]) => stored(manager, name, key)))).toEqual([1, 2, 3]);
    });
  });
});
