import { Cacheable, cached, evicting } from 'hotspring';
import { defer, lastValueFrom } from 'rxjs';
import { counter } from '../database';
import { describeManagers, mistake } from '../managers';
import { watchWarnings } from '../warnings';

watchWarnings();

function reader(options = {}) {
  const next = counter();
  const find = cached(async (id) => `${id}.${next()}`, { cacheNames: 'users', name: 'find', ...options });
  return async () => [await find(1), await find(2)];
}

describeManagers(({ start, remote }) => {
  describe('evicting', () => {
    it.each([
      ['a name', 'users', {}],
      ['a list of names', ['teams', 'users'], {}],
      ['a name, for an explicit key', 'users', { key: '#id' }],
      ['key', { cacheNames: 'users', key: '#id' }, {}],
      ['a key from the result', { value: 'users', key: ({ result }) => result.id, name: 'remove' }, {}],
      ['keys', { cacheNames: 'users', keys: '{#id, 3}' }, {}],
      ['keyStartsWith', { cacheNames: 'users', keyStartsWith: "'user:' + #id" }, { key: "'user:' + #id" }],
      ['tags', { tags: "'user:' + #id" }, { tags: "'user:' + #id" }],
      ['params', { cacheNames: 'users', key: '#userId', params: ['userId'] }, {}],
      ['a generator', { cacheNames: 'users', keyGenerator: (_target, _name, args) => args[0] }, {}],
      ['a resolver', { cacheResolver: () => 'users' }, {}],
    ])("reaches one of a function's entries, given %s", async (_, options, reading) => {
      await start();
      const findBoth = reader(reading);
      await findBoth();
      expect(await evicting(async (id) => ({ id }), options as never)(1)).toEqual({ id: 1 });
      expect(await findBoth()).toEqual(['1.3', '2.2']);
    });

    it("reaches a method's entry, and a reader's default value", async () => {
      await start();
      const next = counter();
      class Users {
        @Cacheable('users')
        async find(id, language = 'en') {
          return `${id}.${language}.${next()}`;
        }
      }
      await new Users().find(1);
      await evicting(async (_id, _language) => {}, 'users')(1, 'en');
      expect(await new Users().find(1)).toBe('1.en.2');
    });

    it('clears with allEntries, if its condition is true', async () => {
      await start();
      const findBoth = reader();
      const reset = evicting(async (hard) => hard, { cacheNames: 'users', allEntries: true, condition: '#hard' });
      await findBoth();
      await reset(false);
      expect(await findBoth()).toEqual(['1.1', '2.2']);
      await reset(true);
      expect(await findBoth()).toEqual(['1.3', '2.4']);
    });

    it.each([
      [false, '1.1'],
      [true, '1.3'],
    ] as const)('evicts for a function that throws only with beforeInvocation: %s', async (beforeInvocation, after) => {
      await start();
      const findBoth = reader();
      const remove = evicting(async (_id) => Promise.reject(new Error('locked')), { value: 'users', beforeInvocation });
      await findBoth();
      await expect(remove(1)).rejects.toThrow('locked');
      expect(await findBoth()).toEqual([after, '2.2']);
    });

    it('evicts when an Observable completes', async () => {
      await start();
      const findBoth = reader();
      await findBoth();
      const removal = evicting((id) => defer(async () => id), { cacheNames: 'users', observable: true })(1);
      expect(await findBoth()).toEqual(['1.1', '2.2']);
      await lastValueFrom(removal);
      expect(await findBoth()).toEqual(['1.3', '2.2']);
    });

    it('keeps the name, the length and the this of a function, and takes a bound one', async () => {
      await start();
      const findBoth = reader();
      async function remove(this: { table: string }, _id) {
        return this.table;
      }
      const users = { table: 'users', remove: evicting(remove, 'users') };
      expect([users.remove.name, users.remove.length, await users.remove(3)]).toEqual(['remove', 1, 'users']);
      await findBoth();
      await evicting(remove.bind(users), 'users')(1);
      expect(await findBoth()).toEqual(['1.3', '2.2']);
    });

    if (!remote) {
      it('leaves a synchronous function synchronous', async () => {
        await start();
        const find = cached(counter(), { cacheNames: 'users', name: 'find' });
        expect([find(), evicting(() => 'done', 'users')(), find()]).toEqual([1, 'done', 2]);
      });
    }
  });
});

it.each([
  ['evicting: its first argument must be a function', () => evicting(1 as never, 'users')],
  ['anonymous: evicting has no option "ttl"', () => evicting(() => {}, { ttl: 1 } as never)],
  ['remove: evicting key "#id" names no parameter', () => evicting(() => {}, { name: 'remove', key: '#id' })],
  ['evicting name must be made of letters', () => evicting(() => {}, { name: 'a b' })],
])('throws at once: %s', (message, define) => {
  expect(define).toThrow(mistake(message));
});
