import { Cacheable, CacheOverloadError, NoOpCacheManager, withCacheRefresh, withCacheTransaction } from 'hotspring';
import { ask, breakStep, call, DOWN, holdStep, outcomesOf, pass, PENDING, reader, runsOf, threw, useRig } from './rig';

const { start, listen, faults } = useRig();
const [FIRST, SECOND] = [new Error('first'), new Error('second')];
const askMany = async (cache, count, options = undefined) => {
  const calls = [];
  while (calls.length < count) calls.push(await ask(cache, options));
  return calls;
};

describe('callers of a key that this process is loading', () => {
  it('each get a copy, even of a value that is not stored', async () => {
    const { cache } = start({ ttl: () => 0 });
    const calls = await askMany(cache, 3);
    await calls[0].give({ id: 1 });
    expect([runsOf(...calls), outcomesOf(...calls)]).toEqual([[1, 0, 0], Array(3).fill({ id: 1 })]);
    expect([new Set(outcomesOf(...calls)).size, cache.get('k')]).toEqual([3, undefined]);
  });

  it('get a value that is too large to store', async () => {
    const { cache } = start({ maxValueSize: 10 });
    const [first, second] = await askMany(cache, 2);
    await first.give(Array(5000).fill('text'));
    expect([second.runs, second.outcome.length, faults().length]).toEqual([0, 5000, 1]);
  });

  it('try once more together after an error, and share the second', async () => {
    const { cache } = start();
    const calls = await askMany(cache, 3);
    await calls[0].fail(FIRST);
    await calls[1].fail(SECOND);
    expect([runsOf(...calls), outcomesOf(...calls)]).toEqual([[1, 1, 0], [FIRST, SECOND, SECOND].map(threw)]);
  });

  it('share a second failure that is no Error', async () => {
    const { cache } = start();
    const calls = await askMany(cache, 3);
    await calls[0].fail(FIRST);
    await calls[1].fail(undefined);
    expect(outcomesOf(...calls)).toStrictEqual([FIRST, undefined, undefined].map(threw));
  });

  it("never take another's abort for their own failure", async () => {
    const { cache } = start();
    const aborted = Object.assign(new Error(), { name: 'AbortError' });
    const calls = await askMany(cache, 4);
    await calls[0].fail(aborted);
    expect(runsOf(...calls)).toEqual([1, 1, 0, 0]);
    await calls[1].fail(aborted);
    expect(runsOf(...calls)).toEqual([1, 1, 1, 1]);
  });

  it('fail at once with a load that found no room', async () => {
    const { cache } = start();
    const overload = new CacheOverloadError('no room');
    const [first, second] = await askMany(cache, 2);
    await first.fail(overload);
    expect([second.runs, second.outcome]).toEqual([0, threw(overload)]);
  });

  it('all run the method if its value cannot be written, which is no fault unless it was to be stored', async () => {
    const { cache } = start({ ttl: () => 0 });
    const calls = await askMany(cache, 3);
    await calls[0].give(() => {});
    expect([runsOf(...calls), faults()]).toEqual([[1, 1, 1], []]);
  });

  it('all run the method if its value cannot be read back', async () => {
    const serializer = { serialize: () => 'text', deserialize: () => JSON.parse('{') };
    const { cache } = start({ ttl: () => 0, serializer });
    const calls = await askMany(cache, 3);
    await calls[0].give(1);
    expect(runsOf(...calls)).toEqual([1, 1, 1]);
  });

  it('do not join it after an eviction, but join the load that follows', async () => {
    const { cache, elsewhere } = start({ ttl: () => 0 });
    const old = await ask(cache);
    elsewhere.evict('k');
    const fresh = await ask(cache);
    await old.give('old');
    const last = await ask(cache);
    await fresh.give('fresh');
    expect([runsOf(old, fresh, last), last.outcome]).toEqual([[1, 1, 0], 'fresh']);
  });

  it('do not join it after an eviction and a load elsewhere', async () => {
    const { cache, elsewhere } = start();
    const old = await ask(cache);
    elsewhere.evict('k');
    await ask(elsewhere);
    const late = await ask(cache);
    await old.give('old');
    expect(late.outcome).toBe(PENDING);
  });

  it('get the value of a later load as soon as that is stored', async () => {
    const { cache } = start();
    const [, waiter] = await askMany(cache, 2);
    cache.evict('k');
    await (await ask(cache)).give('fresh');
    expect([waiter.runs, waiter.outcome]).toEqual([0, 'fresh']);
  });

  it('get that value even if the load that they joined has not begun', async () => {
    const { cache, store } = start();
    holdStep(store, 'acquire');
    const [, waiter] = await askMany(cache, 2);
    await (await call((body) => withCacheRefresh(() => cache.getOrLoad('k', body)))).give('fresh');
    expect(waiter.outcome).toBe('fresh');
  });

  it('do not take its value if its caller has left and its key has changed', async () => {
    const { cache } = start({ ttl: '100ms', staleIfError: '1h', softTimeout: 50 });
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    class Rows {
      id = 'k';

      @Cacheable({ cacheNames: 'rows', key: '#root.target.id' })
      async find(body) {
        return body();
      }
    }
    const rows = new Rows();
    cache.put('k', 'old');
    await pass(100);
    const first = await call((body) => rows.find(body));
    await pass(50);
    const second = await call((body) => new Rows().find(body));
    rows.id = 'other';
    await first.give("other's");
    await second.give('own');
    expect([outcomesOf(first, second), warn.mock.calls]).toEqual([
      ['old', 'own'],
      [[expect.stringContaining('key-changed')]],
    ]);
  });

  it('join it while it is still asking for its lease', async () => {
    const { cache, store } = start();
    const deliver = holdStep(store, 'acquire');
    const [first, second] = await askMany(cache, 2);
    await deliver();
    await first.give(1);
    expect([runsOf(first, second), second.outcome]).toEqual([[1, 0], 1]);
  });

  it('do not join the load of another key', async () => {
    const { cache, store } = start();
    holdStep(store, 'acquire');
    await ask(cache);
    expect((await call((body) => cache.getOrLoad('other', body))).runs).toBe(1);
  });

  it('do not join the load of another variant', async () => {
    const { cache, store } = start();
    const askFor = (key) => call((body) => cache.getOrLoad(key, body));
    holdStep(store, 'acquire');
    expect(runsOf(await askFor([1, 2]), await askFor([[1], 2]), await askFor([1, [2]]))).toEqual([0, 1, 1]);
  });

  it('do not join it from a transaction, nor are they joined there', async () => {
    const { cache } = start();
    const inside = () => call((body) => withCacheTransaction(() => cache.getOrLoad('k', body)));
    expect(runsOf(await inside(), await ask(cache), await inside())).toEqual([1, 1, 1]);
  });

  it('do not join a call that it makes for its own key', async () => {
    const { cache } = start();
    const outer = await call((body) => cache.getOrLoad('k', async () => `outer ${await cache.getOrLoad('k', body)}`));
    const late = await ask(cache);
    await outer.give('inner');
    expect([late.outcome, cache.get('k')]).toEqual(['outer inner', { value: 'outer inner' }]);
  });

  it('all run the method with sync: false, and the first to end is stored', async () => {
    const { cache } = start();
    const find = reader({ sync: false });
    const [first, second] = [await find(), await find()];
    await second.give('second');
    await first.give('first');
    expect([runsOf(first, second), cache.get('k')]).toEqual([[1, 1], { value: 'second' }]);
  });

  it('all run the method where nothing is kept', async () => {
    const cache = new NoOpCacheManager().getCache('rows');
    expect(runsOf(...(await askMany(cache, 2)))).toEqual([1, 1]);
  });

  it('join a refresh, which itself joins nothing', async () => {
    const { cache } = start({ ttl: () => 0 });
    const first = await ask(cache);
    const refresh = await call((body) => withCacheRefresh(() => cache.getOrLoad('k', body)));
    const last = await ask(cache);
    await refresh.give('fresh');
    expect([runsOf(first, refresh, last), last.outcome]).toEqual([[1, 1, 0], 'fresh']);
  });

  it('run another method at once, and store nothing of it', async () => {
    const { cache } = start();
    const events = listen('load');
    await ask(cache);
    const other = await reader()();
    await other.give('other');
    expect([other.outcome, cache.get('k')]).toEqual(['other', undefined]);
    expect(events).toMatchObject([{ outcome: 'not-stored', reason: 'another method is loading this key' }]);
  });

  it('do not wait for a load that is waiting for them', async () => {
    start();
    let runs = 0;
    class Pair {
      @Cacheable('rows')
      async find(id) {
        if (runs++ >= 2) return id;
        await null;
        return id + (await this.find(id === 'a' ? 'b' : 'a'));
      }
    }
    const pair = new Pair();
    expect((await call(() => Promise.all([pair.find('a'), pair.find('b')]))).outcome).toEqual(['aba', 'ba']);
  });
});

