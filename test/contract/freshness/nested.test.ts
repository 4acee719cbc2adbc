import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheableBatch, CachePut, withCacheTransaction } from 'hotspring';
import { deferred } from '../../support';
import { row } from '../database';
import { describeManagers, MINUTE } from '../managers';
import { batchService, EVICTIONS, userService } from '../users';
import { warning, watchWarnings } from '../warnings';

const TRACKED = { caches: { 'pages,sites': { trackNested: true } } };

function pagesOf(render) {
  const runs = [];
  class Pages {
    @Cacheable('pages')
    async page(id) {
      runs.push(id);
      await sleep(1);
      return render(id);
    }

    @Cacheable('sites')
    async site(id) {
      return [await this.page(id)];
    }
  }
  return { pages: new Pages(), runs };
}

describeManagers(({ start, create, pass, remote }) => {
  const warnings = watchWarnings();

  describe('with trackNested', () => {
    describe.each([
      ['had to load', () => {}],
      ['was a hit', (users) => users.find(1)],
    ])('where the inner call %s', (_, prepare) => {
      it.each(EVICTIONS)('%s voids the entries that were made from it, at any depth', async (write) => {
        await start(TRACKED);
        const { users } = userService({ tags: ['people'] });
        const { pages, runs } = pagesOf((id) => users.find(id));
        await prepare(users);
        expect([await pages.site(1), await pages.site(1), await pages.page(1), runs]).toEqual([
          [row(1)],
          [row(1)],
          row(1),
          [1],
        ]);
        await users[write](1);
        expect([await pages.site(1), await pages.site(1), runs]).toEqual([[row(1, 2)], [row(1, 2)], [1, 1]]);
      });
    });

    it('follows an entry that was a hit to those that it was made from, and no others', async () => {
      await start(TRACKED);
      const { users } = userService();
      const { pages, runs } = pagesOf((id) => users.find(id));
      for (const read of ['page', 'site']) for (const id of [1, 2]) await pages[read](id);
      await users.change(1);
      expect([await pages.site(1), await pages.site(2), runs]).toEqual([[row(1, 2)], [row(2)], [1, 2, 1]]);
    });

    it('follows a load that it has joined, and each row of a batch', async () => {
      await start(TRACKED);
      const { db, users, batches } = batchService();
      const { pages, runs } = pagesOf(async () => [await users.find(1), ...(await batches.findAll([2, 404]))]);
      const load = db.pauseNextRead();
      const first = users.find(1);
      await load.started;
      const page = pages.page(0);
      await sleep(50);
      load.resume();
      await Promise.all([first, page, page.then(() => pages.page(0))]);
      expect(runs).toHaveLength(1);
      for (const id of [1, 2, 404]) {
        await users.change(id);
        expect(await pages.page(0)).toContainEqual(row(id, id === 404 ? 1 : 2));
      }
    });

    it('follows getOrLoad, also under one key in two caches', async () => {
      const manager = await start(TRACKED);
      const [pages, rows] = ['pages', 'rows'].map((name) => manager.getCache(name));
      const load = jest.fn(async () => load.mock.calls.length);
      const read = () => pages.getOrLoad('k', async () => rows.getOrLoad('k', load));
      expect([await read(), await read(), await rows.evict('k'), await read()]).toEqual([1, 1, undefined, 2]);
    });

    it('lets an entry expire with the inner one', async () => {
      await start(TRACKED);
      const { db, users } = userService({ ttl: '1m' });
      const { pages } = pagesOf((id) => users.find(id));
      await pages.page(1);
      db.update(1);
      await pass(2 * MINUTE);
      expect(await pages.page(1)).toEqual(row(1, 2));
    });

    it('gives a waiter nothing that was made from an entry which was evicted before it came', async () => {
      await start(TRACKED);
      const { users } = userService();
      const [read, gate] = [deferred(), deferred()];
      const { pages } = pagesOf(async (id) => {
        const user = await users.find(id);
        read.resolve();
        return gate.promise.then(() => user);
      });
      const first = pages.page(1);
      await read.promise;
      await users.change(1);
      const second = pages.page(1);
      await sleep(50);
      gate.resolve();
      expect([await first, await second, await pages.page(1)]).toEqual([row(1), row(1, 2), row(1, 2)]);
    });

    it.each([
      ['was not stored', { unless: 'true' }, undefined],
      ['went past its cache', { condition: 'false' }, undefined],
      ['threw', {}, new Error('down')],
    ])('stores nothing where an inner call %s', async (_, options, failure) => {
      await start(TRACKED);
      const { db, users } = userService(options);
      db.failure = failure;
      const { pages, runs } = pagesOf((id) => users.find(id).catch(() => null));
      await pages.site(1);
      await pages.site(1);
      expect(runs).toEqual([1, 1]);
    });

    it('hides an entry from the transaction that has written what it was made from', async () => {
      await start(TRACKED);
      const { users } = userService();
      const { pages } = pagesOf((id) => users.find(id));
      await pages.page(1);
      expect(await withCacheTransaction(() => users.change(1).then(() => pages.page(1)))).toEqual(row(1, 2));
    });

    it('stores nothing past its bound, and says so', async () => {
      await start(TRACKED);
      class Rows {
        @CacheableBatch('rows')
        async findAll(ids) {
          return new Map(ids.map((id) => [id, id]));
        }
      }
      const { pages, runs } = pagesOf(async (count) => (await new Rows().findAll([...Array(count).keys()])).size);
      for (const count of [256, 256, 257, 257]) expect(await pages.page(count)).toBe(count);
      expect([runs, warnings()]).toEqual([[256, 257, 257], [warning('untracked-nesting', 'Pages.page', '256')]]);
    });

    it("follows another manager's entries only within a process", async () => {
      await start(TRACKED);
      const cacheManager = await create();
      const { db, users } = userService({ cacheManager });
      const { pages, runs } = pagesOf((id) => users.find(id));
      await pages.page(1);
      await pages.page(1);
      db.update(1);
      await cacheManager.getCache('users').evict('1');
      expect([await pages.page(1), runs.length, warnings().length]).toEqual([row(1, 2), ...(remote ? [3, 1] : [2, 0])]);
    });

    it('stores a put only if it has used no other entry', async () => {
      const manager = await start(TRACKED);
      const { users } = userService();
      class Editor {
        @CachePut({ cacheNames: 'pages', key: '#id' })
        async render(id) {
          await sleep(1);
          return id === 1 ? users.find(id) : 'static';
        }
      }
      for (const id of [1, 2]) await new Editor().render(id);
      const pages = manager.getCache('pages');
      expect([await pages.get('1'), await pages.get('2')]).toEqual([undefined, { value: 'static' }]);
    });
  });

  it("reads each entry that a batch's rows were made from once, not once for each row", async () => {
    const manager = await start(TRACKED);
    const { batches } = batchService();
    const runs = [];
    class Pages {
      @CacheableBatch({ cacheNames: 'pages', id: ({ id }) => id })
      async pages(ids) {
        runs.push(ids);
        return batches.findAll(ids);
      }
    }
    const ids = [1, 2, 3, 4, 5];
    await new Pages().pages(ids);
    const read = jest.spyOn(manager.getCache('users').core.store, 'read');
    expect(await new Pages().pages(ids)).toEqual(ids.map((id) => row(id)));
    expect([runs, read.mock.calls.length]).toEqual([[ids], ids.length]);
  });
});
