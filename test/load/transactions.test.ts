import { Cacheable, CachePut, withCacheRefresh, withCacheTransaction, withoutCache } from 'hotspring';
import { currentScope } from '../../src/cache/write/scope';
import { write } from '../../src/cache/write/writes';
import { deferred } from '../support/async';
import { breakStep, DOWN, useRig } from './rig';

const { start, listen, faults } = useRig();
const ROLLED_BACK = new Error('rolled back');
const rollBack = (inside) =>
  expect(withCacheTransaction(async () => (await inside(), Promise.reject(ROLLED_BACK)))).rejects.toBe(ROLLED_BACK);

function service() {
  let version = 0;
  class Rows {
    @Cacheable('rows')
    find(_id) {
      return ++version;
    }

    @CachePut({ cacheNames: 'rows', key: '#key' })
    async save(key, value) {
      return value;
    }
  }
  return new Rows();
}

describe('a transaction hides from its own reads', () => {
  it('an entry with any tag that it evicted, and no other', async () => {
    const { manager, cache } = start();
    cache.put('a', 1, { tags: ['red', 'round'] });
    cache.put('b', 2, { tags: ['round'] });
    const seen = await withCacheTransaction(() => (manager.evictTags('red'), [cache.get('a'), cache.get('b')]));
    expect([seen, cache.get('a')]).toEqual([[undefined, { value: 2 }], undefined]);
  });

  it('the keys that it wrote, in that cache alone', async () => {
    const { manager, cache } = start();
    const other = manager.getCache('other');
    for (const each of [cache, other]) each.putAll({ a: 1, b: 2 });
    const seen = await withCacheTransaction(() => {
      cache.evict('a');
      return [cache.get('a'), cache.get('b'), other.get('a')];
    });
    expect(seen).toEqual([undefined, { value: 2 }, { value: 1 }]);
  });

  it('the default keys that its evictions reach', async () => {
    const { cache } = start();
    const rows = service();
    for (const id of [1, 2]) rows.find(id);
    const seen = await withCacheTransaction(() => (cache.evict('1'), [rows.find(1), rows.find(2)]));
    expect(seen).toEqual([3, 2]);
  });

  it('a default key whose call has a signal', async () => {
    const { cache } = start();
    let version = 0;
    class Rows {
      @Cacheable('rows')
      async find(_signal, _id) {
        return ++version;
      }
    }
    const find = () => new Rows().find(new AbortController().signal, 1);
    await find();
    expect(await withCacheTransaction(() => (cache.evict('1'), find()))).toBe(2);
  });

  it('a default key of several arguments', async () => {
    const { cache } = start();
    let version = 0;
    class Cells {
      @Cacheable('rows')
      find(_row, _column) {
        return ++version;
      }
    }
    const cells = new Cells();
    cells.find(1, 2);
    expect(await withCacheTransaction(() => (cache.evict([1, 2]), cells.find(1, 2)))).toBe(2);
  });

  it("no explicit key for its arguments' sake", async () => {
    const { cache } = start();
    let version = 0;
    class Rows {
      @Cacheable({ cacheNames: 'rows', key: "'row:' + #id" })
      find(id) {
        return [id, ++version];
      }
    }
    new Rows().find(1);
    expect(await withCacheTransaction(() => (cache.evict('1'), new Rows().find(1)))).toEqual([1, 1]);
  });

  it('everything, once it has cleared', async () => {
    const { cache } = start();
    cache.put('a', 1);
    expect([await withCacheTransaction(() => (cache.clear(), cache.get('a'))), cache.get('a')]).toEqual([
      undefined,
      undefined,
    ]);
  });
});

describe('writes of one key in a transaction', () => {
  it.each([
    ['a put and an eviction', (cache) => (cache.put('k', 1), cache.evict('k')), undefined, 'evict'],
    ['an eviction and a put', (cache) => (cache.evict('k'), cache.put('k', 1)), { value: 1 }, 'put'],
    ['three puts', (cache) => [1, 2, 3].map((value) => cache.put('k', value)), { value: 3 }, 'put'],
  ])('go out as the last one: %s', async (_, writeTo, left, operation) => {
    const { cache } = start();
    cache.put('k', 0);
    const events = listen('write');
    await withCacheTransaction(() => writeTo(cache));
    expect([cache.get('k'), events]).toMatchObject([left, [{ operation, key: 'k' }]]);
  });

  it('are kept apart from those of another key', async () => {
    const { cache } = start();
    await withCacheTransaction(() => (cache.put('a', 1), cache.put('b', 2)));
    expect([cache.get('a'), cache.get('b')]).toEqual([{ value: 1 }, { value: 2 }]);
  });

  it('evict if their methods overlapped', async () => {
    const { cache } = start();
    const rows = service();
    cache.put('k', 0);
    await withCacheTransaction(async () => {
      const value = deferred();
      const slow = rows.save('k', value.promise);
      await rows.save('k', 1);
      value.resolve(2);
      await slow;
    });
    expect(cache.get('k')).toBeUndefined();
  });

  it('still reach the default keys, when they have become one', async () => {
    const { cache } = start();
    const rows = service();
    rows.find(1);
    await withCacheTransaction(() => (cache.evict('1'), cache.evict('1')));
    expect(rows.find(1)).toBe(2);
  });

  it('evict all that either would have touched', async () => {
    const { cache, store } = start();
    const { core } = cache as never;
    const sent = jest.spyOn(store, 'write');
    const content = { payload: '1', ttl: 1000, tags: [] };
    await withCacheTransaction(() => {
      for (const name of ['a', 'b']) {
        const change = { keys: ['k'], reach: [[name], ['both']], puts: [{ key: name, content }] };
        write(core, { scope: currentScope() }, change, 1).next();
      }
    });
    expect(sent.mock.calls).toEqual([
      [{ keys: ['k', 'a', 'b'], reach: [['a'], ['both'], ['b']], puts: [] }, undefined],
    ]);
  });
});

