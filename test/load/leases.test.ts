import { withCacheRefresh, withCacheTransaction } from 'hotspring';
import { ask, breakStep, call, DOWN, holdStep, outcomesOf, pass, PENDING, reader, runsOf, threw, useRig } from './rig';

const { start, listen, faults } = useRig();
const FAILURE = new Error('failure');
const POLL = 50;

describe('callers of a key that another process is loading', () => {
  it('wait for its value', async () => {
    const { cache, elsewhere } = start();
    const [theirs, ours] = [await ask(elsewhere), await ask(cache)];
    await pass(500);
    await theirs.give(1);
    await pass(POLL);
    expect([ours.runs, ours.outcome, cache.statistics().gets]).toEqual([0, 1, 1]);
  });

  it('wait as well if it takes the lease just before them', async () => {
    const { cache, elsewhere, store } = start();
    const deliver = holdStep(store, 'acquire');
    const [ours, joiner, theirs] = [await ask(cache), await ask(cache), await ask(elsewhere)];
    await deliver();
    await theirs.give(1);
    await pass(POLL);
    expect([runsOf(ours, joiner), outcomesOf(ours, joiner)]).toEqual([
      [0, 0],
      [1, 1],
    ]);
  });

  it('read again at once if it has stored its value before they ask for the lease', async () => {
    const { cache, elsewhere, store } = start();
    const deliver = holdStep(store, 'acquire');
    const ours = await ask(cache);
    await (await ask(elsewhere)).give(1);
    await deliver();
    expect(ours.outcome).toBe(1);
  });

  it('wait for the next load too, after an eviction', async () => {
    const { cache, elsewhere } = start();
    await ask(elsewhere);
    const ours = await ask(cache);
    elsewhere.evict('k');
    await ask(elsewhere);
    await pass(POLL);
    expect(ours.runs).toBe(0);
  });

  it('share one run under its lease after maxWait, and the first to end is stored', async () => {
    const { cache, elsewhere } = start({ maxWait: 100 });
    const [theirs, ours, joiner] = [await ask(elsewhere), await ask(cache), await ask(cache)];
    await pass(99);
    expect(ours.runs).toBe(0);
    await pass(1);
    await ours.give('ours');
    await theirs.give('theirs');
    expect([joiner.outcome, cache.get('k'), faults().length]).toEqual(['ours', { value: 'ours' }, 1]);
  });

  it('take it for a timeout when the poll ends as maxWait does', async () => {
    const { cache, elsewhere, store } = start({ maxWait: 100 });
    await ask(elsewhere);
    const deliver = holdStep(store, 'poll');
    const ours = await ask(cache);
    await pass(10);
    jest.spyOn(performance, 'now').mockReturnValue(100);
    const read = jest.spyOn(store, 'read');
    await deliver();
    expect([ours.runs, read.mock.calls.length, faults().length]).toEqual([1, 1, 1]);
  });

  it('take it for a timeout when the timer fires a little early', async () => {
    const { cache, elsewhere } = start({ maxWait: 100 });
    await ask(elsewhere);
    const ours = await ask(cache);
    jest.spyOn(performance, 'now').mockReturnValue(99.5);
    await pass(100);
    expect([ours.runs, faults().length]).toEqual([1, 1]);
  });

  it('do not run under a lease that has been filled since they read it', async () => {
    const { cache, elsewhere, store } = start({ maxWait: 100 });
    const [theirs, ours] = [await ask(elsewhere), await ask(cache)];
    const deliver = holdStep(store, 'beginLoad');
    await pass(100);
    await theirs.give('theirs');
    await deliver();
    expect([ours.runs, ours.outcome, faults().length]).toEqual([0, 'theirs', 1]);
  });

  it.each([
    ['sync: false', () => reader({ sync: false }), true],
    ['another method', () => reader(), false],
  ])('ask the store for neither a lease nor its state with %s', async (_, make, isSame) => {
    const { cache, store } = start();
    const find = make();
    await (isSame ? find() : ask(cache));
    const asked = ['acquire', 'poll'].map((step) => jest.spyOn(store, step));
    expect([(await find()).runs, ...asked.map(({ mock }) => mock.calls)]).toEqual([1, [], []]);
  });
});

describe('an expired entry that another process is replacing', () => {
  async function startReplacing(settings = {}) {
    const rig = start({ ttl: '100ms', staleIfError: '1h', ...settings });
    rig.cache.put('k', 'old');
    await pass(100);
    return { ...rig, theirs: await ask(rig.elsewhere) };
  }

  it('is waited for, without asking for its lease again and again', async () => {
    const { cache, store, theirs } = await startReplacing();
    const acquire = jest.spyOn(store, 'acquire');
    const ours = await ask(cache);
    await theirs.give('new');
    await pass(POLL);
    expect([ours.runs, ours.outcome, acquire.mock.calls.length]).toEqual([0, 'new', 1]);
  });

  it('is replaced by a waiter that has reached maxWait', async () => {
    const { cache } = await startReplacing({ maxWait: 100 });
    const ours = await ask(cache);
    await pass(100);
    await ours.give('ours');
    expect([cache.get('k'), faults().length]).toEqual([{ value: 'ours' }, 1]);
  });

  it('is left alone by such a waiter that has nothing to store', async () => {
    const { cache, theirs } = await startReplacing({ maxWait: 100, cacheNullValues: false });
    const ours = await ask(cache);
    await pass(100);
    await ours.give(null);
    await theirs.give('theirs');
    expect([cache.get('k'), faults().length]).toEqual([{ value: 'theirs' }, 1]);
  });

  it('is replaced at once by a caller that may not wait', async () => {
    const { cache, store } = await startReplacing();
    const poll = jest.spyOn(store, 'poll');
    expect([cache.putIfAbsent('k', 'ours'), cache.get('k'), poll.mock.calls]).toEqual([
      undefined,
      { value: 'ours' },
      [],
    ]);
  });
});

