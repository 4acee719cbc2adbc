import { Cacheable, CacheEvict, CachePut, DefaultKeyGenerator, SimpleKeyGenerator } from 'hotspring';
import { counter } from '../database';
import { describeManagers, mistake } from '../managers';
import { warning, watchWarnings } from '../warnings';

const warnings = watchWarnings();
const tx = { query() {} };
const standard = new DefaultKeyGenerator();

function service(evicting = {}) {
  const next = counter();
  class Users {
    @Cacheable('users')
    async find(id, _transaction = undefined) {
      return `${id}.${next()}`;
    }
    @CacheEvict({ cacheNames: 'users', ...evicting })
    async remove(id, transaction) {
      return [id, transaction];
    }
    @CachePut('users')
    async save(id, transaction) {
      return `${id}.${typeof transaction}`;
    }
  }
  return new Users();
}

describeManagers(({ start }) => {
  describe.each([
    ['default keys', undefined],
    ['simple keys', new SimpleKeyGenerator()],
    ['a generator around the default one', (target, name, args) => `eu/${standard.generate(target, name, args)}`],
  ])('an argument with no faithful text, under %s', (_, keyGenerator) => {
    it('leaves a read uncached, with one warning that names it', async () => {
      await start({}, { keyGenerator });
      const users = service();
      const results = [await users.find(1), await users.find(1, tx), await users.find(1, tx), await users.find(1)];
      expect(results).toEqual(['1.1', '1.2', '1.3', '1.1']);
      const cause = 'argument 1 "_transaction" (.query) is a function';
      expect(warnings()).toEqual([
        warning('unkeyed-read', 'Users.find: @Cacheable runs uncached', cause, 'Give the decorator a key'),
      ]);
    });

    it.each([
      ['remove', {}],
      ['remove', { beforeInvocation: true }],
      ['save', {}],
    ])('makes %s %j clear the cache, with one warning', async (write, options) => {
      await start({}, { keyGenerator });
      const users = service(options);
      for (const expected of ['1.1', '1.2']) {
        expect(await users.find(1)).toBe(expected);
        await users[write](1, tx);
      }
      expect(await users.find(1)).toBe('1.3');
      expect(warnings()).toEqual([warning('unkeyed-write', `Users.${write}`, 'clears its caches', '"transaction"')]);
    });
  });

  it('evicts only the key of a write that has one', async () => {
    await start();
    const users = service({ key: '#id' });
    await Promise.all([users.find(1), users.find(2)]);
    await users.remove(1, tx);
    expect([await users.find(1), await users.find(2)]).toEqual(['1.3', '2.2']);
  });

  it("still throws what is a generator's own fault", async () => {
    await start({}, { keyGenerator: () => () => 1 });
    await expect(service().find(1)).rejects.toEqual(mistake('cannot convert its key to a string'));
    await start({}, { keyGenerator: () => JSON.parse('{') });
    await expect(service().find(1, tx)).rejects.toThrow('JSON');
  });
});
