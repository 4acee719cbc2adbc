import { Cacheable, CacheableBatch, CachePut, withCacheRefresh } from 'hotspring';
import { ask, breakStep, call, DOWN, holdStep, outcomesOf, pass, PENDING, reader, runsOf, threw, useRig } from './rig';

const { start, listen, faults } = useRig();
const FAILURE = new Error('failure');

describe("a load's event", () => {
  it('has its duration, and no reason if it is stored', async () => {
    const { cache } = start();
    const events = listen('load');
    const load = await ask(cache);
    await pass(7);
    await load.give(1);
    expect(events).toEqual([{ cacheName: 'rows', key: 'k', duration: 7, outcome: 'stored', shared: false }]);
  });

  it.each([
    ['its ttl is 0, or null is not cached', {}, (load) => load.give(null), 0],
    ['see the errorHandler', {}, (load) => load.give(() => {}), 1],
    ['a put or an eviction happened during the load', {}, (load, cache) => (cache.evict('k'), load.give(1)), 0],
    ['unless', { unless: 'true' }, (load) => load.give(1), 0],
  ])('says "%s"', async (reason, options, end, faultCount) => {
    const { cache } = start({ cacheNullValues: false });
    const events = listen('load');
    await end(await reader(options)(), cache);
    expect(events).toMatchObject([{ outcome: 'not-stored', reason: expect.stringContaining(reason) }]);
    expect([cache.statistics().puts, faults().length]).toEqual([0, faultCount]);
  });

  it('tells of a failure, and of the old value that hid it', async () => {
    const { cache } = start({ ttl: '100ms', staleIfError: '1h' });
    const events = listen('load');
    await (await ask(cache)).fail(FAILURE);
    cache.put('k', 'old');
    await pass(100);
    await (await ask(cache)).fail(FAILURE);
    expect(events).toMatchObject([
      { outcome: 'failed', reason: undefined },
      { outcome: 'failed', reason: 'the stale value is served' },
    ]);
    expect(faults()).toEqual([{ error: FAILURE, operation: 'load', cacheName: 'rows', key: 'k' }]);
  });
});

it('neither writes nor sends a value that nobody needs', async () => {
  const serializer = { serialize: jest.fn(), deserialize: jest.fn() };
  const { cache, store } = start({ serializer, ttl: () => 0 });
  const asked = ['fill', 'tagsEvicted'].map((step) => jest.spyOn(store, step));
  await (await ask(cache, { tags: ['red'] })).give(1);
  expect([serializer.serialize, ...asked].map(({ mock }) => mock.calls)).toEqual([[], [], []]);
});

it('runs a method that has a put on a hit, and that is no load', async () => {
  const { cache } = start();
  class Rows {
    @Cacheable({ cacheNames: 'rows', key: '#key' })
    @CachePut({ cacheNames: 'other', key: '#key' })
    async find(key) {
      return `new ${key}`;
    }
  }
  cache.put('k', 'old');
  const events = listen('load');
  expect([await new Rows().find('k'), events, cache.statistics().loads]).toEqual(['new k', [], 0]);
});

it('stores the read of a method that also puts, unless its key is written while the method runs', async () => {
  const { manager, cache } = start();
  class Rows {
    @Cacheable({ cacheNames: ['rows', 'second'], key: "'k'" })
    @CachePut({ cacheNames: 'other', key: "'k'" })
    async find(body) {
      return body();
    }
  }
  const found = await call((body) => new Rows().find(body));
  cache.put('k', 'old');
  await found.give('new');
  const stored = ['rows', 'second', 'other'].map((name) => manager.getCache(name).get('k')?.value);
  expect([found.outcome, stored]).toEqual(['new', [undefined, 'new', 'new']]);
});

it('names no reader of default keys to the store for an explicit key', async () => {
  const { store } = start();
  const beginLoad = jest.spyOn(store, 'beginLoad');
  await reader()();
  expect(beginLoad.mock.calls).toEqual([[expect.anything(), undefined, false, true]]);
});

