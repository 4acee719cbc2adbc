import { Cacheable, Caching } from 'hotspring';
import { eventually } from '../support';
import { counter, row } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';
import { userService } from './users';

describeManagers(({ remote, start, pass }) => {
  describe('hits and misses', () => {
    it('runs the method on a miss, and neither runs nor writes on a hit', async () => {
      const manager = await start();
      const { db, users } = userService();
      expect([await users.find(1), await users.find(1), await users.find(2)]).toEqual([row(1), row(1), row(2)]);
      expect(db.reads).toEqual([1, 2]);
      expect(manager.statistics().users).toMatchObject({ hits: 1, misses: 2, puts: 2 });
    });

    it('writes every named cache when all miss', async () => {
      const manager = await start();
      await userService({ cacheNames: ['a', 'b'], key: '#id' }).users.find(1);
      expect([await stored(manager, 'a', '1'), await stored(manager, 'b', '1')]).toEqual([row(1), row(1)]);
    });

    it('stops at the first cache that hits, and fills none of those before it', async () => {
      const manager = await start();
      const { db, users } = userService({ cacheNames: ['a', 'b', 'c'], key: '#id' });
      await manager.getCache('b').put('1', 'from b');
      await manager.getCache('c').put('1', 'from c');
      expect(await users.find(1)).toBe('from b');
      expect(manager.statistics().c.gets).toBe(0);
      expect(await stored(manager, 'a', '1')).toBeUndefined();
      expect(db.reads).toEqual([]);
    });

    it('treats several operations like several caches, each with its own key', async () => {
      const manager = await start();
      class Books {
        @Caching({
          cacheable: [
            { cacheNames: 'a', key: '#isbn' },
            { cacheNames: 'a', key: '#title' },
          ],
        })
        async find(isbn, title) {
          return `${isbn} ${title}`;
        }
      }
      await new Books().find('1', 'Emma');
      expect([await stored(manager, 'a', '1'), await stored(manager, 'a', 'Emma')]).toEqual(['1 Emma', '1 Emma']);
      expect(await new Books().find('2', 'Emma')).toBe('1 Emma');
      expect(await stored(manager, 'a', '2')).toBeUndefined();
    });

    it('stores nothing when the method throws, and passes on the same error', async () => {
      await start();
      const { db, users } = userService();
      db.failure = new Error('down');
      await expect(users.find(1)).rejects.toBe(db.failure);
      db.failure = undefined;
      expect(await users.find(1)).toEqual(row(1));
    });

    it('caches a call through this, a static method, and a promise from a method that is not async', async () => {
      await start();
      const next = counter();
      class Numbers {
        @Cacheable('a')
        static async shared() {
          return next();
        }

        @Cacheable('a')
        promised() {
          return Promise.resolve(next());
        }

        async twice() {
          return [await this.promised(), await this.promised().then((value) => value)];
        }
      }
      expect([await Numbers.shared(), await Numbers.shared()]).toEqual([1, 1]);
      expect(await new Numbers().twice()).toEqual([2, 2]);
    });
  });

  describe('condition and unless', () => {
    it('evaluates the condition once, and nothing else when it is false', async () => {
      const manager = await start();
      const [condition, key, unless] = [jest.fn(({ args: [id] }) => id > 1), jest.fn(() => 'k'), jest.fn()];
      const { db, users } = userService({ condition, key, unless });
      await users.find(1);
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
      expect([key.mock.calls, unless.mock.calls, manager.statistics().users.gets]).toEqual([[], [], 0]);
      await users.find(2);
      // A method that begins a round trip late has its key checked once more.
      expect([condition, key, unless].map((fn) => fn.mock.calls.length)).toEqual([3, remote ? 2 : 1, 1]);
    });

    it('gives functions the call, with a result only after the method', async () => {
      await start();
      const seen = {};
      const note = (name, answer) => (call) => ((seen[name] = { ...call }), answer);
      const { users } = userService({
        key: note('key', 'k'),
        condition: note('condition', true),
        exists: note('exists', true),
        unless: note('unless', false),
        ttl: note('ttl', '1m'),
        tags: note('tags', 't'),
      });
      await users.find(1);
      const before = { args: [1], target: users, methodName: 'find' };
      const after = { ...before, result: row(1) };
      expect(seen).toStrictEqual({
        key: before,
        condition: before,
        exists: before,
        unless: after,
        ttl: after,
        tags: after,
      });
    });

    it('lets unless block the write, but not a hit', async () => {
      const manager = await start();
      const { db, users } = userService({ key: '#id', unless: '#result.id == 1' });
      await users.find(1);
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
      await manager.getCache('users').put('1', row(1, 7));
      expect(await users.find(1)).toEqual(row(1, 7));
    });

    it.each([
      ["'yes'", 1],
      ["'off'", 2],
      ["''", 2],
      ['null', 2],
    ])('converts the condition %s as Spring does', async (condition, reads) => {
      await start();
      const { db, users } = userService({ condition });
      await users.find(1);
      await users.find(1);
      expect(db.reads).toHaveLength(reads);
    });

    it('refuses a number as a condition', async () => {
      await start();
      await expect(userService({ condition: '#id' }).users.find(1)).rejects.toEqual(
        mistake('Users.find: @Cacheable condition "#id" gives'),
      );
    });

    it('leaves the key free for others when an option throws after the method', async () => {
      await start();
      const unless = jest.fn().mockImplementationOnce(() => JSON.parse('{'));
      const { users } = userService({ unless });
      await expect(users.find(1)).rejects.toThrow(/JSON/);
      expect(await users.find(1)).toEqual(row(1));
    });
  });

  describe('ttl', () => {
    it("wins over the cache's", async () => {
      await start({ caches: { users: '1h' } });
      const { db, users } = userService({ ttl: '10m' });
      await users.find(1);
      await pass(9 * MINUTE);
      await users.find(1);
      expect(db.reads).toEqual([1]);
      await pass(2 * MINUTE);
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
    });

    it('may come from the result, where zero stores nothing', async () => {
      await start();
      const { db, users } = userService({ ttl: ({ result }) => [0, '1m', 'never'][result.id - 1] });
      const findAll = async () => [await users.find(1), await users.find(2), await users.find(3)];
      await findAll();
      await findAll();
      await pass(2 * MINUTE);
      await findAll();
      expect(db.reads).toEqual([1, 2, 3, 1, 1, 2]);
    });
  });

  describe('exists', () => {
    it.each([
      ['synchronous', ({ args: [id] }) => id === 1],
      ['asynchronous', async ({ args: [id] }) => id === 1],
    ])('is asked on a miss, and on false the call gives null (%s)', async (_, answer) => {
      const manager = await start();
      const exists = jest.fn(answer);
      const { db, users } = userService({ exists });
      expect([await users.find(1), await users.find(1), await users.find(2)]).toEqual([row(1), row(1), null]);
      expect([db.reads, exists.mock.calls.length, manager.statistics().users.puts]).toEqual([[1], 2, 1]);
    });

    it('fails the call with its own error, and when it gives no boolean', async () => {
      await start();
      const error = new Error('no filter');
      await expect(userService({ exists: () => Promise.reject(error) }).users.find(1)).rejects.toBe(error);
      await expect(userService({ exists: () => {} }).users.find(1)).rejects.toEqual(mistake('exists must return true'));
    });
  });

  describe('sync', () => {
    it.each([{}, { unless: '#result == null' }, { cacheNames: ['a', 'b'] }, { tags: ['people'] }])(
      'runs the method once for callers that miss together, with %j',
      async (options) => {
        await start();
        const { db, users } = userService(options);
        const found = await Promise.all(Array.from({ length: 50 }, () => users.find(1)));
        expect(found).toEqual(Array(50).fill(row(1)));
        expect(db.reads).toEqual([1]);
      },
    );

    it('lets each caller load when it is false', async () => {
      await start();
      const { db, users } = userService({ sync: false });
      const pauses = [db.pauseNextRead(), db.pauseNextRead(), db.pauseNextRead()];
      const calls = pauses.map(() => users.find(1));
      await Promise.all(pauses.map((pause) => pause.started));
      for (const pause of pauses) pause.resume();
      await Promise.all(calls);
      await users.find(1);
      expect(db.reads).toEqual([1, 1, 1]);
    });

    it("does not fail the waiters with the first caller's error", async () => {
      const manager = await start();
      const { db, users } = userService();
      const load = db.pauseNextRead();
      const first = users.find(1);
      await load.started;
      const waiters = [users.find(1), users.find(1)];
      await eventually(() => expect(manager.statistics().users.misses).toBe(3));
      load.fail(new Error('aborted'));
      await expect(first).rejects.toThrow('aborted');
      expect(await Promise.all(waiters)).toEqual([row(1), row(1)]);
      expect(db.reads).toEqual([1, 1]);
    });

    it('does not delay one key for another', async () => {
      await start();
      const { db, users } = userService();
      const load = db.pauseNextRead();
      const slow = users.find(1);
      await load.started;
      expect(await users.find(2)).toEqual(row(2));
      load.resume();
      await slow;
    });

    it('never makes a method wait for itself, or for a method that it calls', async () => {
      await start({ defaults: { maxWait: '1h' } });
      class Nested {
        @Cacheable({ cacheNames: 'a', key: "'same'" })
        async outer(depth) {
          await null;
          return `outer ${depth > 0 ? await this.outer(depth - 1) : await this.inner()}`;
        }

        @Cacheable({ cacheNames: 'a', key: "'same'" })
        async inner() {
          return 'inner';
        }
      }
      expect([await new Nested().outer(1), await new Nested().outer(0)]).toEqual(Array(2).fill('outer outer inner'));
    });
  });
});