describe('the loads of a key', () => {
  async function overtakeEachOther(count) {
    const { cache } = start();
    const calls = [];
    while (calls.length < count) {
      cache.evict('k');
      calls.push(await ask(cache));
    }
    return { calls, known: cache['core'].loads.newest };
  }

  it('are forgotten once they have ended', async () => {
    const { calls, known } = await overtakeEachOther(2);
    for (const each of calls) await each.give(1);
    expect(known.size).toBe(0);
  });

  it('form no chain if they hang', async () => {
    const [newest] = (await overtakeEachOther(3)).known.values();
    expect([newest.previous.state, newest.previous.previous?.state]).toEqual(['running', undefined]);
  });
});

describe('a waiter whose load has tags', () => {
  const tags = ['red'];

  it('gets a value that was not stored, unless one of them was evicted meanwhile', async () => {
    for (const [tag, outcome] of [
      ['blue', 'old'],
      ['red', PENDING],
    ]) {
      const { manager, cache } = start({ ttl: () => 0 });
      const [first, second] = await askMany(cache, 2, { tags });
      manager.evictTags(tag);
      await first.give('old');
      expect(second.outcome).toBe(outcome);
    }
  });

  it('does not join once one of them is evicted', async () => {
    const { manager, cache } = start();
    const first = await ask(cache, { tags });
    manager.evictTags('red');
    const second = await ask(cache, { tags });
    await second.give('new');
    expect([runsOf(first, second), cache.get('k')]).toEqual([[1, 1], { value: 'new' }]);
  });

  it.each([
    [undefined, undefined],
    [undefined, tags],
    [tags, undefined],
    [tags, []],
  ])('asks nothing about them if the load has %p and it has %p', async (theirs, own) => {
    const { cache, store } = start();
    const asked = jest.spyOn(store, 'tagsEvicted');
    const calls = [await ask(cache, { tags: theirs }), await ask(cache, { tags: own })];
    expect([runsOf(...calls), asked.mock.calls]).toEqual([[1, 0], []]);
  });

  it('asks nothing about them in a transaction', async () => {
    const { cache, store } = start();
    await ask(cache, { tags });
    const asked = jest.spyOn(store, 'tagsEvicted');
    const inside = await call((body) => withCacheTransaction(() => cache.getOrLoad('k', body, { tags })));
    expect([inside.runs, asked.mock.calls]).toEqual([1, []]);
  });

  it('goes on without the store if it cannot ask about them', async () => {
    const { cache, elsewhere, store } = start();
    await ask(elsewhere, { tags });
    breakStep(store, 'tagsEvicted');
    expect((await ask(cache, { tags })).runs).toBe(1);
    expect(faults()).toEqual([{ error: DOWN, operation: 'get', cacheName: 'rows', key: 'k' }]);
  });

  it.each([
    [tags, PENDING],
    [[], 'old'],
    [undefined, 'old'],
  ])('gets no value whose tags could not be checked, with tags %p', async (tags, outcome) => {
    const { cache, store } = start();
    const [first, second] = await askMany(cache, 2, { tags });
    breakStep(store, 'fill');
    await first.give('old');
    expect([second.outcome, faults()]).toMatchObject([outcome, [{ error: DOWN, operation: 'put', key: 'k' }]]);
  });

  it.each([
    [tags, PENDING],
    [[], 'old'],
    [undefined, 'old'],
  ])('is not let in while the value is being stored, with tags %p', async (tags, outcome) => {
    const { cache, store } = start();
    const first = await ask(cache, { tags });
    const deliver = holdStep(store, 'fill');
    await first.give('old');
    const late = await ask(cache, { tags });
    await deliver(DOWN);
    expect([late.outcome, faults().length]).toEqual([outcome, 1]);
  });

  it('is not let in after they were checked, as one may have been evicted since', async () => {
    const { manager, cache, store } = start({ ttl: () => 0 });
    const [first, second] = await askMany(cache, 2, { tags });
    const deliver = holdStep(store, 'tagsEvicted', 'reply');
    await first.give('old');
    manager.evictTags('red');
    const late = await ask(cache);
    await deliver();
    expect(outcomesOf(second, late)).toEqual(['old', PENDING]);
  });
});