it('sends nothing to the store for the sake of a waiter', async () => {
  const { cache, store } = start({ ttl: () => 0 });
  const fill = jest.spyOn(store, 'fill');
  const [first, second] = [await ask(cache), await ask(cache)];
  await first.give(1);
  expect([second.outcome, fill.mock.calls]).toEqual([1, []]);
});

it('counts no put when the store fails', async () => {
  const { cache, store } = start();
  breakStep(store, 'fill');
  await (await ask(cache)).give(1);
  expect([cache.statistics().puts, faults().length]).toEqual([0, 1]);
});

describe('a time limit', () => {
  it('leaves a synchronous load synchronous', () => {
    expect(start({ hardTimeout: 100 }).cache.getOrLoad('k', () => 1)).toBe(1);
  });

  it("holds if only one of a method's reads has it", async () => {
    start({}, { caches: { second: { hardTimeout: 100 } } });
    class Rows {
      @Cacheable({ cacheNames: 'rows', key: "'k'" })
      @Cacheable({ cacheNames: 'second', key: "'k'" })
      async find(body) {
        return body();
      }
    }
    const ours = await call((body) => new Rows().find(body));
    await pass(100);
    expect(ours.outcome).toMatchObject(threw({ name: 'CacheTimeoutError' }));
  });

  it('that has passed keeps a waiter from asking the store again', async () => {
    const { cache, elsewhere, store } = start({ hardTimeout: 100 });
    await ask(elsewhere);
    await ask(cache);
    const read = jest.spyOn(store, 'read');
    await pass(500);
    expect(read).not.toHaveBeenCalled();
  });
});

