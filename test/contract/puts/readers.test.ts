import { Cacheable, CacheableBatch, CachePut } from 'hotspring';
import { describeManagers, mistake } from '../managers';

const ADA = { id: 1, email: 'ada@example.com', teamId: 7, passwordHash: 'x' };

class UpdateResult {
  raw = [];
  affected = 1;
}

/** The reader has this name, and gives what `answer` does. `isFilled` saves a row, and tells whether it then hits. */
function serviceOf(name, { answer = (_id) => null, reading = {}, putting = {}, cache = 'people', put = 'save' } = {}) {
  const load = jest.fn(answer);
  class AccountService {
    @Cacheable({ cacheNames: cache, ...reading })
    async [name](asked) {
      return load(asked);
    }

    @CachePut({ cacheNames: cache, key: '#p0', ...putting })
    async [put](_key, row) {
      return row;
    }
  }
  const service = new AccountService();
  const read = (key) => service[name](key);
  const isFilled = async (row, key = 1) => {
    await service[put](key, row);
    load.mockClear();
    const value = await read(key);
    if (load.mock.calls.length === 0) expect(value).toEqual(row);
    return load.mock.calls.length === 0;
  };
  return { read, isFilled };
}

describeManagers(({ start }) => {
  describe('a put, for a default-keyed reader that has not run,', () => {
    it.each([
      ...['find', 'get', 'load', 'fetch', 'findOne', 'byId', 'findById', 'findOneById'].map((name) => [name, {}]),
      ['getAccount', {}],
      ['getAccountById', {}],
      ['getUser', { cache: 'users' }],
      ['getUserProfile', { cache: 'user-profiles' }],
      ['getCategory', { cache: 'categories' }],
      ['getAddress', { cache: 'addresses' }],
      ['getStatus', { cache: 'status' }],
      ['getSettings', { put: 'saveSettings' }],
    ])('fills %s, given %j', async (name, options) => {
      await start();
      expect(await serviceOf(name, options).isFilled(ADA)).toBe(true);
    });

    it.each([
      ...['verified', 'checkAdmin', 'isAdmin', 'members', 'getPublicProfile', 'getUserSummary', 'getUsers'],
      ...['getManager', 'findAll', 'findByTeam', 'findByTeamId', 'findByEmail', 'getter', 'bypass', 'findOneOff'],
    ])('evicts %s', async (name) => {
      await start();
      expect(await serviceOf(name, { cache: 'users' }).isFilled(ADA)).toBe(false);
    });

    it.each([
      ['findByEmail', ADA, ADA.email, true],
      ['findByUserName', { user_name: 'ada' }, 'ada', true],
      ['findById', { _id: 1 }, 1, true],
      ['findById', ADA, 2, false],
      ['findById', new UpdateResult(), 1, false],
      ['findByEmail', null, ADA.email, false],
    ])('checks %s against %j, for the key %j', async (name, row, key, isFilled) => {
      await start();
      expect(await serviceOf(name).isFilled(row, key)).toBe(isFilled);
    });

    it.each([[1], [true], [null], [[ADA]]])('evicts findOne for %j, which may be a status', async (result) => {
      await start();
      expect(await serviceOf('findOne').isFilled(result)).toBe(false);
    });

    it('evicts getEmail for the row that updateEmail returns', async () => {
      await start();
      expect(await serviceOf('getEmail', { put: 'updateEmail' }).isFilled(ADA)).toBe(false);
    });

    it("checks the result against the reader's parameter", async () => {
      await start();
      class Users {
        @Cacheable('users')
        async findOne(id) {
          return { id };
        }

        @Cacheable('users')
        async get(email) {
          return { email };
        }

        @CachePut({ cacheNames: 'users', key: '#p0' })
        async update(_id, result) {
          return result;
        }
      }
      const users = new Users();
      await users.update(1, new UpdateResult());
      await users.update(2, { ...ADA, id: 2 });
      const answers = [await users.findOne(2), await users.get(2), await users.findOne(1)];
      expect(answers).toEqual([{ ...ADA, id: 2 }, { email: 2 }, { id: 1 }]);
    });
  });

  describe('a put, for a default-keyed reader that has run,', () => {
    class User {
      constructor(row) {
        Object.assign(this, row);
      }
    }
    const like = (id) => ({ ...ADA, id });

    it.each([
      ['the same rows', like, true],
      ['rows of another class', (id) => new User(like(id)), false],
      ['fewer fields', (id) => ({ id, email: ADA.email }), false],
      ['a field left undefined', (id) => ({ ...like(id), passwordHash: undefined }), false],
      ['more fields', (id) => ({ ...like(id), posts: [] }), false],
      ['other ids', (id) => like(id + 50), false],
      ['yes or no', () => true, false],
    ])('goes by what it gave, whatever its name: %s', async (_, answer, isFilled) => {
      await start();
      for (const name of ['whoIs', 'getAccount']) {
        const service = serviceOf(name, { answer, cache: name });
        await service.read(2);
        expect([name, await service.isFilled(ADA)]).toEqual([name, isFilled]);
      }
    });

    it('evicts one that has only sometimes given the id that it was asked for', async () => {
      await start();
      const managerOf = serviceOf('managerOf', { answer: () => like(2) });
      await managerOf.read(2);
      await managerOf.read(3);
      expect(await managerOf.isFilled(ADA)).toBe(false);
    });

    it.each([
      ['null', () => null],
      ['an error', () => Promise.reject(new Error('Forbidden'))],
    ])('evicts one that has answered some id with %s', async (_, refuse) => {
      await start();
      const checkAdmin = serviceOf('checkAdmin', { answer: (id) => (id === 2 ? like(id) : refuse()) });
      await checkAdmin.read(2);
      await checkAdmin.read(3).catch(() => {});
      const isFilled = await checkAdmin.isFilled(ADA).catch((error) => error.message !== 'Forbidden');
      expect(isFilled).toBe(false);
    });

    it('evicts one whose inner objects have other fields', async () => {
      await start();
      const service = serviceOf('find', { answer: (id) => ({ id, profile: { name: 'Ada' } }) });
      await service.read(2);
      expect(await service.isFilled({ id: 1, profile: { name: 'Ada', salary: 1 } })).toBe(false);
    });

    it.each([
      ['the same fields in another order', { profile: { age: 36, name: 'Ada' }, id: 1 }, true],
      ['fewer inner fields', { id: 1, profile: { name: 'Ada' } }, false],
      ['text in place of an object', { id: 1, profile: 'Ada' }, false],
      ['another field in place of one', { id: 1, nickname: 'Ada' }, false],
    ])('compares a row that has %s', async (_, row, isFilled) => {
      await start();
      const service = serviceOf('find', { answer: (id) => ({ id, profile: { name: 'Ada', age: 36 } }) });
      await service.read(2);
      expect(await service.isFilled(row)).toBe(isFilled);
    });

    it("serializes its value once, for its own key and the reader's", async () => {
      const serializer = { serialize: jest.fn(JSON.stringify), deserialize: JSON.parse };
      await start({ defaults: { serializer } });
      const service = serviceOf('find', { answer: like });
      await service.read(2);
      serializer.serialize.mockClear();
      expect(await service.isFilled(ADA)).toBe(true);
      expect(serializer.serialize).toHaveBeenCalledTimes(1);
    });

    it('is a miss once the reader has shown that it returns something else', async () => {
      await start();
      const service = serviceOf('getAccount', { answer: (id) => ({ id }) });
      expect(await service.isFilled(ADA)).toBe(true);
      expect([await service.read(1), await service.read(2), await service.read(1)]).toEqual([
        ADA,
        { id: 2 },
        { id: 1 },
      ]);
    });
  });

  describe('updates', () => {
    it.each([
      ['whoIs', 'whoIs', {}, true],
      ['whoIs', ['whoIs'], {}, true],
      ['whoIs', 'whoIs', { key: "'user:' + #p0" }, true],
      ['findById', [], {}, false],
    ])('decides for %s, as %j, with %j', async (name, updates, reading, isFilled) => {
      await start();
      const service = serviceOf(name, { reading, putting: { updates }, answer: (id) => ({ id }) });
      await service.read(1);
      expect(await service.isFilled(ADA)).toBe(isFilled);
    });

    it("evicts a named reader's own key when the put cannot store", async () => {
      await start();
      const reading = { key: "'user:' + #p0" };
      const service = serviceOf('whoIs', { reading, putting: { updates: 'whoIs' }, answer: () => ADA });
      await service.read(1);
      expect(await service.isFilled(undefined)).toBe(false);
    });

    it.each([
      ['findByID', {}, 'updates "findByID", which is not a @Cacheable method of its class. The class has: findById.'],
      ['findById', { cacheNames: 'other' }, 'updates "findById", which reads none of its caches'],
    ])('refuses %s with %j', async (updates, reading, message) => {
      await start();
      await expect(serviceOf('findById', { reading, putting: { updates } }).isFilled(ADA)).rejects.toEqual(
        mistake(message),
      );
    });

    it('must be a name or a list of names', () => {
      expect(() => serviceOf('find', { putting: { updates: () => {} } })).toThrow("updates must be a method's name");
    });
  });

  describe('what a put has stored under an explicit key', () => {
    const reading = { key: '#p0' };

    it.each([
      ["TypeORM's UpdateResult", new UpdateResult(), false],
      ["MongoDB's counts", { acknowledged: true, matchedCount: 1, modifiedCount: 1 }, false],
      ["Sequelize's count", [1], false],
      ['a flag', true, false],
      ['a row with other optional fields', { id: 1, nickname: 'A' }, true],
      ['null', null, false],
    ])('is judged by what the reader has returned: %s', async (_, result, isHit) => {
      await start();
      const service = serviceOf('findOne', { reading, answer: (id) => ({ ...ADA, id }) });
      await service.read(1);
      expect(await service.isFilled(result)).toBe(isHit);
    });

    it('is judged so by a batch too', async () => {
      await start();
      class Users {
        @CacheableBatch({ cacheNames: 'users', id: (user) => user.id })
        async findAll(ids) {
          return ids.map((id) => ({ id }));
        }

        @CachePut({ cacheNames: 'users', key: '#id' })
        async update(id) {
          return id && new UpdateResult();
        }
      }
      await new Users().findAll([1]);
      await new Users().update(1);
      expect(await new Users().findAll([1])).toEqual([{ id: 1 }]);
    });
  });
});
