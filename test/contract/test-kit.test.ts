import { AsyncLocalStorage } from 'node:async_hooks';
import { Cacheable, cached, CacheEvict, CachePut, withCacheTransaction } from 'hotspring';
import { enableTestCaching } from 'hotspring/testing';
import { lastValueFrom, of, toArray } from 'rxjs';
import { deferred } from '../support';
import { counter, Database, row } from './database';
import { describeManagers } from './managers';
import { batchService, EVICTIONS, userService } from './users';

const mismatch = (...texts) => ({
  name: 'CacheMismatchError',
  message: { asymmetricMatch: (message) => texts.every((text) => message.includes(text)) },
});

describeManagers(({ create, pass, remote }) => {
  async function open(defaults = {}, options = {}) {
    const cacheManager = await create({ defaults });
    const caching = enableTestCaching({ cacheManager, ...options });
    const problems = () =>
      caching.close().then(
        () => [],
        (error) => error.errors,
      );
    return { cacheManager, problems };
  }

  describe('enableTestCaching', () => {
    it('rejects a stale hit, however often it has been a good one, and then close', async () => {
      const { problems } = await open();
      const { db, users } = userService();
      for (let call = 0; call < 5; call++) expect(await users.find(1)).toEqual(row(1));
      expect(db.reads).toHaveLength(5);
      db.update(1);
      const stale = mismatch('Users.find', '"Users.find:1"', 'result.version');
      await expect(users.find(1)).rejects.toMatchObject(stale);
      expect(await problems()).toMatchObject([stale]);
    });

    it.each(EVICTIONS)('finds nothing wrong after %s', async (write) => {
      const { cacheManager, problems } = await open();
      const { users } = userService({ tags: ['people'] });
      await users.find(1);
      await users[write](1);
      expect([await users.find(1), await users.find(1)]).toEqual([row(1, 2), row(1, 2)]);
      expect(cacheManager.statistics().users.verified).toBeGreaterThan(0);
      expect(await problems()).toEqual([]);
    });

    it("runs a batch's method once for its hits, and finds a row that has come into being", async () => {
      const { problems } = await open();
      const { db, batches } = batchService();
      await batches.findAll([1, 404]);
      expect(await batches.findAll([1, 2, 404])).toEqual([row(1), row(2)]);
      expect(db.reads).toEqual([[1, 404], [2], [1, 404]]);
      db.update(404);
      await expect(batches.findAll([1, 404])).rejects.toMatchObject(mismatch('Batches.findAll', '"404"'));
      expect(await problems()).toHaveLength(1);
    });

    it('checks a function, getOrLoad and the second cache of a method', async () => {
      const { cacheManager, problems } = await open();
      const next = counter();
      const count = cached(async () => next(), { cacheNames: ['a', 'b'], name: 'count' });
      await count();
      await cacheManager.getCache('a').clear();
      await expect(count()).rejects.toMatchObject(mismatch('count now', 'cache "b"'));
      const load = async () => cacheManager.getCache('a').getOrLoad('k', next);
      await load();
      await expect(load()).rejects.toMatchObject(mismatch('getOrLoad', '"k"'));
      expect(await problems()).toHaveLength(2);
    });

    it.each([[[1]], [[1, 2]]])('checks an Observable that emits %j', async (values) => {
      const { problems } = await open();
      const emitted = [...values];
      const numbers = cached(() => of(...emitted), { cacheNames: 'a', name: 'numbers', observable: true });
      const read = () => lastValueFrom(numbers().pipe(toArray()));
      expect([await read(), await read()]).toEqual([values, values]);
      emitted[0]++;
      await expect(read()).rejects.toMatchObject(mismatch('numbers now'));
      expect(await problems()).toHaveLength(1);
    });

    it('rejects a hit whose method now throws, as for a row that was deleted', async () => {
      const { problems } = await open();
      const { db, users } = userService();
      await users.find(1);
      db.failure = new RangeError('no such row');
      await expect(users.find(1)).rejects.toMatchObject({ ...mismatch('throws RangeError'), cause: db.failure });
      expect(await problems()).toHaveLength(1);
    });

    it('finds a put whose value is not what the reader gives', async () => {
      const { problems } = await open();
      class Users {
        @Cacheable({ cacheNames: 'users', key: '#id' })
        async find(id) {
          return { id, name: 'Ada', roles: ['admin'] };
        }

        @CachePut({ cacheNames: 'users', key: '#id' })
        async rename(id) {
          return { id, name: 'Ada' };
        }
      }
      await new Users().rename(1);
      await expect(new Users().find(1)).rejects.toMatchObject(mismatch('result.roles'));
      expect(await problems()).toHaveLength(1);
    });

    it("finds a caller that has joined another's load and would have got another answer", async () => {
      const { problems } = await open();
      const [user, gate] = [new AsyncLocalStorage(), deferred()];
      const me = cached(async () => (await gate.promise, user.getStore()), { cacheNames: 'users', name: 'me' });
      const calls = Promise.allSettled(['ada', 'grace'].map((name) => user.run(name, me)));
      setImmediate(gate.resolve);
      const advice = "verify: { rate: 0, ignore: ['**'] }";
      expect(await calls).toMatchObject([{ value: 'ada' }, { reason: mismatch('me now', advice) }]);
      expect(await problems()).toHaveLength(1);
    });

    it('names only the inner method whose entry is stale', async () => {
      const { problems } = await open();
      const { db, users } = userService();
      const profile = cached(async (id) => users.find(id), { cacheNames: 'profiles', name: 'profile' });
      await profile(1);
      db.update(1);
      await expect(profile(1)).rejects.toMatchObject(mismatch('Users.find'));
      expect(await problems()).toHaveLength(1);
    });

    it('compares each entry of a recursive method once for a call', async () => {
      const { problems } = await open();
      let runs = 0;
      class Numbers {
        @Cacheable('numbers')
        async fibonacci(n) {
          runs++;
          return n < 2 ? n : (await this.fibonacci(n - 1)) + (await this.fibonacci(n - 2));
        }
      }
      expect(await new Numbers().fibonacci(25)).toBe(75_025);
      runs = 0;
      await new Numbers().fibonacci(25);
      expect([runs, await problems()]).toEqual([26, []]);
    });

    it("finds a stale hit in a writer's own method", async () => {
      const { problems } = await open();
      const db = new Database();
      class Users {
        @Cacheable('users')
        async find(id) {
          return db.read(id);
        }

        @CacheEvict('users')
        async update(id) {
          db.update(id);
          return this.find(id);
        }
      }
      await new Users().find(1);
      await expect(new Users().update(1)).rejects.toMatchObject(mismatch('Users.find'));
      expect(await problems()).toHaveLength(1);
    });

    it.each([
      ['a slow put', (users, gate) => users.save(1, gate)],
      ['a slow transaction', (users, gate) => withCacheTransaction(() => users.change(1).then(() => gate))],
      ['one with a tag', (users, gate) => withCacheTransaction(() => users.changeByTag(1).then(() => gate))],
    ])('lets a hit pass that races with %s', async (_, write) => {
      const { problems } = await open();
      const { users } = userService({ tags: ['people'] });
      const gate = deferred();
      await users.find(1);
      const writing = write(users, gate.promise);
      await new Promise(setImmediate);
      expect(await users.find(1)).toEqual(row(1));
      gate.resolve();
      await writing;
      expect([await users.find(1), await problems()]).toEqual([row(1, 2), []]);
    });

    it('lets a hit pass whose entry is evicted while its method runs', async () => {
      const { problems } = await open();
      const [started, gate] = [deferred(), deferred()];
      const { db, users } = userService({ key: '#id' });
      await users.find(1);
      const find = async (id) => (started.resolve(), await gate.promise, db.read(id));
      const hit = cached(find, { cacheNames: 'users', key: '#id', name: 'slowFind' })(1);
      await started.promise;
      await users.change(1);
      gate.resolve();
      expect([await hit, await problems()]).toEqual([row(1), []]);
    });

    it('is not deterred by a slow write to another cache', async () => {
      const { problems } = await open();
      const { db, users } = userService({ cacheNames: 'others' });
      const gate = deferred();
      await users.find(1);
      const writing = users.save(1, gate.promise);
      await expect(users.find(1)).rejects.toMatchObject(mismatch('"others"'));
      gate.resolve();
      await writing;
      expect([db.reads, (await problems()).length]).toEqual([[1, 1], 1]);
    });

    it('lets close wait for a call that nobody awaits', async () => {
      const { problems } = await open();
      const { db, users } = userService();
      await users.find(1);
      db.update(1);
      const check = db.pauseNextRead();
      users.find(1).catch(() => {});
      await check.started;
      const closing = problems();
      check.resume();
      expect(await closing).toHaveLength(1);
    });

    it('lets a value pass that is served past its TTL on purpose', async () => {
      const { problems } = await open({ ttl: '1m', staleWhileRevalidate: '1h' });
      const { db, users } = userService();
      await users.find(1);
      db.update(1);
      await pass(90_000);
      expect([await users.find(1), await problems()]).toEqual([row(1), []]);
    });

    it("keeps to a cache's own ignore, and takes the place of its verify", async () => {
      const { problems } = await open({ verify: { rate: 1, ignore: ['**'] } });
      const { db, users } = userService();
      await users.find(1);
      db.update(1);
      expect([await users.find(1), await problems(), db.reads]).toEqual([row(1), [], [1]]);
    });

    it('ends with close', async () => {
      const cacheManager = await create();
      const { db, users } = userService({ cacheManager });
      await enableTestCaching().close();
      await users.find(1);
      db.update(1);
      expect(await users.find(1)).toEqual(row(1));
    });

    if (remote) return;

    it('keeps a synchronous method synchronous, also under fake timers', async () => {
      const { problems } = await open();
      const rates = { euro: 1 };
      class Rates {
        @Cacheable('rates')
        of(name) {
          return rates[name];
        }
      }
      jest.useFakeTimers({ doNotFake: ['Date'] });
      expect([new Rates().of('euro'), new Rates().of('euro')]).toEqual([1, 1]);
      rates.euro = 2;
      expect(() => new Rates().of('euro')).toThrow('Rates.of now returns a different value');
      expect(await problems().finally(() => jest.useRealTimers())).toHaveLength(1);
    });
  });
});