describe('an expired entry', () => {
  async function startExpired(settings, options = undefined) {
    const rig = start({ ttl: '100ms', ...settings }, options);
    rig.cache.put('k', 'old');
    await pass(100);
    return rig;
  }

  it('is served without a load for a second after one has failed, under that key alone', async () => {
    const { cache } = await startExpired({ staleIfError: '1h' });
    const [first, waiter] = [await ask(cache), await ask(cache)];
    await first.fail(FAILURE);
    cache.put('other', 'old');
    await pass(999);
    const early = await ask(cache);
    const other = await call((body) => cache.getOrLoad('other', body));
    await other.fail(FAILURE);
    const again = await ask(cache);
    await pass(1);
    const late = await ask(cache);
    expect(runsOf(waiter, early, other, again, late)).toEqual([0, 0, 1, 0, 1]);
    expect([outcomesOf(first, waiter, early, late), faults().length]).toEqual([['old', 'old', 'old', PENDING], 2]);
  });

  it('is evicted when a load fails with an error that may not be hidden', async () => {
    const { cache } = await startExpired({ staleIfError: { duration: '1h', when: (error) => error === FAILURE } });
    const first = await ask(cache);
    await first.fail(DOWN);
    const second = await ask(cache);
    await second.fail(FAILURE);
    expect([outcomesOf(first, second), faults().length]).toEqual([[threw(DOWN), threw(FAILURE)], 0]);
  });

  it('is kept when a refresh fails after its caller has gone', async () => {
    const { cache } = await startExpired({ staleIfError: '1h', hardTimeout: '50ms' });
    const refresh = await call((body) => withCacheRefresh(() => cache.getOrLoad('k', body)));
    await pass(50);
    await refresh.fail(FAILURE);
    faults();
    expect(cache.inspect('k')).toMatchObject({ stale: true });
  });

  it('is loaded at once after a refresh has failed', async () => {
    const { cache } = await startExpired({ staleIfError: '1h' });
    await (await call((body) => withCacheRefresh(() => cache.getOrLoad('k', body)))).fail(FAILURE);
    expect((await ask(cache)).runs).toBe(1);
  });

  it('is not served once a reload has found nothing to store', async () => {
    const { cache } = await startExpired({ staleWhileRevalidate: '1h', cacheNullValues: false });
    const events = listen('load');
    await (await ask(cache)).give(null);
    expect([(await ask(cache)).outcome, events]).toMatchObject([PENDING, [{ outcome: 'not-stored' }]]);
  });

  it('is not served once a reload has failed with an error that may not be hidden', async () => {
    const { cache } = await startExpired({
      staleWhileRevalidate: '1h',
      staleIfError: { duration: '1h', when: () => false },
    });
    await (await ask(cache)).fail(FAILURE);
    expect([(await ask(cache)).outcome, faults()]).toMatchObject([PENDING, [{ error: FAILURE, key: 'k' }]]);
  });

  it('is reloaded again once a reload has hung for maxWait', async () => {
    const { cache } = await startExpired({ staleWhileRevalidate: '1h', maxWait: 100 });
    await ask(cache);
    await pass(100);
    expect([(await ask(cache)).runs, faults().length]).toEqual([1, 1]);
  });

  it('does not stand in for its own reload', async () => {
    const { cache } = await startExpired({ staleWhileRevalidate: '1h', staleIfError: '1h' });
    await (await ask(cache)).fail(FAILURE);
    expect([cache.statistics().staleHits, faults().length]).toEqual([1, 1]);
  });

  it.each([true, false])('is reloaded once, without asking the store again, with sync: %p', async (sync) => {
    const { store } = await startExpired({ staleWhileRevalidate: '1h' });
    const acquire = jest.spyOn(store, 'acquire');
    const find = reader({ sync });
    const calls = [await find(), await find()];
    expect([runsOf(...calls), outcomesOf(...calls), acquire.mock.calls.length]).toEqual([[1, 0], ['old', 'old'], 1]);
  });

  it('is not reloaded while another process does that', async () => {
    const { cache, elsewhere } = await startExpired({ staleWhileRevalidate: '1h' });
    expect(runsOf(await ask(elsewhere), await ask(cache))).toEqual([1, 0]);
  });

  it('is not reloaded, and no lease is asked for, while there is no room', async () => {
    const { cache, store } = await startExpired({ staleWhileRevalidate: '1h', maxConcurrentLoads: 1 });
    const other = await call((body) => cache.getOrLoad('other', body));
    const acquire = jest.spyOn(store, 'acquire');
    const stale = await ask(cache);
    await other.give(1);
    expect([stale.outcome, stale.runs, acquire.mock.calls]).toEqual(['old', 0, []]);
    expect((await ask(cache)).runs).toBe(1);
  });

  it('is left to a later read if the room goes while its lease is asked for', async () => {
    const { cache, store } = await startExpired({ staleWhileRevalidate: '1h', maxConcurrentLoads: 1 });
    const deliver = holdStep(store, 'acquire');
    const stale = await ask(cache);
    const other = await call((body) => cache.getOrLoad('other', body));
    await deliver();
    await other.give(1);
    expect(runsOf(stale, await ask(cache))).toEqual([0, 1]);
  });
});