describe('a waiter that reaches maxWait', () => {
  it('runs the method, and each overdue load is reported once', async () => {
    const { cache } = start({ maxWait: 100 });
    const calls = await askMany(cache, 3);
    await pass(99);
    expect([runsOf(...calls), faults()]).toEqual([[1, 0, 0], []]);
    await pass(1);
    expect(runsOf(...calls)).toEqual([1, 1, 0]);
    const [{ error, ...context }, ...others] = faults();
    expect([context, others]).toEqual([{ operation: 'load', cacheName: 'rows', key: 'k' }, []]);
    expect(error.kind).toBe('maxWait getOrLoad');
    expect(error.message).toMatch(
      /^getOrLoad waited maxWait \(100 ms\) for another caller's load of "k" in cache "rows"\. Either .* sync: false on it\.$/,
    );
    await pass(99);
    expect(calls[2].runs).toBe(0);
    await pass(1);
    expect([calls[2].runs, faults().length]).toEqual([1, 1]);
  });

  it('counts its waits together', async () => {
    const { cache } = start({ maxWait: 100 });
    const calls = await askMany(cache, 3);
    await pass(60);
    await calls[0].fail(FIRST);
    await pass(40);
    expect([runsOf(...calls), faults().length]).toEqual([[1, 1, 1], 1]);
  });

  it('stays with a load whose method has not begun', async () => {
    const { cache, store } = start({ maxWait: 100 });
    const deliver = holdStep(store, 'acquire');
    const [first, second] = await askMany(cache, 2);
    await pass(250);
    await deliver();
    await first.give(1);
    expect([second.runs, second.outcome]).toEqual([0, 1]);
  });

  it('is never a call from inside its own load', async () => {
    const { cache } = start({ maxWait: 100 });
    const nested = await call(() => cache.getOrLoad('k', async () => (await null, cache.getOrLoad('k', () => 'a'))));
    expect(nested.outcome).toBe('a');
  });

  it('reports nothing once its caller has left', async () => {
    const { cache, store } = start({ maxWait: 100, hardTimeout: 50 });
    store.acquire('k', store.read('k'), { id: 'theirs', owner: 'getOrLoad', refresh: false }, {});
    const waiter = await ask(cache);
    await pass(100);
    expect([waiter.outcome.threw.name, waiter.runs, faults()]).toEqual(['CacheTimeoutError', 0, []]);
  });
});
