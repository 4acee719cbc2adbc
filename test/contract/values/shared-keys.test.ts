import { Cacheable, CacheableBatch, CacheEvict, CachePut } from 'hotspring';
import { boundKey } from '../../../src/keys';
import { counter } from '../database';
import { describeManagers, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';

function serviceOf(options = {}) {
  const next = counter();
  class Search {
    static PREFIX = 'static:';

    @Cacheable({ cacheNames: 'a', ...options })
    async find(_a, _b?) {
      return next();
    }

    @CacheEvict({ cacheNames: 'a', ...options })
    async forget(_a, _b?) {}
  }
  return new Search();
}

class Team {}

class Model {
  constructor(readonly id) {}

  toString() {
    return '[object Model]';
  }
}

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  describe('calls whose keys have one text', () => {
    const [up, down] = [
      { name: 1, age: -1 },
      { age: -1, name: 1 },
    ];
    it.each([
      [{}, [{ sort: up }], [{ sort: down }]],
      [{}, [{ orderBy: { name: 'asc', age: 'DESC' } }], [{ orderBy: { age: 'DESC', name: 'asc' } }]],
      [{}, [1, up], [1, down]],
      [{ key: '#p0' }, [{ order: up }], [{ order: down }]],
      [{ key: "'page:' + #p0" }, [{ order: up }], [{ order: down }]],
      [{ keyGenerator: (_target, _name, args) => args }, [up], [down]],
      [{ key: '#p0' }, [new Model(1)], [new Model(2)]],
      [{ key: ({ args: [user] }) => `user:${user}` }, [{ id: 1 }], [{ id: 2 }]],
      [{ key: '{#p0, #p1}' }, [null, 1], ['null', 1]],
      [{ key: '{#p0, #p1}' }, [[1, 2], [3]], [[1], [2, 3]]],
    ])('each get their own answer, and an eviction reaches either: %j with %j and %j', async (options, one, other) => {
      await start();
      const search = serviceOf(options);
      expect([await search.find(...one), await search.find(...one), await search.find(...other)]).toEqual([1, 1, 2]);
      await search.forget(...one);
      expect([await search.find(...other), await search.find(...other)]).toEqual([3, 3]);
      await search.forget(...other);
      expect(new Set(await Promise.all([search.find(...one), search.find(...other)])).size).toBe(2);
    });

    it('share an entry if they are filters in another order', async () => {
      await start();
      const search = serviceOf();
      expect([await search.find({ a: 'x', b: 2 }), await search.find({ b: 2, a: 'x' })]).toEqual([1, 1]);
    });

    it('are reached by the key that Spring would print', async () => {
      const manager = await start();
      const search = serviceOf({ key: '{#p0, #p1}' });
      await search.find([1, 2], [3]);
      expect(await stored(manager, 'a', '1,2,3')).toBe(1);
      await manager.getCache('a').evict('1,2,3');
      expect(await search.find([1, 2], [3])).toBe(2);
    });
  });

  describe("text that spells another method's key", () => {
    function usersOf() {
      const loads = [];
      class Users {
        @Cacheable('users')
        async findById(id) {
          loads.push(id);
          return `user ${id}`;
        }

        @Cacheable({ cacheNames: 'users', key: '#name' })
        async findByName(name) {
          return `named ${name.slice(0, 16)}`;
        }

        @CacheableBatch('users')
        async findByNames(names) {
          return new Map(names.map((name) => [name, 'listed']));
        }

        @CachePut({ cacheNames: 'users', key: '#name' })
        async register(name) {
          return `registered ${name}`;
        }
      }
      return { users: new Users(), loads };
    }

    it('neither reads nor replaces its entry', async () => {
      await start();
      const { users, loads } = usersOf();
      expect([await users.findByName('Users.findById:1'), await users.findById(1)]).toEqual([
        'named Users.findById:1',
        'user 1',
      ]);
      expect(await users.findByName('Users.findById:1')).toBe('named Users.findById:1');
      expect([...(await users.findByNames(['Users.findById:1'])).values()]).toEqual(['listed']);
      expect([await users.findById(1), loads]).toEqual(['user 1', [1]]);
      await users.register('Users.findById:1');
      expect(await users.findById(1)).toBe('user 1');
    });

    it('does not read the entry of a method that this process does not know', async () => {
      const manager = await start();
      await manager.getCache('users').put('Admins.secretOf:1', 'secret');
      expect(await usersOf().users.findByName('Admins.secretOf:1')).toBe('named Admins.secretOf:');
    });

    it('does not select the entry of a long key by its stored form', async () => {
      await start();
      const long = 'x'.repeat(300);
      const search = serviceOf({ key: '#p0' });
      expect([await search.find(long), await search.find(boundKey(long)), await search.find(long)]).toEqual([1, 2, 1]);
    });
  });

  describe('a property that the object does not have', () => {
    it('keeps different objects apart, with one warning', async () => {
      await start();
      const search = serviceOf({ key: "'user:' + #p0.idd" });
      const answers = [];
      for (const id of [1, 1, 2, 1]) answers.push(await search.find({ id }));
      expect([answers, warnings()]).toEqual([[1, 1, 2, 3], [warning('absent-property', 'Search.find', '"idd"', '?:')]]);
    });

    it('is named where the key comes to null', async () => {
      await start();
      await expect(serviceOf({ key: '#p0.idd' }).find({ id: 1 })).rejects.toThrow('It reads "idd" from an object');
    });

    it('is named in tags, of a read and of an eviction', async () => {
      await start();
      const search = serviceOf({ key: '#p0.id', tags: "'user:' + #p0.idd" });
      expect([await search.find({ id: 1 }), await search.find({ id: 1 })]).toEqual([1, 1]);
      await search.forget({ id: 1 });
      const named = (method) => warning('absent-property', method, 'tags reads "idd"');
      expect(warnings()).toEqual([named('Search.find'), named('Search.forget')]);
    });

    it('is no mistake in tags if it is optional, or if the method has set or removed it', async () => {
      await start();
      class Rows {
        @CacheEvict({ tags: "'row:' + #row.id" })
        async toggle(row) {
          if (row.id) delete row.id;
          else row.id = 1;
        }
      }
      await new Rows().toggle({ id: 1 });
      await new Rows().toggle({});
      await serviceOf({ key: '#p0.id', tags: "#p0.team ?: 'none'" }).find({ id: 1 });
      expect(warnings()).toEqual([]);
    });

    it('caches nothing for objects that cannot be told apart', async () => {
      await start();
      const search = serviceOf({ key: "'user:' + #p0.idd" });
      const user = { load() {} };
      expect([await search.find(user), await search.find(user), warnings().length]).toEqual([1, 2, 1]);
    });

    it('is no cause for a warning if a put sets it', async () => {
      const manager = await start();
      class Users {
        @CachePut({ cacheNames: 'a', key: "'user:' + #user.id" })
        async create(user) {
          return Object.assign(user, { id: 1 });
        }
      }
      await new Users().create({});
      expect(await stored(manager, 'a', 'user:1')).toEqual({ id: 1 });
    });

    it('is shared in silence where ?. says that it may be absent', async () => {
      await start();
      const search = serviceOf({ key: "'team:' + #p0.team?.id" });
      expect([await search.find({ id: 1 }), await search.find({ id: 2 })]).toEqual([1, 1]);
    });

    it.each(['?:', '??'])('is shared in silence once %s says that it is optional', async (operator) => {
      await start();
      const search = serviceOf({ key: `'user:' + (#p0.team ${operator} 'none')` });
      expect([await search.find({ id: 1 }), await search.find({ id: 2 })]).toEqual([1, 1]);
    });
  });

  it('reads a static through the instance', async () => {
    const manager = await start();
    await serviceOf({ key: '#root.target.PREFIX + #p0' }).find(1);
    expect(await stored(manager, 'a', 'static:1')).toBe(1);
  });

  describe('a batch on a database that matches ids loosely', () => {
    function codesOf(asMap) {
      const table = [{ code: 'abc' }, { code: 'def' }];
      class Codes {
        @CacheableBatch({ cacheNames: 'codes', ...(!asMap && { id: (row) => row.code }) })
        async findAll(codes) {
          const rows = table.filter(({ code }) =>
            codes.some((asked) => [code, `old ${code}`].includes(asked.toLowerCase())),
          );
          return asMap ? new Map(rows.map((row) => [row.code, row])) : rows;
        }
      }
      return async (...codes) => [...(await new Codes().findAll(codes)).values()].map(({ code }) => code);
    }
    const told = warning('unasked-row', 'Codes.findAll', 'Pass the ids exactly');

    it.each([false, true])('gives every row each time, with one warning (as a Map: %s)', async (asMap) => {
      await start();
      const findAll = codesOf(asMap);
      for (let round = 0; round < 2; round++) {
        expect(await findAll('ABC', 'def', 'none')).toEqual(['abc', 'def']);
        expect(await findAll('old abc', 'def')).toEqual(['def', 'abc']);
        expect(await Promise.all([findAll('Abc'), findAll('Abc')])).toEqual([['abc'], ['abc']]);
      }
      expect(warnings()).toEqual([told]);
    });

    it('remembers no absence of an id whose row came under another that was asked for', async () => {
      await start();
      const findAll = codesOf(false);
      expect([await findAll('abc', 'ABC'), await findAll('ABC'), await findAll('abc', 'ABC')]).toEqual([
        ['abc'],
        ['abc'],
        ['abc'],
      ]);
      expect(warnings()).toEqual([told]);
    });
  });

  describe("a put whose value is not its reader's kind", () => {
    function usersOf(answer) {
      class Users {
        @Cacheable('users')
        async find(_key) {
          return answer;
        }

        @CachePut({ cacheNames: 'users', key: '#result.id' })
        async save(user) {
          return user;
        }
      }
      return new Users();
    }

    it.each([[[{ id: 5 }]], [new Team()], [true], [{ items: [], total: 0 }], [{ theme: 'dark' }], [{ id: 70 }]])(
      'evicts, where the reader gives %p',
      async (answer) => {
        await start();
        const users = usersOf(answer);
        await users.find(2);
        await users.save({ id: 1 });
        expect(await users.find(1)).toEqual(answer);
      },
    );

    it.each([{ id: 1 }, { id: 1, teamId: 7 }])(
      'evicts before the reader has run, where its parameter is not about %j',
      async (user) => {
        await start();
        class Users {
          @Cacheable('users')
          async findByTeam(teamId) {
            return [teamId];
          }

          @CachePut({ cacheNames: 'users', key: '#result.id' })
          async save(user) {
            return user;
          }
        }
        await new Users().save(user);
        expect(await new Users().findByTeam(1)).toEqual([1]);
      },
    );

    it.each([
      ['has not run', false, { id: 1 }],
      ['has run', true, { id: 1, team_id: 7 }],
      ['has run', true, { id: 1, team: { id: 7 } }],
    ])('evicts for a reader of a team that %s (%p), where the user is %j', async (_, hasRun, user) => {
      await start();
      class Users {
        @Cacheable('users')
        async leadOf(teamId) {
          return { id: 50 + teamId };
        }

        @CachePut({ cacheNames: 'users', key: '#result.id' })
        async save(user) {
          return user;
        }
      }
      if (hasRun) await new Users().leadOf(2);
      await new Users().save(user);
      expect(await new Users().leadOf(1)).toEqual({ id: 51 });
    });

    it('fills a plain lookup that has not run, whatever its parameter is called', async () => {
      await start();
      class Catalog {
        @Cacheable('catalog')
        async find(productId) {
          return productId && null;
        }

        @CachePut({ cacheNames: 'catalog', key: '#result.id' })
        async save(dto) {
          return dto;
        }
      }
      await new Catalog().save({ id: 1 });
      expect(await new Catalog().find(1)).toEqual({ id: 1 });
    });

    it('still fills a reader of its own kind', async () => {
      await start();
      const users = usersOf({ id: 2, name: 'Grace' });
      await users.find(2);
      await users.save({ id: 1, name: 'Ada' });
      expect(await users.find(1)).toEqual({ id: 1, name: 'Ada' });
    });

    it('evicts for a reader that has not run, and whose name asks for yes or no', async () => {
      await start();
      class Users {
        @Cacheable('users')
        async isAdmin(_id) {
          return false;
        }

        @CachePut({ cacheNames: 'users', key: '#result.id' })
        async save(user) {
          return user;
        }
      }
      await new Users().save({ id: 1 });
      expect(await new Users().isAdmin(1)).toBe(false);
    });
  });
});
