import { AsyncLocalStorage } from 'node:async_hooks';
import {
  Cacheable,
  CacheableBatch,
  cached,
  CacheEvict,
  CachePut,
  SimpleKeyGenerator,
  withCacheTransaction,
  withoutCache,
} from 'hotspring';
import { firstValueFrom, Subject } from 'rxjs';
import { deferred, eventually } from '../support';
import { counter } from './database';
import { describeManagers, mistake } from './managers';
import { warning, watchWarnings } from './warnings';

const tenant = new AsyncLocalStorage();
const partition = () => tenant.getStore();
const inAcme = (action) => tenant.run('acme', action);
const inGlobex = (action) => tenant.run('globex', action);
const inBoth = async (action) => [await inAcme(action), await inGlobex(action)];

/** The reader's answer names the tenant that it ran for, and counts its runs. */
function rowsOf(reading = {}, writing = CacheEvict({ cacheNames: 'rows', key: '#id' }), who = partition) {
  const next = counter();
  class Rows {
    @Cacheable({ cacheNames: 'rows', ...reading })
    async find(id, gate?) {
      await gate?.();
      return `${who()} ${id} v${next()}`;
    }

    @writing
    async write(id, gate?) {
      await gate?.();
      return `${who()} ${id} put`;
    }
  }
  return new Rows();
}

const READERS = [
  ['default', {}],
  ['explicit', { key: '#id' }],
  ['generated', { keyGenerator: new SimpleKeyGenerator() }],
];

