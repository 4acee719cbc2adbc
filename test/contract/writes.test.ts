import { Cacheable, CacheEvict, CachePut, Caching } from 'hotspring';
import { counter, row } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';
import { userService } from './users';

/** A method with one decorator, which returns its second argument or throws it if it is an error. */
function writer(decorator) {
  class Writer {
    @decorator
    async write(id, outcome = undefined) {
      if (outcome instanceof Error) throw outcome;
      return outcome;
    }
  }
  return new Writer();
}

describeManagers(({ start, pass, faults }) => {
  const startWith = async (keys, names = ['a']) => {
    const manager = await start();
    for (const name of names) await manager.getCache(name).putAll(keys.map((key) => [key, 'old']));
    const left = async (name = 'a') => {
      const values = await Promise.all(keys.map((key) => stored(manager, name, key)));
      return keys.filter((_, index) => values[index] !== undefined);
    };
    return { manager, left };
  };

  describe('@CachePut', () => {
    it('always runs the method, and stores its result in every named cache', async () => {
      const { manager } = await startWith(['1']);
      const puts = writer(CachePut({ cacheNames: ['a', 'b'], key: '#result.id' }));
      await puts.write(0, row(1));
      expect(await puts.write(0, row(1, 2))).toEqual(row(1, 2));
      expect([await stored(manager, 'a', '1'), await stored(manager, 'b', '1')]).toEqual([row(1, 2), row(1, 2)]);
    });

    it.each([{ unless: '#result == null' }, { condition: '#result != null' }])(
      'evaluates %j before the key',
      async (guard) => {
        const { manager } = await startWith(['1']);
        expect(await writer(CachePut({ cacheNames: 'a', key: '#result.id', ...guard })).write(1, null)).toBeNull();
        expect(await stored(manager, 'a', '1')).toBe('old');
      },
    );

    it('writes nothing when the method throws', async () => {
      const { manager } = await startWith(['1']);
      await expect(writer(CachePut({ cacheNames: 'a', key: '#id' })).write(1, new Error('no'))).rejects.toThrow('no');
      expect(await stored(manager, 'a', '1')).toBe('old');
    });

    it('evicts when it cannot store', async () => {
      const { manager } = await startWith(['1', '2', '3']);
      const puts = writer(CachePut({ cacheNames: 'a', key: '#id', ttl: ({ args: [id] }) => (id === 3 ? 0 : '1h') }));
      await puts.write(1, undefined);
      await puts.write(2, { callback() {} });
      await puts.write(3, 'new');
      for (const key of ['1', '2', '3']) expect(await manager.getCache('a').get(key)).toBeUndefined();
      expect(faults()).toMatchObject([{ operation: 'put', key: '2' }]);
    });

    it('gives its entry a ttl and tags', async () => {
      const { manager, left } = await startWith(['1', '2']);
      const puts = writer(CachePut({ cacheNames: 'a', key: '#id', ttl: '1m', tags: '#result' }));
      await puts.write(1, 'red');
      await puts.write(2, 'blue');
      await manager.evictTags('red');
      expect(await left()).toEqual(['2']);
      await pass(2 * MINUTE);
      expect(await left()).toEqual([]);
    });

    it.each([
      [undefined, 2, 2],
      ['#id == 1', 2, 2],
      ['#id == 2', 1, undefined],
      [({ args: [id] }) => id === 2, 1, undefined],
      ['#result == 2', 2, 2],
      ['#result == 9', 2, undefined],
      [({ result }) => result === 9, 2, undefined],
    ])(
      'beside a @Cacheable that hits, with the condition %s, returns %s and puts %s',
      async (condition, gets, puts) => {
        const manager = await start();
        const next = counter();
        class Both {
          @Cacheable({ cacheNames: 'a', key: '#id' })
          @CachePut({ cacheNames: 'b', key: '#id', condition })
          async find(id) {
            return id * next();
          }
        }
        await new Both().find(1);
        expect(await new Both().find(1)).toBe(gets);
        expect([await stored(manager, 'a', '1'), await stored(manager, 'b', '1')]).toEqual([1, puts]);
      },
    );
  });

  describe('@CacheEvict', () => {
    it('evicts from every named cache, by a key and a condition that see the result', async () => {
      const { left } = await startWith(['1', '2'], ['a', 'b']);
      const evicts = writer(CacheEvict({ cacheNames: ['a', 'b'], key: '#result', condition: '#result < 2' }));
      await evicts.write(0, 1);
      await evicts.write(0, 2);
      expect([await left('a'), await left('b')]).toEqual([['2'], ['2']]);
    });

    it.each([
      [false, ['1']],
      [true, []],
    ])('with beforeInvocation %s, leaves %j when the method throws', async (beforeInvocation, expected) => {
      const { left } = await startWith(['1']);
      const evicts = writer(CacheEvict({ cacheNames: 'a', key: '#id', beforeInvocation }));
      await expect(evicts.write(1, new Error('no'))).rejects.toThrow('no');
      expect(await left()).toEqual(expected);
    });

    it('clears only the named caches with allEntries, under its condition and without evaluating key', async () => {
      const { left } = await startWith(['1', '2'], ['a', 'ab']);
      const key = jest.fn();
      const evicts = writer(CacheEvict({ cacheNames: 'a', allEntries: true, key, condition: '#id > 0' }));
      await evicts.write(0);
      expect(await left()).toEqual(['1', '2']);
      await evicts.write(1);
      expect([await left('a'), await left('ab'), key.mock.calls]).toEqual([[], ['1', '2'], []]);
    });

    it('evicts on a hit too, with the cached value as the result', async () => {
      const { manager, left } = await startWith(['cached', 'loaded']);
      await manager.getCache('b').put('1', 'cached');
      const both = writer(
        Caching({ cacheable: [{ cacheNames: 'b', key: '#id' }], evict: [{ cacheNames: 'a', key: '#result' }] }),
      );
      await both.write(1, 'loaded');
      expect(await left()).toEqual(['loaded']);
    });

    it.each(['#result', ({ result }) => new Set(result)])('evicts several keys from %s', async (keys) => {
      const { left } = await startWith(['0', '1', '2', '3,4']);
      const evicts = writer(CacheEvict({ cacheNames: 'a', keys }));
      await evicts.write(0, []);
      await evicts.write(0, [1, [3, 4]]);
      expect(await left()).toEqual(['0', '2']);
    });

    it('evicts more keys than one write holds', async () => {
      const keys = Array.from({ length: 1200 }, (_, index) => `${index}`);
      const { left } = await startWith(keys);
      await writer(CacheEvict({ cacheNames: 'a', keys: '#result' })).write(0, keys.slice(1));
      expect(await left()).toEqual(['0']);
    });

    it('takes keyStartsWith as text, never as a pattern', async () => {
      const { left } = await startWith(['u*[1]:a', 'u*[1]:b', 'user1:a', 'xu*[1]:a']);
      await writer(CacheEvict({ cacheNames: 'a', keyStartsWith: "#id + ':'" })).write('u*[1]');
      expect(await left()).toEqual(['user1:a', 'xu*[1]:a']);
    });

    it('evicts tags in every cache of the manager, and a key only if it is given one', async () => {
      const { manager, left } = await startWith(['1', '2']);
      const { db, users } = userService({ tags: "{'people', 'v' + #result.version}" });
      await manager.getCache('b').put('x', 'tagged', { tags: ['v1'] });
      await users.find(1);
      await writer(CacheEvict({ cacheNames: 'a', tags: "'v' + #id" })).write(1);
      await users.find(1);
      expect([db.reads, await stored(manager, 'b', 'x'), await left()]).toEqual([[1, 1], undefined, ['1', '2']]);
      await writer(CacheEvict({ cacheNames: 'a', key: '#id', tags: ['people'] })).write(1);
      await users.find(1);
      expect([db.reads, await left()]).toEqual([[1, 1, 1], ['2']]);
    });
  });

  describe('order', () => {
    it('evicts early, reads, runs, fills, puts and evicts late, however it is written', async () => {
      const { manager } = await startWith(['early']);
      let seenByMethod;
      class Everything {
        @CacheEvict({ cacheNames: 'a', key: "'late'" })
        @CachePut({ cacheNames: 'a', key: "'late'" })
        @CachePut({ cacheNames: 'a', key: "'put'" })
        @Cacheable({ cacheNames: 'a', key: "'early'" })
        @CacheEvict({ cacheNames: 'a', key: "'early'", beforeInvocation: true })
        async run() {
          seenByMethod = await stored(manager, 'a', 'early');
          return 'new';
        }
      }
      await new Everything().run();
      const values = await Promise.all(['early', 'put', 'late'].map((key) => stored(manager, 'a', key)));
      expect([seenByMethod, ...values]).toEqual([undefined, 'new', 'new', undefined]);
    });

    it("makes a read's key before the method changes its argument, and a write's after", async () => {
      const manager = await start();
      class Changing {
        @Cacheable({ cacheNames: 'a', key: '#user.id' })
        @CachePut({ cacheNames: 'b', key: '#user.id' })
        async assign(user) {
          return (user.id = 2);
        }
      }
      await new Changing().assign({ id: 1 });
      expect([await stored(manager, 'a', '1'), await stored(manager, 'b', '2')]).toEqual([2, 2]);
    });

    it.each([
      ['@CachePut', 'key', CachePut],
      ['@CacheEvict', 'key', CacheEvict],
      ['@CacheEvict', 'keyStartsWith', CacheEvict],
    ])('refuses null from %s %s', async (name, option, Decorator) => {
      await start();
      for (const formula of ['#id', ({ args: [id] }) => id]) {
        const writes = writer(Decorator({ cacheNames: 'a', [option]: formula }));
        await expect(writes.write(null, 1)).rejects.toEqual(mistake(`Writer.write: ${name} ${option} returned null`));
      }
    });
  });
});