describe('a refresh', () => {
  const refresh = (cache) => call((body) => withCacheRefresh(() => cache.getOrLoad('k', body)));

  it("takes the lease from another process's load", async () => {
    const { cache, elsewhere } = start();
    const [theirs, ours] = [await ask(elsewhere), await refresh(cache)];
    await theirs.give('old');
    await ours.give('new');
    expect(cache.get('k')).toEqual({ value: 'new' });
  });

  it('asks again if it is refused the lease of an entry', async () => {
    const { cache, store } = start();
    cache.put('k', 'old');
    const acquire = jest.spyOn(store, 'acquire').mockReturnValueOnce(undefined);
    await (await refresh(cache)).give('new');
    expect([cache.get('k'), acquire.mock.calls.length]).toEqual([{ value: 'new' }, 2]);
  });

  it('tells the store that it replaces a value, as a reload does and a first load does not', async () => {
    const { cache, store } = start({ ttl: '100ms', staleIfError: '1h' });
    const fill = jest.spyOn(store, 'fill');
    await (await refresh(cache)).give(1);
    await pass(100);
    await (await ask(cache)).give(2);
    cache.evict('k');
    await (await ask(cache)).give(3);
    expect(fill.mock.calls.map((args) => args[4])).toEqual([true, true, false]);
  });
});

describe('a key that keeps changing', () => {
  it('is loaded without the store after sixteen rounds', async () => {
    const { cache, store } = start();
    const acquire = jest.spyOn(store, 'acquire').mockReturnValue(undefined);
    const ours = await ask(cache);
    await ours.give(1);
    expect([ours.outcome, acquire.mock.calls.length, cache.get('k')]).toEqual([1, 16, undefined]);
  });

  it('is then shared with a load that began after the call, and not with one from before it', async () => {
    const { cache, elsewhere, store } = start();
    const before = await ask(cache);
    elsewhere.evict('k');
    jest.spyOn(store, 'acquire').mockResolvedValue(undefined);
    const [first, second] = await Promise.all([ask(cache), ask(cache)]);
    await before.give('before');
    await Promise.all([first.give('after'), second.give('after')]);
    expect([first.runs + second.runs, outcomesOf(first, second)]).toEqual([1, ['after', 'after']]);
  });
});

