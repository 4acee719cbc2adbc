import { CacheEvict, CachePut, Caching, withCacheTransaction } from 'hotspring';
import { deferred, eventually } from '../../support';
import { describeManagers, stored } from '../managers';

const ROLLBACK = new Error('Rolled back');
const PUT = { cacheNames: 'a', key: '#id' };

function writerOf(decorator, body) {
  class Rows {
    @decorator
    async write(id) {
      return body(id);
    }
  }
  return new Rows();
}

describeManagers(({ start, remote }) => {
  describe("a put's method", () => {
    it.each([
      ['alone', CachePut(PUT)],
      ['with tags, in two caches', CachePut({ ...PUT, cacheNames: ['a', 'b'], tags: ['rows'] })],
      ['beside an eviction', Caching({ put: [PUT], evict: [{ cacheNames: 'b', allEntries: true }] })],
      ['beside a read', Caching({ put: [PUT], cacheable: [{ cacheNames: 'b' }] })],
      ['beside a read of the same key', Caching({ put: [PUT], cacheable: [PUT] })],
    ])('starts in the call %s, and its result is stored', async (_, decorator) => {
      const manager = await start();
      const body = jest.fn((id) => ({ id }));
      const call = writerOf(decorator, body).write(1);
      expect(body).toHaveBeenCalledTimes(1);
      await call;
      expect(await stored(manager, 'a', '1')).toEqual({ id: 1 });
    });

    it('waits for a read beside it only if that has exists, which may rule it out', async () => {
      const manager = await start();
      const body = jest.fn((id) => id);
      const cacheable = [{ cacheNames: 'b', exists: ({ args: [id] }) => id === 1 }];
      const rows = writerOf(Caching({ put: [PUT], cacheable }), body);
      expect([await rows.write(1), await rows.write(2), body.mock.calls]).toEqual([1, null, [[1]]]);
      expect([await stored(manager, 'a', '1'), await stored(manager, 'a', '2')]).toEqual([1, undefined]);
    });

    it('leaves a read beside it no value that an eviction has overtaken', async () => {
      const manager = await start();
      const end = deferred();
      const call = writerOf(Caching({ put: [PUT], cacheable: [{ cacheNames: 'b' }] }), () => end.promise).write(1);
      await manager.getCache('b').evict('1');
      end.resolve('old');
      await call;
      expect([await stored(manager, 'a', '1'), await stored(manager, 'b', 'Rows.write:1')]).toEqual(['old', undefined]);
    });

    it('starts a query that it returns in the order in which the caller does', async () => {
      await start();
      const started = [];
      const query = (name) => ({ toSQL() {}, then: (resolve) => (started.push(name), resolve(name)) });
      class Rows {
        @CachePut(PUT)
        save(id) {
          return query(`save ${id}`);
        }
      }
      await Promise.all([new Rows().save(1), query('remove 1')]);
      expect(started).toEqual(['save 1', 'remove 1']);
    });

    it.each([
      ['an argument', (row) => row],
      ['part of an argument', (row) => ({ ...row })],
    ])('has nothing stored if it returns %s that its caller has gone on to change', async (_, body) => {
      const manager = await start();
      const row = { id: 1, names: ['saved'] };
      const call = writerOf(CachePut({ cacheNames: 'a', key: '#result.id' }), body).write(row);
      row.names.push('draft');
      await call;
      expect(await stored(manager, 'a', '1')).toBeUndefined();
    });

    it('has nothing stored if it ends after its transaction has rolled back', async () => {
      const manager = await start();
      await manager.getCache('a').put('1', 'old');
      const end = deferred();
      let call;
      const transaction = withCacheTransaction(() => {
        call = writerOf(CachePut(PUT), () => end.promise).write(1);
        throw ROLLBACK;
      });
      await expect(transaction).rejects.toBe(ROLLBACK);
      end.resolve('undone');
      expect([await call, await stored(manager, 'a', '1')]).toEqual(['undone', undefined]);
    });

    it.each([
      ['a method', () => writerOf(CachePut(PUT), () => 'undone').write(1)],
      ["the cache's own put", (cache) => cache.put('1', 'undone')],
    ])('has nothing stored if it is %s that a rolled-back transaction has yet to call', async (_, put) => {
      const manager = await start();
      const cache = manager.getCache('a');
      await cache.put('1', 'old');
      const saved = deferred();
      let sibling;
      const transaction = withCacheTransaction(() => {
        sibling = saved.promise.then(() => put(cache));
        return Promise.all([sibling, Promise.reject(ROLLBACK)]);
      });
      await expect(transaction).rejects.toBe(ROLLBACK);
      saved.resolve();
      await sibling;
      expect(await stored(manager, 'a', '1')).toBeUndefined();
    });
  });

  describe.each([
    ['a put', CachePut(PUT)],
    ['an eviction', CacheEvict(PUT)],
    ['an eviction before the method', CacheEvict({ ...PUT, beforeInvocation: true })],
  ])('%s that announces itself', (_, decorator) => {
    async function outcomeIn(around) {
      await start({ defaults: { strict: true } });
      const body = jest.fn(() => 'written');
      let outcome;
      const write = () => (outcome = writerOf(decorator, body).write(1).catch(String));
      await around(write).catch((error) => expect(error).toBe(ROLLBACK));
      return [await outcome, body.mock.calls.length];
    }
    const failing = (write) => withCacheTransaction(() => Promise.all([write(), Promise.reject(ROLLBACK)]));

    it.each([
      ['its transaction', failing],
      ['a savepoint around it', (write) => withCacheTransaction(() => failing(write))],
    ])('does not run its method after %s has rolled back', async (_, around) => {
      const refusal = expect.stringContaining('Rows.write did not run, as the transaction around it rolled back');
      expect(await outcomeIn(around)).toEqual(remote ? [refusal, 0] : ['written', 1]);
    });

    it('runs its method if only a savepoint beside it has rolled back', async () => {
      const beside = (write) => withCacheTransaction(() => Promise.allSettled([write(), failing(() => {})]));
      expect(await outcomeIn(beside)).toEqual(['written', 1]);
    });
  });

  it('starts the methods of strict writes in the order of their calls', async () => {
    await start({ defaults: { strict: true } });
    const started = [];
    const writers = [CacheEvict(PUT), CachePut({ cacheNames: 'a', key: '#result' }), CacheEvict({ tags: ['rows'] })];
    await Promise.all(writers.map((decorator, at) => writerOf(decorator, () => started.push(at)).write(1)));
    expect(started).toEqual([0, 1, 2]);
  });

  it.each([
    ['at once', (result) => result],
    ['as a promise', async (result) => result],
  ])("evicts when a SQLite query's run() gives its result %s", async (_, give) => {
    const manager = await start();
    const query = { toSQL() {}, then() {}, all() {}, get() {}, run: () => give({ changes: 1 }) };
    class Rows {
      @CachePut(PUT)
      update(id) {
        return id && query;
      }
    }
    await manager.getCache('a').put('1', 'old');
    const result = new Rows().update(1).run();
    expect(['then' in result, await result]).toEqual(['then' in give({}), { changes: 1 }]);
    await eventually(async () => expect(await stored(manager, 'a', '1')).toBeUndefined());
  });
});
