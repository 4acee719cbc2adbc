import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheTimeoutError } from 'hotspring';
import { deferred, eventually } from '../../support';
import { row } from '../database';
import { describeManagers, MINUTE, mistake } from '../managers';
import { batchService } from '../users';
import { FORMS, readerOf } from './reader';

const STALE = { ttl: '1m', staleIfError: '1h' };
const REVALIDATING = { ttl: '1m', staleWhileRevalidate: '1h' };
const heardOf = (message) => ({ operation: 'load', cacheName: 'rows', message: expect.stringContaining(message) });

describeManagers(({ start, create, pass, faults }) => {
  describe.each(FORMS)('a %s read', (form) => {
    async function open(defaults) {
      const manager = await start({ defaults });
      return { ...readerOf(form), statistics: () => manager.statistics().rows };
    }

    /** Row 1 is cached at version 1, has expired, and is at version 2 in the database. */
    async function withOldValue(defaults) {
      const service = await open(defaults);
      await service.find(1);
      service.db.update(1);
      service.db.reads = [];
      await pass(2 * MINUTE);
      return service;
    }

    describe('whose reload hangs', () => {
      it.each([{}, { maxConcurrentLoads: 1 }])('gets another after maxWait, with %j', async (settings) => {
        const { db, find } = await withOldValue({ ...REVALIDATING, maxWait: '100ms', ...settings });
        const hung = db.pauseNextRead();
        expect(await find(1)).toEqual(row(1));
        await hung.started;
        await eventually(async () => expect(await find(1)).toEqual(row(1, 2)));
        expect([db.reads.length, faults()]).toMatchObject([2, [heardOf('did not finish a background reload')]]);
      });

      it('still gets the value of a slow one that nothing has replaced', async () => {
        const { db, find, statistics } = await withOldValue({ ...REVALIDATING, maxWait: '50ms' });
        const slow = db.pauseNextRead();
        await find(1);
        await eventually(() => expect(faults()).toHaveLength(1));
        slow.resume();
        await eventually(() => expect(statistics().puts).toBe(2));
        expect([await find(1), db.reads.length]).toEqual([row(1, 2), 1]);
      });

      it.each(['reload', 'eviction'])('does not get the value of a slow one after a later %s', async (later) => {
        const { db, find, change, statistics } = await withOldValue({ ...REVALIDATING, maxWait: '50ms' });
        const slow = db.pauseNextRead();
        await find(1);
        await eventually(() => expect(faults()).toHaveLength(1));
        if (later === 'eviction') await change(1);
        else db.update(1);
        if (later === 'reload') await eventually(async () => expect(await find(1)).toEqual(row(1, 3)));
        const { loads } = statistics();
        slow.resume();
        await eventually(() => expect(statistics().loads).toBe(loads + 1));
        expect([await find(1), await find(1)]).toEqual([row(1, 3), row(1, 3)]);
      });
    });

    describe('with staleIfError', () => {
      it('serves the old value for a second after a failure without another run, and tells of the error', async () => {
        const { db, find } = await withOldValue(STALE);
        db.failure = new Error('down');
        const began = performance.now();
        for (let call = 0; call < 200; call++) expect(await find(1)).toEqual(row(1));
        expect(db.reads.length).toBeLessThanOrEqual(Math.ceil((performance.now() - began) / 1000));
        expect(faults()).toMatchObject(db.reads.map(() => heardOf('down')));
        db.failure = undefined;
        await pass(1100);
        expect(await find(1)).toEqual(row(1, 2));
      });

      it('does not serve it in that second once it is evicted', async () => {
        const { db, find, change } = await withOldValue(STALE);
        db.failure = new Error('down');
        await find(1);
        await change(1);
        await expect(find(1)).rejects.toBe(db.failure);
        expect(faults()).toHaveLength(1);
      });

      it.each(['not found', 'a predicate that throws'])('does not hide %s', async (message) => {
        const when = (error) => (error.message.startsWith('a pred') ? error.missing.code : error.message === 'down');
        const { db, find } = await withOldValue({ ttl: '1m', staleIfError: { duration: '1h', when } });
        db.failure = new Error('down');
        expect([await find(1), faults()]).toMatchObject([row(1), [heardOf('down')]]);
        await pass(1100);
        db.failure = new Error(message);
        await expect(find(1)).rejects.toBe(db.failure);
      });

      it('does not bring back a row that was not found, when the database goes down', async () => {
        const when = ({ message }) => message === 'down';
        const { db, find } = await withOldValue({ ttl: '1m', staleIfError: { duration: '1h', when } });
        for (const message of ['not found', 'down']) {
          db.failure = new Error(message);
          await expect(find(1)).rejects.toBe(db.failure);
        }
      });

      it('stops serving a row whose reload has failed with an error that `when` does not allow', async () => {
        const { db, find } = await withOldValue({
          ...REVALIDATING,
          staleIfError: { duration: '1h', when: () => false },
        });
        db.failure = new Error('not found');
        expect(await find(1)).toEqual(row(1));
        await eventually(() => expect(faults()).toMatchObject([heardOf('not found')]));
        await expect(find(1)).rejects.toBe(db.failure);
      });
    });

    it('pauses its reloads for a second after one has failed', async () => {
      const { db, find } = await withOldValue(REVALIDATING);
      db.failure = new Error('down');
      await find(1);
      await eventually(() => expect(faults()).toHaveLength(1));
      db.failure = undefined;
      for (let call = 0; call < 5; call++) expect(await find(1)).toEqual(row(1));
      expect(db.reads).toHaveLength(1);
      await pass(1100);
      await eventually(async () => expect(await find(1)).toEqual(row(1, 2)));
    });

    describe('with softTimeout', () => {
      const SOFT = { ...STALE, softTimeout: '30ms' };

      it('gives every caller the old value, while the load goes on and is stored', async () => {
        const { db, find, statistics } = await withOldValue(SOFT);
        const slow = db.pauseNextRead();
        expect(await Promise.all([find(1), find(1), find(1)])).toEqual([row(1), row(1), row(1)]);
        await slow.started;
        slow.resume();
        await eventually(() => expect(statistics().puts).toBe(2));
        expect([await find(1), db.reads.length]).toEqual([row(1, 2), 1]);
      });

      it('waits on where there is no old value, or it has been evicted', async () => {
        const { db, find, change } = await withOldValue({ ...SOFT, softTimeout: '200ms' });
        const loads = [db.pauseNextRead(), db.pauseNextRead()];
        const calls = Promise.all([find(1), find(2)]);
        await Promise.all(loads.map(({ started }) => started));
        await change(1);
        await sleep(300);
        for (const load of loads) load.resume();
        expect(await calls).toEqual([row(1, 2), row(2)]);
      });

      it('tells of an error that comes after its caller has left', async () => {
        const { db, find } = await withOldValue({ ...SOFT, staleIfError: { duration: '1h', when: () => false } });
        const slow = db.pauseNextRead();
        await find(1);
        await slow.started;
        slow.fail(new Error('late'));
        await eventually(() => expect(faults()).toMatchObject([heardOf('late')]));
        db.failure = new Error('not found');
        await expect(find(1)).rejects.toBe(db.failure);
      });

      it('replaces a load that hangs with nobody waiting for it', async () => {
        const { db, find } = await withOldValue({ ...SOFT, maxWait: '300ms' });
        db.pauseNextRead();
        await eventually(async () => expect(await find(1)).toEqual(row(1, 2)));
        expect([db.reads.length, faults()[0]]).toMatchObject([2, heardOf('did not finish a background reload')]);
      });
    });

    describe('with hardTimeout', () => {
      it('fails every caller, and frees the key and the place of the load', async () => {
        const { db, find } = await open({ hardTimeout: '400ms', maxConcurrentLoads: 1, maxWait: '1h' });
        db.pauseNextRead();
        const outcomes = await Promise.allSettled([find(1), find(1), find(1)]);
        expect(outcomes.map(({ reason }) => reason)).toEqual(Array(3).fill(expect.any(CacheTimeoutError)));
        expect(outcomes[0].reason.message).toMatch(/^Rows\.find\w* got no value for cache "rows" within hardTimeout/);
        expect([await find(2), await find(1), db.reads.length]).toEqual([row(2), row(1), 3]);
      });

      it('gives the old value if there is one, and tells of the timeout', async () => {
        const { db, find } = await withOldValue({ ...STALE, hardTimeout: '200ms' });
        db.pauseNextRead();
        expect([await find(1), faults()[0]]).toMatchObject([row(1), heardOf('hardTimeout')]);
      });

      it('does not run the method for a caller that has timed out in the queue', async () => {
        const manager = await start({ defaults: { hardTimeout: '200ms', maxConcurrentLoads: 1 } });
        const { db, find } = readerOf(form);
        const { limiter } = manager.getCache('rows').core;
        await limiter.enter(true);
        await expect(find(1)).rejects.toThrow(CacheTimeoutError);
        limiter.leave();
        expect([await find(1), db.reads.length]).toEqual([row(1), 1]);
      });

      it('lets a quick load and its error through', async () => {
        const { db, find } = await open({ hardTimeout: '1m' });
        expect(await find(1)).toEqual(row(1));
        db.failure = new Error('down');
        await expect(find(2)).rejects.toBe(db.failure);
      });
    });

    it('tells once of waiters that reach maxWait, with the method, the key and the likely cause', async () => {
      const { db, find } = await open({ maxWait: '100ms' });
      const load = db.pauseNextRead();
      const stuck = find(7);
      await load.started;
      await Promise.all([find(7), find(7), find(7)]);
      const message = expect.stringMatching(/^Rows\.find\w* waited maxWait .*7" in cache "rows".*pool's connections/);
      expect(faults()[0]).toMatchObject({ operation: 'load', key: expect.stringMatching(/7$/), message });
      load.resume();
      await stuck;
    });

    it('shares a value that is too large to store', async () => {
      const { db, find } = await open({ maxValueSize: 5 });
      const load = db.pauseNextRead();
      const calls = Promise.all([find(1), find(1), find(1)]);
      await load.started;
      await sleep(50);
      load.resume();
      expect([await calls, db.reads.length, faults().length]).toEqual([[row(1), row(1), row(1)], 1, 1]);
    });
  });

  it('times a batch out as a whole, and gives old rows only if it has one for every id', async () => {
    await start({ defaults: { ...STALE, softTimeout: '20ms', hardTimeout: '300ms' } });
    const { db, batches } = batchService();
    await batches.findAll([1, 4]);
    await pass(2 * MINUTE);
    await batches.findAll([2]);
    const slow = db.pauseNextRead();
    expect(await batches.findAll([2, 1])).toEqual([row(2), row(1)]);
    await slow.started;
    slow.resume();
    db.pauseNextRead();
    await expect(batches.findAll([4, 3])).rejects.toThrow(CacheTimeoutError);
  });

  it('times a batch out although one of its ids is not cached', async () => {
    await start({ defaults: { hardTimeout: '50ms' } });
    const { db, batches } = batchService({ key: ({ args: [id] }) => (id === 1 ? null : id) });
    db.pauseNextRead();
    await expect(batches.findAll([1, 2])).rejects.toThrow(CacheTimeoutError);
  });

  it('times out getOrLoad', async () => {
    const manager = await start({ defaults: { hardTimeout: '50ms' } });
    await expect(manager.getCache('a').getOrLoad('k', () => deferred().promise)).rejects.toThrow(CacheTimeoutError);
  });

  it('does not let an errorHandler that throws undo staleIfError', async () => {
    const errorHandler = jest.fn((error) => {
      throw error;
    });
    await start({ defaults: STALE }, { errorHandler });
    const [failure, db] = [new Error('down'), { isDown: false }];
    class Prices {
      @Cacheable('prices')
      async today() {
        if (db.isDown) throw failure;
        return 1;
      }
    }
    await new Prices().today();
    await pass(2 * MINUTE);
    db.isDown = true;
    expect([await new Prices().today(), errorHandler.mock.calls[0][0]]).toEqual([1, failure]);
  });

  it.each([
    [{ staleIfError: { when: () => true } }, 'staleIfError needs a duration'],
    [{ staleIfError: { duration: '1h', when: true } }, 'staleIfError when must be a function'],
    [{ staleIfError: { duration: '1h', when: async () => true } }, 'staleIfError when must be a synchronous'],
    [{ softTimeout: 0 }, 'softTimeout must be longer than 0'],
    [{ hardTimeout: 'soon' }, 'hardTimeout'],
  ])('refuses %j', async (defaults, text) => {
    await expect(create({ defaults })).rejects.toEqual(mistake(text));
  });
});
