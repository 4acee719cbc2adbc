import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict, CachePut, Caching, withCacheTransaction } from 'hotspring';
import { counter } from '../database';
import { describeManagers, mistake, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';

/** A reader whose answer shows how often it has run, and a writer that runs `body`. */
function serviceOf(reading, writing, body = (_arg) => undefined) {
  const next = counter();
  class Users {
    @Cacheable({ cacheNames: 'users', ...reading })
    async find(id) {
      return `${id} v${next()}`;
    }

    @writing
    async write(arg) {
      return body(arg);
    }
  }
  return new Users();
}

const evicting = (options) => CacheEvict({ cacheNames: 'users', ...options });
const putting = (options) => CachePut({ cacheNames: 'users', ...options });

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  it.each([
    [{ key: "'user:#id'" }, 1],
    [{ key: "'user:${id}'" }, 1],
    [{ tags: "{'all', 'user:#{id}'}" }, 1],
    [{ key: "'user#id=' + #id" }, 0],
    [{ key: "'{users}#all'" }, 0],
  ])('warns of a parameter that is only within quotes: %j', async (reading, times) => {
    await start();
    const users = serviceOf(reading, evicting({ allEntries: true }));
    await Promise.all([users.find(1), users.find(2)]);
    expect(warnings()).toEqual(Array(times).fill(warning('quoted-name', 'find: @Cacheable', "'user:' + #id")));
  });

  describe('an argument that changes during a write', () => {
    const empty = async (ids) => void ids.splice(0);
    it.each([
      [{ keys: '#arg' }, () => [1], empty],
      [{ keys: '#arg', condition: '#arg.size() > 0' }, () => [1], empty],
      [{ tags: ({ args: [ids] }) => ids.map((id) => `user:${id}`) }, () => [1], empty],
      [{ key: '#arg.id' }, () => ({ id: 1 }), (user) => void (user.id = 2)],
      [{ key: '#arg.id' }, () => ({ id: 1 }), (user) => void delete user.id],
      [{ keys: '{#arg.id, #result.id}' }, () => ({ id: 1 }), (user) => Object.assign(user, { id: 2 })],
      [{ keys: ({ args: [ids], result }) => [...ids, result] }, () => [1], (ids) => ids.splice(0).length + 1],
      [{ keyStartsWith: '#arg.id' }, () => ({ id: 1 }), (user) => void (user.id = 2)],
    ])('has what it gave at the call evicted: %j', async (options, make, body) => {
      await start();
      const users = serviceOf({ key: '#id', tags: "'user:' + #id" }, evicting(options), body);
      await users.find(1);
      await users.write(make());
      expect(await users.find(1)).toBe('1 v2');
    });

    it.each([0, 1])('has its old key evicted and its new one filled by a rename, %i ms in', async (ms) => {
      const manager = await start();
      const rename = async (user) => (ms && (await sleep(ms)), { ...Object.assign(user, { name: 'new' }) });
      const users = serviceOf({ key: '#id' }, putting({ key: '#arg.name' }), rename);
      await manager.getCache('users').put('old', { name: 'old' });
      await users.write({ name: 'old' });
      expect([await stored(manager, 'users', 'old'), await users.find('new')]).toEqual([undefined, { name: 'new' }]);
    });

    it.each([
      ['at once, and the result is a copy', 0, (row) => ({ ...row })],
      ['at once, and the result is the argument', 0, (row) => row],
      ['later', 30, (row) => ({ ...row })],
    ])('stores nothing under the next key of a caller that reuses it %s', async (_, ms, resultOf) => {
      await start();
      const users = serviceOf({ key: '#id' }, putting({ key: '#arg.id' }), (row) => sleep(80, resultOf(row)));
      await Promise.all([users.find(1), users.find(2)]);
      const row = { id: 1 };
      const call = users.write(row);
      if (ms) await sleep(ms);
      row.id = 2;
      await call;
      expect([await users.find(1), await users.find(2)]).toEqual(['1 v3', '2 v4']);
    });

    it.each([Cacheable, CachePut])('gives its entry the tags that it gave at the call', async (Decorator) => {
      const manager = await start();
      class Reports {
        @Decorator({ cacheNames: 'a', key: "'k'", tags: '#ids' })
        async make(ids) {
          return ids.splice(0).length;
        }
      }
      await new Reports().make(['x']);
      expect(await stored(manager, 'a', 'k')).toBe(1);
      await manager.evictTags('x');
      expect(await stored(manager, 'a', 'k')).toBeUndefined();
    });

    it('leaves an iterator to the method, and clears the cache for want of its keys', async () => {
      await start();
      const users = serviceOf({}, evicting({ keys: '#arg' }), (ids) => [...ids]);
      await users.find(1);
      expect([await users.write([1, 2].values()), await users.find(1)]).toEqual([[1, 2], '1 v2']);
      expect(warnings()).toEqual([warning('unkeyed-write', 'Users.write', 'iterator')]);
    });

    it('clears nothing for an iterator if the keys come from the result', async () => {
      await start();
      const users = serviceOf({}, evicting({ keys: '#result' }), () => []);
      await users.find(1);
      await users.write([1].values());
      expect([await users.find(1), warnings()]).toEqual(['1 v1', []]);
    });
  });

  describe("a parameter's default value", () => {
    const DEFAULT = 'en';
    it.each([undefined, '{#id, #lang}', "#id + ':' + #lang"])(
      'does not hide an entry from a write, with the key %s',
      async (key) => {
        await start();
        const next = counter();
        class Texts {
          @Cacheable({ cacheNames: 'a', key })
          async find(id, lang = 'en') {
            return `${id} ${lang} v${next()}`;
          }

          @CacheEvict({ cacheNames: 'a', key })
          async reset(id, lang = 'en') {
            return [id, lang];
          }
        }
        class Editor {
          @CacheEvict({ cacheNames: 'a', key })
          async edit(id, lang) {
            return [id, lang];
          }
        }
        const texts = new Texts();
        for (const args of [[1], [1, undefined], [1, 'en']]) {
          for (const write of [
            () => new Editor().edit(1, 'en'),
            () => new Editor().edit('1', 'en'),
            () => texts.reset(1),
          ]) {
            const before = await texts.find(...args);
            await new Editor().edit(1, 'fr');
            expect(await texts.find(...args)).toBe(before);
            await write();
            expect(await texts.find(...args)).not.toBe(before);
          }
        }
      },
    );

    it('gives an entry the tag that it would have with the value spelt out', async () => {
      const manager = await start();
      const next = counter();
      class Texts {
        @Cacheable({ cacheNames: 'a', tags: "'lang:' + #lang" })
        async find(id, lang = 'en') {
          return `${id} ${lang} v${next()}`;
        }
      }
      expect([await new Texts().find(1), await new Texts().find(1)]).toEqual(['1 en v1', '1 en v1']);
      await manager.evictTags('lang:en');
      expect(await new Texts().find(1)).toBe('1 en v2');
    });

    it('may be any, if only running the method would tell', async () => {
      await start();
      const next = counter();
      class Texts {
        @Cacheable('a')
        async find(_id, _lang = DEFAULT) {
          return next();
        }

        @CacheEvict('a')
        async edit(_id, _lang) {}
      }
      await new Texts().find(1);
      await new Texts().edit(1, 'en');
      expect(await new Texts().find(1)).toBe(2);
    });
  });

  it.each([
    ['map', (ids, method, self) => ids.map(method, self)],
    ['Array.from', (ids, method, self) => Array.from(ids, method, self)],
  ])('leaves out what %s adds to the arguments', async (_, each) => {
    await start();
    const users = serviceOf({}, evicting({}));
    const findAll = () => Promise.all(each([1, 2], users.find, users));
    expect([await findAll(), await users.find(2)]).toEqual([['1 v1', '2 v2'], '2 v2']);
    await Promise.all(each([2, 1], users.write, users));
    expect(await findAll()).toEqual(['1 v3', '2 v4']);
  });

  describe('a call with several writes', () => {
    async function open(caches, caching = {}) {
      const manager = await start({ caches }, caching);
      for (const name of ['a', 'b', 'c']) await manager.getCache(name).put('k', 'old', { ttl: '1h' });
      return () => Promise.all(['a', 'b', 'c'].map((name) => stored(manager, name, 'k')));
    }

    function write(operations, result = 'new') {
      class Writer {
        @Caching(operations)
        async write() {
          return result;
        }
      }
      return new Writer().write();
    }
    const [key, evict] = ["'k'", [{ cacheNames: 'c', key: "'k'" }]];
    const errorHandler = (error) => {
      throw error;
    };

    it("applies the others before it fails for a cache's ttl function", async () => {
      const values = await open({ a: { ttl: () => NaN } });
      await expect(write({ put: [{ cacheNames: ['a', 'b'], key }], evict })).rejects.toEqual(mistake('ttl function'));
      expect(await values()).toEqual([undefined, 'new', undefined]);
    });

    it('applies the others before it fails for an errorHandler that throws', async () => {
      const values = await open({}, { errorHandler });
      await expect(write({ put: [{ cacheNames: ['a', 'b'], key }], evict }, () => {})).rejects.toThrow('did not store');
      expect(await values()).toEqual([undefined, undefined, undefined]);
    });

    it('applies them when it is the storing of a read that fails', async () => {
      const values = await open({ d: { ttl: () => NaN } });
      await expect(write({ cacheable: [{ cacheNames: 'd', key }], evict })).rejects.toEqual(mistake('ttl function'));
      expect(await values()).toEqual(['old', 'old', undefined]);
    });
  });

  describe('putIfAbsent in a transaction', () => {
    it.each([
      [
        'before it',
        (cache, run) => Promise.resolve(cache.put('k', 'first')).then(() => run(() => {})),
        { value: 'first' },
      ],
      ['in it', (cache, run) => run(() => cache.put('k', 'first')), { value: 'first' }],
      ['in it, if absent', (cache, run) => run(() => cache.putIfAbsent('k', 'first')), { value: 'first' }],
    ])('leaves a value that was put %s', async (_, scenario, answer) => {
      const manager = await start();
      const cache = manager.getCache('a');
      const run = (first) => withCacheTransaction(async () => (await first(), cache.putIfAbsent('k', 'second')));
      expect([await scenario(cache, run), await stored(manager, 'a', 'k')]).toEqual([answer, 'first']);
    });

    it.each(['commits', 'rolls back'])('leaves a value that others put before it %s', async (ending) => {
      const manager = await start();
      const cache = manager.getCache('a');
      const others = sleep(30).then(() => cache.put('k', 'theirs'));
      await withCacheTransaction(async () => {
        await cache.putIfAbsent('k', 'ours');
        await others;
        if (ending !== 'commits') throw new Error(ending);
      }).catch(() => {});
      expect(await stored(manager, 'a', 'k')).toBe('theirs');
    });

    it.each([
      ['nothing', () => {}, 'ours'],
      ['an eviction', (cache) => cache.evict('k'), undefined],
      ['a clear', (cache) => cache.clear(), undefined],
      ['an eviction of its tag', (_, manager) => manager.evictTags('t'), undefined],
    ])('follows an eviction, and is followed by %s', async (_, then, value) => {
      const manager = await start();
      const cache = manager.getCache('a');
      await cache.put('k', 'old');
      await withCacheTransaction(async () => {
        await cache.evict('k');
        await cache.putIfAbsent('k', 'ours', { tags: ['t'] });
        await then(cache, manager);
      });
      expect(await stored(manager, 'a', 'k')).toBe(value);
    });
  });
});