describeManagers(({ start, create, pass }) => {
  const warnings = watchWarnings();

  describe.each([{}, { strict: true }, { trackNested: true }])('a partition with %j', (settings) => {
    describe.each(READERS)('and %s keys', (_, reading) => {
      beforeEach(() => start({ defaults: { partition, ...settings } }));

      it('has entries of its own', async () => {
        const rows = rowsOf(reading);
        for (let round = 0; round < 3; round++)
          expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v1', 'globex 1 v2']);
      });

      it.each([
        ['key', { key: '#id' }],
        ['keys', { keys: '{#id}' }],
        ['arguments', {}],
      ])('keeps an eviction by %s to itself', async (_, options) => {
        const rows = rowsOf(reading, CacheEvict({ cacheNames: 'rows', ...options }));
        await inBoth(() => rows.find(1));
        await inAcme(() => rows.write(1));
        expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v2']);
      });

      it('keeps a put to itself', async () => {
        const rows = rowsOf(reading, CachePut({ cacheNames: 'rows', key: '#id', updates: 'find' }));
        await inBoth(() => rows.find(1));
        await inAcme(() => rows.write(1));
        expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 put', 'globex 1 v2']);
      });

      it.each([{ allEntries: true }, { tags: ['rows'] }])('is reached from another by %j', async (options) => {
        const rows = rowsOf({ ...reading, tags: ['rows'] }, CacheEvict({ cacheNames: 'rows', ...options }));
        await inBoth(() => rows.find(1));
        await inAcme(() => rows.write(1));
        expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v4']);
      });
    });
  });

  describe('a partition', () => {
    const open = async (settings = {}) => (await start({ defaults: { partition, ...settings } })).getCache('rows');

    it('shares no load with another', async () => {
      await open();
      const rows = rowsOf({ key: '#id' });
      const gate = deferred();
      const slow = inAcme(() => rows.find(1, () => gate.promise));
      expect(await inGlobex(() => rows.find(1))).toBe('globex 1 v1');
      gate.resolve();
      expect(await slow).toBe('acme 1 v2');
    });

    it('gets the value of an Observable that had looked open', async () => {
      const cache = await open();
      const [subject, started] = [new Subject(), deferred()];
      const options = { cacheNames: 'rows', name: 'latest', key: "'k'", observable: true };
      const first = inAcme(() => firstValueFrom(cached(() => (started.resolve(), subject), options)()));
      await started.promise;
      subject.next('ours');
      subject.complete();
      await first;
      expect(await inBoth(() => cache.get('k'))).toEqual([{ value: 'ours' }, undefined]);
    });

    it('drops a load that its own eviction overtook', async () => {
      await open();
      const [started, gate] = [deferred(), deferred()];
      let pause = () => (started.resolve(), gate.promise);
      const next = counter();
      class Rows {
        @Cacheable('rows')
        async find(_id) {
          const version = next();
          await pause();
          return version;
        }

        @CacheEvict('rows')
        async write(_id) {}
      }
      const slow = inAcme(() => new Rows().find(1));
      await started.promise;
      pause = async () => {};
      await inAcme(() => new Rows().write(1));
      gate.resolve();
      expect([await slow, await inAcme(() => new Rows().find(1))]).toEqual([1, 2]);
    });

    it("has a batch's rows of its own", async () => {
      await open();
      const next = counter();
      class Rows {
        @CacheableBatch({ cacheNames: 'rows', id: (row) => row.id })
        async findAll(ids) {
          return ids.map((id) => ({ id, text: `${partition()} v${next()}` }));
        }

        @CacheEvict({ cacheNames: 'rows', keys: '#ids' })
        async removeAll(ids) {
          return ids;
        }
      }
      const texts = async () => (await new Rows().findAll([1, 2])).map(({ text }) => text).join();
      expect(await inBoth(texts)).toEqual(['acme v1,acme v2', 'globex v3,globex v4']);
      await inGlobex(() => new Rows().removeAll([2]));
      expect(await inBoth(texts)).toEqual(['acme v1,acme v2', 'globex v3,globex v5']);
    });

    it.each([
      [{}, "'Rows.find:'"],
      [{ key: "'row:' + #id" }, "'row:'"],
    ])('keeps keyStartsWith to itself, for %j', async (reading, keyStartsWith) => {
      await open();
      const rows = rowsOf(reading, CacheEvict({ cacheNames: 'rows', keyStartsWith }));
      await inBoth(() => rows.find(1));
      await tenant.run('*', () => rows.write(1));
      await inAcme(() => rows.write(1));
      expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v2']);
    });

    it('holds for a function, a reader with no argument and a long key', async () => {
      const cache = await open();
      const next = counter();
      const find = cached(async (..._args) => `${partition()} v${next()}`, { cacheNames: 'rows', name: 'find' });
      const long = 'x'.repeat(1000);
      const readAll = async () => [await find(), await find(long)].join();
      expect(await inBoth(readAll)).toEqual(['acme v1,acme v2', 'globex v3,globex v4']);
      await inAcme(() => Promise.all([find.evict(), cache.evict(long)]));
      expect(await inBoth(readAll)).toEqual(['acme v5,acme v6', 'globex v3,globex v4']);
    });

    it('cannot be reached by text in a key or in the name of another', async () => {
      const cache = await open();
      const long = 'x'.repeat(300);
      const places = [
        ['a', 'b/c'],
        ['a/b', 'c'],
        ['a%2fb', 'c'],
        ['a', '@a/b/c'],
        ['', 'a/b/c'],
        [`${long}1`, 'c'],
        [`${long}2`, 'c'],
        ['\ud800', 'c'],
        ['\ud801', 'c'],
        ['a\n{b}::', 'c'],
      ];
      for (const [at, [name, key]] of places.entries()) await tenant.run(name, () => cache.put(key, at));
      for (const [at, [name, key]] of places.entries())
        expect(await tenant.run(name, () => cache.get(key))).toEqual({ value: at });
    });

    it('is the same for 1, 1n and "1"', async () => {
      const cache = await open();
      await tenant.run(1, () => cache.put('k', 'one'));
      for (const same of ['1', 1n]) expect(await tenant.run(same, () => cache.get('k'))).toEqual({ value: 'one' });
    });

    it("holds for each of the cache's own methods", async () => {
      const cache = await open({ ttl: ({ key }) => (key.includes('acme') ? 0 : '1h') });
      const list = async (options?) => {
        const keys = [];
        for await (const key of cache.keys(options)) keys.push(key);
        return keys.sort().join();
      };
      await inAcme(() => cache.putAll({ a1: 1, a2: 2, b: 3 }));
      await inGlobex(() => cache.put('a1', 4));
      expect(await inBoth(() => cache.get('a1'))).toEqual([{ value: 1 }, { value: 4 }]);
      expect(await inBoth(() => cache.getOrLoad('b', () => 5))).toEqual([3, 5]);
      expect(await inBoth(() => cache.putIfAbsent('a2', 6))).toEqual([{ value: 2 }, undefined]);
      await inAcme(() => cache.evict('b'));
      expect(await inBoth(() => cache.inspect('b'))).toEqual([undefined, expect.objectContaining({ size: 1 })]);
      expect(await inBoth(() => list({ startsWith: 'b' }))).toEqual(['', 'b']);
      expect(await inBoth(() => cache.evictIfPresent('b'))).toEqual([false, true]);
      await inGlobex(() => cache.evictMatching('*1'));
      expect(await inBoth(list)).toEqual(['a1,a2', 'a2']);
      await inGlobex(() => cache.clear());
      expect(await inBoth(list)).toEqual(['', '']);
    });

    it('is undone for a shared cache by false, also where one method uses both', async () => {
      const manager = await start({ defaults: { partition }, caches: { shared: { partition: false } } });
      const shared = rowsOf({ cacheNames: 'shared' });
      expect([...(await inBoth(() => shared.find(1))), await shared.find(1)]).toEqual(Array(3).fill('acme 1 v1'));

      const cacheNames = ['rows', 'shared'];
      const both = rowsOf({ cacheNames, key: '#id' }, CacheEvict({ cacheNames, key: '#id' }));
      const held = () => Promise.all(cacheNames.map(async (name) => (await manager.getCache(name).get('2'))?.value));
      await inAcme(() => both.find(2));
      expect(await inBoth(held)).toEqual([
        ['acme 2 v1', 'acme 2 v1'],
        [undefined, 'acme 2 v1'],
      ]);
      await inGlobex(() => both.write(2));
      expect(await inAcme(held)).toEqual(['acme 2 v1', undefined]);
    });

    it("gets a transaction's writes as they were made, and hides only its own entries there", async () => {
      await open();
      const rows = rowsOf({}, CachePut({ cacheNames: 'rows', key: '#id', updates: 'find' }));
      await inBoth(() => rows.find(1));
      await withCacheTransaction(async () => {
        await inAcme(() => rows.write(1));
        expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v2']);
      });
      expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 put', 'globex 1 v2']);
    });

    it('hides only its own entry during a strict write', async () => {
      await open({ strict: true });
      const rows = rowsOf();
      const [started, gate] = [deferred(), deferred()];
      await inBoth(() => rows.find(1));
      const write = inAcme(() => rows.write(1, () => (started.resolve(), gate.promise)));
      await started.promise;
      expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v2']);
      gate.resolve();
      await write;
    });

    it('serves and reloads its own stale value', async () => {
      await open({ ttl: '1m', staleWhileRevalidate: '1h' });
      const rows = rowsOf();
      await inBoth(() => rows.find(1));
      await pass(90_000);
      expect(await inAcme(() => rows.find(1))).toBe('acme 1 v1');
      await eventually(async () => expect(await inAcme(() => rows.find(1))).toBe('acme 1 v3'));
      expect(await inGlobex(() => rows.find(1))).toBe('globex 1 v2');
    });

    describe('that changes during a call', () => {
      let current;
      const switchTo = (name) => async () => void (await null, (current = name));
      const asEach = async (read) => {
        const answers = [];
        for (current of ['acme', 'globex']) answers.push(await read());
        return answers;
      };

      it('gets nothing stored by a read', async () => {
        const cache = await open({ partition: () => current });
        const rows = rowsOf({ key: '#id' }, undefined, () => current);
        current = 'acme';
        await rows.find(1, switchTo('globex'));
        current = 'acme';
        await cache.getOrLoad('1', switchTo('globex'));
        expect(await asEach(() => cache.get('1'))).toEqual([undefined, undefined]);
        expect(warnings()).toEqual([warning('key-changed', 'Rows.find')]);
      });

      it.each([CacheEvict, CachePut])('is evicted by a write, and so is the new one', async (Decorator) => {
        await open({ partition: () => current });
        const rows = rowsOf({}, Decorator({ cacheNames: 'rows', key: '#id' }), () => current);
        await asEach(() => rows.find(1));
        current = 'acme';
        await rows.write(1, switchTo('globex'));
        expect(await asEach(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v4']);
      });
    });

    describe.each([undefined, null, NaN])('that gives %s', (none) => {
      const outside = (action) => tenant.run(none, action);

      it('lets a read run uncached, with one warning', async () => {
        await open();
        const rows = rowsOf();
        await inAcme(() => rows.find(1));
        for (const run of [2, 3]) expect(await outside(() => rows.find(1))).toBe(`${none} 1 v${run}`);
        expect(warnings()).toEqual([
          warning('no-partition', 'Rows.find', '"rows"', 'withoutCache', 'partition: false'),
        ]);
      });

      it.each([
        ['an eviction', CacheEvict({ cacheNames: 'rows', key: '#id' })],
        ['a prefix', CacheEvict({ cacheNames: 'rows', keyStartsWith: "'Rows.find:2'" })],
        ['a put', CachePut({ cacheNames: 'rows', key: '#id' })],
      ])('lets %s clear the cache', async (_, writing) => {
        await open();
        const rows = rowsOf({}, writing);
        await inBoth(() => rows.find(1));
        await outside(() => rows.write(2));
        expect(await inBoth(() => rows.find(1))).toEqual(['acme 1 v3', 'globex 1 v4']);
      });
    });

    it('is not missed inside withoutCache', async () => {
      await open();
      expect(await withoutCache(() => rowsOf().find(1))).toBe('undefined 1 v1');
    });

    it("is needed for the cache's own reads", async () => {
      const cache = await open();
      await inAcme(() => cache.put('k', 'theirs'));
      expect([await cache.get('k'), await cache.inspect('k')]).toEqual([undefined, undefined]);
      expect([await cache.getOrLoad('k', () => 1), await cache.getOrLoad('k', () => 2)]).toEqual([1, 2]);
      expect((await cache.keys().next()).done).toBe(true);
      expect(warnings()).toEqual([warning('no-partition', '"rows"')]);
    });

    it.each(['put', 'putIfAbsent', 'evict', 'evictIfPresent', 'evictMatching'])(
      "is needed, or the cache's own %s clears it",
      async (name) => {
        const cache = await open();
        await inAcme(() => cache.put('k', 'theirs'));
        await cache[name]('other', 1);
        expect(await inAcme(() => cache.get('k'))).toBeUndefined();
      },
    );

    it('must give a string or a number, and a write does not run otherwise', async () => {
      await open();
      const body = jest.fn();
      for (const call of [() => rowsOf().find(1), () => rowsOf().write(1, body)])
        await expect(tenant.run({ id: 1 }, call)).rejects.toEqual(
          mistake('partition must return a string or a number'),
        );
      expect(body).not.toHaveBeenCalled();
    });

    it.each([true, 'acme', async () => 'acme'])('may not be %p', async (given) => {
      const refusal = mistake('partition must be a synchronous function');
      await expect(create({ defaults: { partition: given } })).rejects.toEqual(refusal);
    });
  });
});
