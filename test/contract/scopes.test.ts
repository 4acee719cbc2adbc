import { withCacheRefresh, withCacheTransaction, withoutCache } from 'hotspring';
import { deferred } from '../support';
import { row } from './database';
import { describeManagers } from './managers';
import { batchService, EVICTIONS, userService } from './users';

/** Runs `inside` in a transaction, which then stays open until `commit` or `rollBack`. */
async function begin(inside) {
  const [ran, end] = [deferred(), deferred()];
  const transaction = withCacheTransaction(async () => {
    ran.resolve(await inside());
    await end.promise;
  });
  return {
    result: await Promise.race([ran.promise, transaction]),
    commit: () => (end.resolve(), transaction),
    rollBack: () => (end.reject(new Error('rolled back')), expect(transaction).rejects.toThrow('rolled back')),
  };
}

describeManagers(({ start }) => {
  const startWarm = async () => {
    const manager = await start();
    const service = userService({ tags: ['people'] });
    await service.users.find(1);
    return { manager, ...service };
  };

  describe('withCacheTransaction', () => {
    it.each(EVICTIONS)('applies %s at the end, and hides what it touched from the inside', async (eviction) => {
      const { users } = await startWarm();
      const { result, commit } = await begin(async () => (await users[eviction](1), users.find(1)));
      expect([result, await users.find(1)]).toEqual([row(1, 2), row(1)]);
      await commit();
      expect(await users.find(1)).toEqual(row(1, 2));
    });

    it('stores no put of a nested scope that rejected, but its own', async () => {
      const { db, users } = await startWarm();
      await withCacheTransaction(async () => {
        await users.save(2);
        await withCacheTransaction(() => users.save(1).then(() => Promise.reject(new Error()))).catch(() => {});
        await users.save(3);
      });
      for (const id of [1, 2, 3]) await users.find(id);
      expect(db.reads).toEqual([1, 1]);
    });

    it('stores no put that ends after its nested scope rejected', async () => {
      const { db, users } = await startWarm();
      await withCacheTransaction(async () => {
        const end = deferred();
        let saving;
        await withCacheTransaction(() => {
          saving = users.save(1, end.promise);
          throw new Error();
        }).catch(() => end.resolve());
        await saving;
      });
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
    });

    it('stores the last of its puts on a key', async () => {
      const { db, users } = await startWarm();
      expect(await withCacheTransaction(async () => (await users.save(1), users.save(1)))).toEqual(row(1, 3));
      expect([await users.find(1), db.reads]).toEqual([row(1, 3), [1]]);
    });

    it('evicts what it touched, and stores nothing, when it rejects', async () => {
      const { db, users } = await startWarm();
      await (await begin(() => users.save(1))).rollBack();
      await users.find(1);
      expect(db.reads).toEqual([1, 1]);
    });

    it('hits untouched entries, but stores no miss', async () => {
      const { db, users } = await startWarm();
      await withCacheTransaction(() => Promise.all([users.find(1), users.find(2), users.find(2)]));
      await users.find(2);
      expect(db.reads).toEqual([1, 2, 2, 2]);
    });

    it('does not store a put that a write from outside overtook', async () => {
      const { users } = await startWarm();
      const { commit } = await begin(() => users.save(1));
      await users.save(1);
      await commit();
      expect(await users.find(1)).toEqual(row(1, 3));
    });

    it('joins the outermost, and applies a write after the end at once', async () => {
      const { users } = await startWarm();
      const go = deferred();
      let late;
      const { commit } = await begin(async () => {
        await withCacheTransaction(() => users.change(1));
        late = go.promise.then(() => users.change(1));
      });
      expect(await users.find(1)).toEqual(row(1));
      await commit();
      expect(await users.find(1)).toEqual(row(1, 2));
      go.resolve();
      await late;
      expect(await users.find(1)).toEqual(row(1, 3));
    });

    it("defers the cache's own writes too", async () => {
      const cache = (await start()).getCache('a');
      const { commit } = await begin(() => cache.put('k', 1));
      expect(await cache.get('k')).toBeUndefined();
      await commit();
      expect(await cache.get('k')).toEqual({ value: 1 });
    });
  });

  describe('withCacheRefresh', () => {
    it('reloads and stores, while others keep getting the old value', async () => {
      const { db, users } = await startWarm();
      db.update(1);
      const load = db.pauseNextRead();
      const refresh = withCacheRefresh(() => users.find(1));
      await load.started;
      expect(await users.find(1)).toEqual(row(1));
      load.resume();
      expect([await refresh, await users.find(1), db.reads]).toEqual([row(1, 2), row(1, 2), [1, 1]]);
    });

    it.each(EVICTIONS)('drops a refresh that %s overtook', async (eviction) => {
      const { db, users } = await startWarm();
      const load = db.pauseNextRead();
      const refresh = withCacheRefresh(() => users.find(1));
      await load.started;
      await users[eviction](1);
      load.resume();
      await refresh;
      expect(await users.find(1)).toEqual(row(1, 2));
    });

    it('keeps the old value when the method throws', async () => {
      const { db, users } = await startWarm();
      db.failure = new Error('down');
      await expect(withCacheRefresh(() => users.find(1))).rejects.toBe(db.failure);
      expect(await users.find(1)).toEqual(row(1));
    });
  });

  describe('withoutCache', () => {
    it('neither reads nor fills', async () => {
      const { db, users } = await startWarm();
      db.update(1);
      expect(await withoutCache(() => Promise.all([users.find(1), users.find(2)]))).toEqual([row(1, 2), row(2)]);
      expect([await users.find(1), await users.find(2), db.reads]).toEqual([row(1), row(2), [1, 1, 2, 2]]);
    });

    it.each(EVICTIONS)('still applies %s', async (eviction) => {
      const { users } = await startWarm();
      await withoutCache(() => users[eviction](1));
      expect(await users.find(1)).toEqual(row(1, 2));
    });
  });

  it.each([
    ['withCacheRefresh', withCacheRefresh, [[1], [1, 2]]],
    ['withoutCache', withoutCache, [[1], [1, 2], [2]]],
    ['withCacheTransaction', withCacheTransaction, [[1], [2], [2]]],
  ])('applies %s to a batch', async (_, scope, reads) => {
    await start();
    const { db, batches } = batchService();
    await batches.findAll([1]);
    expect(await scope(() => batches.findAll([1, 2]))).toEqual([row(1), row(2)]);
    await batches.findAll([1, 2]);
    expect(db.reads).toEqual(reads);
  });
});