describe('a method with two caches', () => {
  const find = () => reader({ cacheNames: ['rows', 'second'] })();

  it('takes a value that reached the second while it asked the first, and gives its lease back', async () => {
    const { manager, cache, store } = start();
    const second = manager.getCache('second');
    const deliver = holdStep(store, 'acquire');
    const ours = await find();
    second.put('k', 'theirs');
    await deliver();
    expect([ours.runs, ours.outcome, (await ask(cache)).runs]).toEqual([0, 'theirs', 1]);
  });

  it('does not wait in the second while it holds a lease in the first', async () => {
    const { manager } = start();
    const both = reader({ cacheNames: ['rows', 'second'] });
    await both();
    manager.getCache('rows').evict('k');
    expect((await both()).runs).toBe(1);
  });

  it('counts one look at each', async () => {
    const { manager } = start();
    await find();
    expect(Object.values(manager.statistics())).toMatchObject([{ gets: 1 }, { gets: 1 }]);
  });

  it('serves the old value of the second when it fails', async () => {
    const { manager } = start({ ttl: '100ms', staleIfError: '1h' });
    manager.getCache('second').put('k', 'old');
    await pass(100);
    const ours = await find();
    await ours.fail(FAILURE);
    expect([ours.outcome, faults()]).toMatchObject(['old', [{ cacheName: 'second' }]]);
  });

  it('serves the old value of the second at softTimeout', async () => {
    const { manager } = start({ ttl: '100ms', staleIfError: '1h', softTimeout: 50 });
    manager.getCache('second').put('k', 'old');
    await pass(100);
    const ours = await find();
    await pass(50);
    expect(ours.outcome).toBe('old');
  });

  it('keeps to the time limit of the second', async () => {
    start({}, { caches: { second: { hardTimeout: 100 } } });
    const ours = await find();
    await pass(100);
    expect(ours.outcome).toMatchObject(threw({ name: 'CacheTimeoutError' }));
  });

  it('gives back the lease of one when the other fails the call', async () => {
    const { manager, cache } = start({}, { strict: true });
    breakStep(manager.getCache('second')['core'].store, 'acquire');
    const ours = await find();
    await (await ask(cache)).give(1);
    expect([ours.outcome, cache.get('k'), faults().length]).toEqual([threw(DOWN), { value: 1 }, 1]);
  });
});

describe('a batch', () => {
  function batch(options = {}) {
    class Rows {
      @CacheableBatch({ cacheNames: 'rows', key: '#ids', id: (row) => row.id, ...options })
      async findAll(ids, body) {
        return body(ids);
      }
    }
    const rows = new Rows();
    return (ids) => call((body) => rows.findAll(ids, body));
  }

  it('hands "no such row" to its waiters', async () => {
    start();
    const findAll = batch();
    const [first, second] = [await findAll([1, 2]), await findAll([1, 2])];
    await first.give([{ id: 2 }]);
    expect([second.runs, second.outcome]).toEqual([0, [{ id: 2 }]]);
  });

  it('stores "no such row" as null', async () => {
    const { store } = start();
    const fill = jest.spyOn(store, 'fill');
    await (await batch()([1])).give([]);
    expect(fill.mock.calls[0][2]).toMatchObject({ absent: true, payload: 'null' });
  });

  it('waits for a slow read beside one that is answered at once', async () => {
    const { cache, store } = start();
    cache.putAll({ 1: { id: 1 }, 2: { id: 2 } });
    const deliver = holdStep(store, 'read');
    const both = await batch()([1, 2]);
    await deliver();
    expect(both.outcome).toEqual([{ id: 1 }, { id: 2 }]);
  });

  it('is not reloaded while one of its caches has no room', async () => {
    const { manager, cache } = start({ ttl: '100ms', staleWhileRevalidate: '1h', maxConcurrentLoads: 1 });
    cache.put('1', { id: 1 });
    manager.getCache('second').put('2', { id: 2 });
    await pass(100);
    const other = await ask(cache);
    const both = await batch({ cacheNames: ['rows', 'second'] })([1, 2]);
    await other.give(1);
    expect([both.outcome, both.runs]).toEqual([[{ id: 1 }, { id: 2 }], 0]);
  });

  it('fails unless every id has an old value', async () => {
    start({ ttl: '100ms', staleIfError: '1h' });
    const findAll = batch();
    await (await findAll([1])).give([{ id: 1 }]);
    await pass(100);
    const both = await findAll([1, 2]);
    await both.fail(FAILURE);
    expect(both.outcome).toEqual(threw(FAILURE));
  });

  it('at softTimeout has the ids that it has loaded, and old values for those that it waits for', async () => {
    start({ ttl: '100ms', staleIfError: '1h', softTimeout: 50 });
    const findAll = batch();
    await (await findAll([1])).give([{ id: 1, old: true }]);
    await pass(100);
    await findAll([1]);
    const both = await findAll([1, 2]);
    await both.give([{ id: 2 }]);
    await pass(50);
    expect(both.outcome).toEqual([{ id: 1, old: true }, { id: 2 }]);
  });
});