describe('a nested transaction', () => {
  it('gives its result, and its puts are stored with the rest', async () => {
    const { cache } = start();
    const result = await withCacheTransaction(() => withCacheTransaction(() => (cache.put('k', 1), 'result')));
    expect([result, cache.get('k')]).toEqual(['result', { value: 1 }]);
  });

  it('undoes the puts of those inside it when it rejects', async () => {
    const { cache } = start();
    await withCacheTransaction(() => rollBack(() => withCacheTransaction(() => cache.put('k', 1))));
    expect(cache.get('k')).toBeUndefined();
  });

  it('that rejected has no hold on a transaction that begins after the end', async () => {
    const { cache } = start();
    const go = deferred();
    let later;
    const putLater = () => void (later = go.promise.then(() => withCacheTransaction(() => cache.put('k', 1))));
    await withCacheTransaction(() => rollBack(putLater));
    go.resolve();
    await later;
    expect(cache.get('k')).toEqual({ value: 1 });
  });
});

describe('the end of a transaction', () => {
  it("rejects with the transaction's own error, whatever the errorHandler throws", async () => {
    const { cache, store } = start({}, { strict: true });
    breakStep(store, 'write');
    await rollBack(() => cache.evict('k'));
    expect(faults()).toMatchObject([{ error: DOWN }]);
  });

  it('rejects with what the errorHandler throws at a commit', async () => {
    const { cache, store } = start({}, { strict: true });
    breakStep(store, 'write');
    await expect(withCacheTransaction(() => cache.evict('k'))).rejects.toBe(DOWN);
    expect(faults()).toHaveLength(1);
  });

  it('evicts the key of a put when it rejects', async () => {
    const { cache } = start();
    cache.put('k', 0);
    await rollBack(() => cache.put('k', 1));
    expect(cache.get('k')).toBeUndefined();
  });

  it('lets go of its writes, as a timer begun inside may keep its scope for long', async () => {
    const { manager, cache } = start();
    const { writes, touched, tags } = await withCacheTransaction(() => {
      cache.put('k', 1);
      manager.evictTags('red');
      return currentScope().transaction;
    });
    expect([...writes, ...touched, ...tags]).toEqual([]);
  });
});

it.each([
  ['withCacheRefresh', withCacheRefresh, 'new'],
  ['withoutCache', withoutCache, 'old'],
])('%s runs the method, and stays inside a transaction', async (_, scope, left) => {
  const { cache } = start();
  cache.put('k', 'old');
  expect([scope(() => cache.getOrLoad('k', () => 'new')), cache.get('k')]).toEqual(['new', { value: left }]);
  await rollBack(() => scope(() => cache.put('other', 1)));
  expect(cache.get('other')).toBeUndefined();
});

it('keeps the scope where other releases of hotspring in the process look for it', () => {
  const scope = () => globalThis[Symbol.for('hotspring.2.scopes')].storage.getStore();
  expect([withoutCache(scope), withCacheRefresh(scope)]).toEqual([{ reads: 'bypass' }, { reads: 'refresh' }]);
});

describe('a strict transaction', () => {
  it("announces the reader's key that a put will fill", async () => {
    const { manager } = start({ strict: true });
    class Rows {
      @Cacheable('rows')
      async find(id) {
        return { id };
      }

      @CachePut({ cacheNames: 'rows', key: '#result.id' })
      async save(row) {
        return row;
      }
    }
    const isAnnounced = () => manager['announcements'].here.touches('rows', ['Rows.find:1'], []);
    const during = await withCacheTransaction(() => new Rows().save({ id: 1 }).then(isAnnounced));
    expect([during, isAnnounced()]).toEqual([true, false]);
  });
});