describe('while the store is down', () => {
  const startDown = (settings = {}) => {
    const rig = start(settings);
    breakStep(rig.store, 'read');
    rig.store.readLease = undefined;
    return rig;
  };

  it('callers share a load, which says why it stores nothing', async () => {
    const { cache } = startDown();
    const events = listen('load');
    const [first, second] = [await ask(cache), await ask(cache)];
    await first.give(1);
    expect([second.runs, second.outcome, faults().length]).toEqual([0, 1, 2]);
    expect(events).toMatchObject([{ outcome: 'not-stored', reason: expect.stringContaining('is unreachable') }]);
  });

  it('nobody joins a load in a transaction', async () => {
    const { cache } = startDown();
    await call((body) => withCacheTransaction(() => cache.getOrLoad('k', body)));
    expect([(await ask(cache)).runs, faults().length]).toEqual([1, 2]);
  });

  it('nobody joins a call that a load makes for its own key', async () => {
    const { cache } = startDown();
    const outer = await call((body) => cache.getOrLoad('k', async () => `outer ${await cache.getOrLoad('k', body)}`));
    const late = await ask(cache);
    await outer.give('inner');
    expect([late.outcome, faults().length]).toEqual(['outer inner', 3]);
  });

  it('a waiter runs the method at maxWait', async () => {
    const { cache } = startDown({ maxWait: 100 });
    await ask(cache);
    const waiter = await ask(cache);
    await pass(100);
    expect([waiter.runs, faults().map(({ operation }) => operation)]).toEqual([1, ['get', 'get', 'load', 'get']]);
  });

  it('a failure reaches its caller', async () => {
    const { cache } = startDown();
    const first = await ask(cache);
    await first.fail(FAILURE);
    expect([first.outcome, faults().length]).toEqual([threw(FAILURE), 1]);
  });

  it('a load with a time limit ends as any other', async () => {
    const { cache, store } = start({ softTimeout: 100, staleIfError: '1h' });
    breakStep(store, 'acquire');
    const first = await ask(cache);
    await first.give(1);
    expect([first.outcome, faults().length]).toEqual([1, 1]);
  });

  it.each([
    ['an eviction', ({ cache }) => cache.evict('k')],
    ['an eviction of tags', ({ manager }) => manager.evictTags('red')],
    ['one of each', ({ manager, cache }) => (cache.evict('k'), manager.evictTags('red'))],
  ])('a caller joins no load from before %s in this process', async (_, write) => {
    const rig = startDown();
    await ask(rig.cache);
    write(rig);
    expect([runsOf(await ask(rig.cache), await ask(rig.cache)), faults().length]).toEqual([[1, 0], 3]);
  });

  it.each([
    [['red'], true, PENDING],
    [['red'], false, 'old'],
    [[], true, 'old'],
    [undefined, true, 'old'],
  ])('a waiter goes by the writes of this process: tags %p, a write %p', async (tags, writes, outcome) => {
    const { manager, cache } = startDown();
    const [first, second] = [await ask(cache, { tags }), await ask(cache, { tags })];
    if (writes) manager.evictTags('red');
    await first.give('old');
    expect([second.outcome, faults().map(({ operation }) => operation)]).toEqual([
      outcome,
      expect.not.arrayContaining(['put']),
    ]);
  });

  it('those who joined a load that got no lease do not ask for one again', async () => {
    const { cache, store } = start();
    const deliver = holdStep(store, 'acquire');
    const [first, second] = [await ask(cache), await ask(cache)];
    await deliver(DOWN);
    await first.give(1);
    expect([runsOf(first, second), second.outcome, cache.get('k')]).toEqual([[1, 0], 1, undefined]);
    expect(faults()).toEqual([{ error: DOWN, operation: 'put', cacheName: 'rows', key: 'k' }]);
  });

  it('nor do they if its caller fails by the errorHandler', async () => {
    const { cache, store } = start({}, { strict: true });
    const deliver = holdStep(store, 'acquire');
    const [first, second] = [await ask(cache), await ask(cache)];
    await deliver(DOWN);
    await second.give(1);
    expect([outcomesOf(first, second), cache.get('k'), faults().length]).toEqual([[threw(DOWN), 1], undefined, 1]);
  });
});

describe('a lease', () => {
  function watchEnds(store, end = undefined) {
    const ends = [];
    const acquire = store.acquire.bind(store);
    store.acquire = (...args) => {
      const held = acquire(...args);
      return held && { id: held.id, end: (filled) => (ends.push(filled), held.end(filled), end?.()) };
    };
    return ends;
  }

  it.each([
    ['is stored', (load) => load.give(1), true],
    ['is not stored', (load) => load.give(null), false],
    ['fails', (load) => load.fail(FAILURE), false],
    ['runs out of time', () => pass(200), false],
    ['runs out of time, and then ends', (load) => pass(200).then(() => load.give(1)), false],
  ])('is ended once when its load %s', async (_, end, filled) => {
    const { cache, store } = start({ cacheNullValues: false, hardTimeout: 100 });
    const ends = watchEnds(store);
    await end(await ask(cache));
    expect(ends).toEqual([filled]);
  });

  it('that cannot be given back fails nobody', async () => {
    const { cache, store } = start();
    watchEnds(store, () => Promise.reject(DOWN));
    const load = await ask(cache);
    await load.give(1);
    expect(load.outcome).toBe(1);
  });

  it.each([
    ['has failed', (load) => load.fail(FAILURE)],
    ['has run out of time', () => pass(110)],
  ])('that is being given back lets nobody join a load that %s', async (_, end) => {
    const { cache, store } = start({ hardTimeout: 100 });
    const acquire = store.acquire.bind(store);
    jest
      .spyOn(store, 'acquire')
      .mockImplementationOnce((...args) => ({ id: acquire(...args).id, end: () => new Promise(() => {}) }));
    await end(await ask(cache));
    const poll = jest.spyOn(store, 'poll');
    await ask(cache);
    await pass(POLL);
    expect(poll).toHaveBeenCalled();
  });

  it.each([
    [100, 110],
    [1000, 1025],
  ])('with a hardTimeout of %d ms is held for %d ms', async (hardTimeout, limit) => {
    const { cache, store } = start({ hardTimeout });
    const ends = watchEnds(store);
    await ask(cache);
    await pass(limit - 1);
    expect(ends).toEqual([]);
    await pass(1);
    expect(ends).toEqual([false]);
  });

  it.each([
    [{ softTimeout: 50 }, true, [false]],
    [{ softTimeout: 50 }, false, []],
    [{}, true, []],
  ])('is given up at maxWait only if its caller may leave: %p, an old value %p', async (settings, hasOld, expected) => {
    const { cache, store } = start({ ttl: '10ms', staleIfError: '1h', maxWait: 100, ...settings });
    if (hasOld) cache.put('k', 'old');
    await pass(10);
    const ends = watchEnds(store);
    await ask(cache);
    await pass(100);
    expect([ends, faults().length]).toEqual([expected, expected.length]);
  });
});
