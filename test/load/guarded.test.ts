// Loads under strict and trackNested, and the writes of a transaction that are repeated.
import { withCacheTransaction, withoutCache } from 'hotspring';
import { deferred } from '../support/async';
import { ask, breakStep, call, holdStep, outcomesOf, pass, PENDING, reader, runsOf, threw, useRig } from './rig';

const { start, faults } = useRig();

describe('under strict, callers share no load', () => {
  it('while a write is under way', async () => {
    const { cache, store } = start({ strict: true });
    const end = deferred();
    const writing = withCacheTransaction(async () => (cache.evict('k'), end.promise));
    const acquire = jest.spyOn(store, 'acquire');
    const calls = [await ask(cache), await ask(cache)];
    expect([runsOf(...calls), acquire.mock.calls]).toEqual([[1, 1], []]);
    end.resolve();
    await writing;
  });

  it('while the store is out of reach', async () => {
    const { cache, store } = start({ strict: true });
    breakStep(store, 'read');
    store.readLease = undefined;
    expect(runsOf(await ask(cache), await ask(cache))).toEqual([1, 1]);
    expect(faults()).toHaveLength(2);
  });

  it('that began during a write which has ended since, though that load is still queueing', async () => {
    const { cache } = start({ strict: true, maxConcurrentLoads: 1 });
    const blocker = await call((body) => cache.getOrLoad('other', body));
    const end = deferred();
    const writing = withCacheTransaction(async () => (cache.evict('k'), end.promise));
    const first = await ask(cache);
    end.resolve();
    await writing;
    const second = await ask(cache);
    await blocker.give(0);
    await first.give(1);
    await second.give(2);
    expect([outcomesOf(first, second), cache.get('k')]).toEqual([[1, 2], { value: 2 }]);
  });
});

it('under strict, nobody joins a queueing load that began out of reach of the store', async () => {
  const { cache, store } = start({ strict: true, maxConcurrentLoads: 1 });
  const blocker = await call((body) => cache.getOrLoad('other', body));
  const broken = breakStep(store, 'read');
  store.readLease = undefined;
  const first = await ask(cache);
  broken.mockRestore();
  delete store.readLease;
  const second = await ask(cache);
  await blocker.give(0);
  await first.give(1);
  await second.give(2);
  expect([outcomesOf(first, second), faults().map(({ operation }) => operation)]).toEqual([[1, 2], ['get']]);
});

describe('under trackNested', () => {
  it('a waiter gets no value that was made from a call which went past its cache', async () => {
    const { manager, cache } = start({ trackNested: true });
    const inner = reader({ cacheNames: 'inner' });
    const outer = (body) => cache.getOrLoad('k', async () => (await (await inner(withoutCache)).give(0), body()));
    const calls = [await call(outer), await call(outer)];
    await calls[0].give(1);
    await pass();
    await calls[1].give(2);
    expect([outcomesOf(...calls), manager.getCache('rows').get('k')]).toEqual([[1, 2], undefined]);
  });

  it("a waiter's inner entries are checked in the store, past any local tier", async () => {
    const { manager, cache } = start({ trackNested: true });
    const inner = manager.getCache('inner');
    inner.put('a', 0);
    const first = await call((body) => cache.getOrLoad('k', () => (inner.get('a'), body())));
    const second = await ask(cache);
    const read = jest.spyOn(inner['core'].store, 'read');
    await first.give(1);
    expect([second.outcome, read.mock.calls]).toEqual([1, [['a', undefined, { skipsTier: true }]]]);
  });

  it('no caller joins a load whose inner entries have been checked', async () => {
    const { manager, cache } = start({ trackNested: true, ttl: () => 0 }, { caches: { inner: '1h' } });
    const inner = manager.getCache('inner');
    inner.put('a', 0);
    const first = await call((body) => cache.getOrLoad('k', () => (inner.get('a'), body())));
    const second = await ask(cache);
    const deliver = holdStep(inner['core'].store, 'read', 'reply');
    await first.give('old');
    inner.evict('a');
    const late = await ask(cache);
    await deliver();
    expect(outcomesOf(second, late)).toEqual(['old', PENDING]);
  });

  it('putIfAbsent stores', () => {
    const { cache } = start({ trackNested: true });
    expect([cache.putIfAbsent('k', 1), cache.get('k')]).toEqual([undefined, { value: 1 }]);
  });

  it('a method shares an inner load that stores nothing, and then stores nothing itself', async () => {
    const { manager, cache } = start({ trackNested: true }, { caches: { inner: { cacheNullValues: false } } });
    const inner = manager.getCache('inner');
    const first = await ask(inner);
    const outer = await call((body) => cache.getOrLoad('k', () => inner.getOrLoad('k', body)));
    await first.give(null);
    expect([outer.outcome, outer.runs, cache.get('k')]).toEqual([null, 0, undefined]);
  });

  it('a waiter that is no method of a cache gets its value', async () => {
    const { cache, store } = start({ trackNested: true });
    const release = holdStep(store, 'acquire');
    const calls = [await ask(cache), await ask(cache)];
    await release();
    await calls[0].give(1);
    expect([outcomesOf(...calls), runsOf(...calls)]).toEqual([
      [1, 1],
      [1, 0],
    ]);
  });
});

describe("on Redis, a transaction's writes are made again", () => {
  function startRemote() {
    const { manager, cache, store } = start();
    const other = manager.getCache('other');
    for (const each of [cache, other]) each['core'].remote = true;
    return { cache, other, store };
  }

  it('if they evicted, but not if they stored', async () => {
    const { cache, other, store } = startRemote();
    const writes = [store, other['core'].store].map((each) => jest.spyOn(each, 'write'));
    await withCacheTransaction(async () => [await cache.evict('a'), await other.put('a', 1)]);
    expect(writes.map(({ mock }) => mock.calls.length)).toEqual([2, 1]);
  });

  it("but not in a cache of the user's own, which has no manager of ours", async () => {
    const { cache, other, store } = startRemote();
    Object.defineProperty(cache['core'], 'faults', { value: { manager: undefined } });
    const write = jest.spyOn(store, 'write');
    await withCacheTransaction(async () => [await cache.evict('a'), await other.evict('a')]);
    expect(write).toHaveBeenCalledTimes(1);
  });
});

it.each(['QueryTimeoutError', 'AbortErrorCode'])(
  "a waiter shares a second failure named %s, which is nobody's abort",
  async (name) => {
    const { cache } = start();
    const error = Object.assign(new Error('failed'), { name });
    const calls = [await ask(cache), await ask(cache), await ask(cache)];
    await calls[0].fail(error);
    await calls[1].fail(error);
    expect([calls[2].outcome, calls[2].runs]).toEqual([threw(error), 0]);
  },
);
