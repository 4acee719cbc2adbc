import { Cacheable, CacheableBatch, CacheEvict, CachePut, enableCaching, SimpleKeyGenerator } from 'hotspring';
import { counter } from '../database';
import { describeManagers } from '../managers';
import { warning, watchWarnings } from '../warnings';

const evicting = (options = {}) => CacheEvict({ cacheNames: 'users', ...options });
const putting = (options = {}) => CachePut({ cacheNames: 'users', ...options });

/** The reader's answer shows how often it has run. */
function serviceOf(reading, writing) {
  const next = counter();
  class Users {
    @Cacheable({ cacheNames: 'users', ...reading })
    async find(_a?, _b?) {
      return next();
    }

    @writing
    async write(_a?, _b?, _c?) {
      return 0;
    }
  }
  return new Users();
}

class FindUser {
  constructor(readonly id) {}
}
class RemoveUser {
  constructor(readonly id) {}
}
const objectId = (hex) => ({ toJSON: () => hex });
const { signal } = new AbortController();
const byPrefix = { key: "'user:' + #p0" };

/** A row has the reader's options and arguments, and then the writer's decorator and arguments. */
const IDLE = {
  'a field of the object that is read': [{}, [{ slug: 'a' }], evicting({ key: '#p0' }), ['a']],
  'a map for an object': [{}, [{ slug: 'a' }], evicting({ key: '{slug: #p0}' }), ['a']],
  'an object for its id': [{}, [1], evicting(), [{ id: 1 }]],
  'an object for an id that is the key': [{ key: '#p0' }, [1], evicting(), [{ id: 1 }]],
  'an object with further fields': [{}, [{ id: 1 }], evicting(), [{ id: 1, name: 'Ada' }]],
  'a list of numbers': [{}, [1], evicting(), [[1, 2]]],
  'a list of strings': [{}, ['a'], evicting(), [['a', 'b']]],
  'a list for an id that is the key': [{ key: '#p0' }, [1], evicting(), [[1, 2]]],
  'a list as its key': [{}, [1], evicting({ key: '#p0' }), [['a', 'b']]],
  'fewer arguments': [{}, ['ada', 2], evicting(), ['ada']],
  'fewer arguments than the key lists': [{ key: '{#p0, #p1}' }, ['ada', 2], evicting(), ['ada']],
  'no argument': [{}, [1], evicting(), []],
  'more arguments': [{}, [1], evicting(), [1, { name: 'Ada' }, true]],
  'a star among its keys': [byPrefix, [1], evicting({ keys: "{'user:2', 'user:*'}" }), []],
  'a star': [byPrefix, [1], evicting({ key: "'user:*'" }), []],
  'a star beside default keys': [{}, ['a'], evicting({ key: '#p0' }), ['*']],
  'a star beside a generator': [{ keyGenerator: new SimpleKeyGenerator() }, ['a'], evicting({ key: "'*'" }), []],
  'another class with the same fields': [{}, [new FindUser(1)], evicting(), [new RemoveUser(1)]],
  'a plain object for an instance': [{}, [new FindUser(1)], evicting(), [{ id: 1 }]],
  'text for a number': [{}, [1], evicting(byPrefix), [1]],
  "a key without the reader's prefix": [byPrefix, [1], evicting({ key: '#p0' }), [1]],
  'a misspelt prefix': [{ key: ({ args }) => `user:${args[0]}` }, [1], evicting({ key: "'users:' + #p0" }), [1]],
  'a misspelt fixed key': [{ key: "'all'" }, [], evicting({ key: "'al'" }), []],
  'a put of an object for its id': [{}, [1], putting(), [{ id: 1 }]],
  'a put under another prefix': [byPrefix, [1], putting({ key: '#p0' }), [1]],
};

const REACHING = {
  'the same argument': [{}, [1], evicting(), [1]],
  'a number as text': [{}, [1], evicting(), ['1']],
  'text as a number': [{}, ['1'], evicting({ key: '#p0' }), [1]],
  'an id as text': [{}, [objectId('a1')], evicting(), ['a1']],
  'text as an id': [{}, ['a1'], evicting(), [objectId('a1')]],
  'the same object': [{}, [{ slug: 'a' }], evicting({ key: ({ args: [slug] }) => ({ slug }) }), ['a']],
  'the same class': [{}, [new FindUser(1)], evicting(), [new FindUser(1)]],
  'the same list': [{}, [[1, 2]], evicting(), [[1, 2]]],
  'each of a list': [{}, [1], evicting({ keys: '#p0' }), [[1, 2]]],
  'a list for the arguments': [{}, ['ada', 2], evicting({ key: '{#p0, #p1}' }), ['ada', 2]],
  'text for the arguments': [{}, ['ada', 2], evicting({ key: "#p0 + ',' + #p1" }), ['ada', 2]],
  'the arguments for a list': [{ key: '{#p0, #p1}' }, ['ada', 2], evicting(), ['ada', 2]],
  'an argument that is left out': [{}, ['ada'], evicting({ key: '{#p0, #p1}' }), ['ada']],
  'no signal': [{}, [1, signal], evicting(), [1]],
  'a signal': [{}, [1], evicting(), [1, { signal }]],
  'a default key as text': [{}, [1], evicting({ key: "'Users.find:' + #p0" }), [1]],
  'the same prefix': [byPrefix, [1], evicting({ key: ({ args }) => `user:${args[0]}` }), [1]],
  'one of two prefixes': [{ key: "#p1 ? 'a:' + #p0 : 'b:' + #p0" }, [1, false], evicting({ key: "'b:1'" }), []],
  'a star that is read': [{}, ['tea*'], evicting(), ['tea*']],
  'a fixed key with a star': [{ key: "'all:*'" }, [], evicting({ key: "'all:*'" }), []],
  'a long key': [{ key: "#p0 + ':end'" }, ['x'.repeat(300)], evicting({ key: "#p0 + ':end'" }), ['x'.repeat(300)]],
  'a generator': [{ keyGenerator: (_it, _name, [id]) => `id ${id.id ?? id}` }, [1], evicting(), [{ id: 1 }]],
  'a put that names its reader': [byPrefix, [1], putting({ key: '#p0', updates: 'find' }), [1]],
};

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  describe.each(Object.entries(IDLE))('a write with %s', (_, [reading, read, writing, written]) => {
    const told = [warning('idle-write', 'Users.write', 'Users.find', 'Give', 'suppressWarnings')];

    it('leaves the entry, and is warned of once', async () => {
      await start();
      const users = serviceOf(reading, writing);
      await users.find(...read);
      await users.write(...written);
      await users.write(...written);
      expect([await users.find(...read), warnings()]).toEqual([1, told]);
    });

    it("is warned of by the reader's first call, if it comes before that", async () => {
      await start();
      const users = serviceOf(reading, writing);
      await users.write(...written);
      await users.find(...read);
      expect(warnings()).toEqual(told);
    });
  });

  it.each(Object.entries(REACHING))('a write with %s reaches the entry, with no warning', async (_, row) => {
    await start();
    const [reading, read, writing, written] = row;
    const users = serviceOf(reading, writing);
    await users.write(...written);
    await users.find(...read);
    const before = await users.find(...read);
    await users.write(...written);
    const after = await users.find(...read);
    // A put may store the value that it stored before.
    expect(after === 0 || after > before).toBe(true);
  });

  describe('the warning of an idle write', () => {
    it('gives the two shapes, and no value', async () => {
      await start();
      const users = serviceOf({}, evicting({ key: '#p0' }));
      await users.find({ slug: 'secret' });
      await users.write('secret');
      const [line] = warnings();
      expect(line).toMatch(/its key \(a string\): Users.find reads cache "users" .* \(\{ slug \}\)\./);
      expect(line).not.toContain('secret');
    });

    it.each([
      ['keyStartsWith', byPrefix, [1], evicting({ key: "'user:*'" }), evicting({ keyStartsWith: "'user:'" }), []],
      ['=> ({ slug', {}, [{ slug: 'a' }], evicting(), evicting({ key: ({ args }) => ({ slug: args[0] }) }), ['a']],
      ['the option keys', {}, [1], evicting(), evicting({ keys: '#p0' }), [[1, 2]]],
      ['the same tag on both', { tags: '#p0' }, ['ada', 2], evicting(), evicting({ tags: '#p0' }), ['ada']],
    ])('advises %s, which works', async (advice, reading, read, wrong, right, written) => {
      for (const [writing, told, answer] of [
        [wrong, [warning('idle-write', advice)], 1],
        [right, [], 2],
      ]) {
        await start();
        const users = serviceOf(reading, writing);
        await users.find(...read);
        await users.write(...written);
        expect([await users.find(...read), warnings()]).toEqual([answer, told]);
      }
    });

    it.each([
      [{ suppressWarnings: 'idle-write' }, {}],
      [{}, { suppressWarnings: ['idle-write'] }],
    ])('is not given for a write that is on purpose: %j, %j', async (options, caching) => {
      await start({}, caching);
      const users = serviceOf({}, evicting(options));
      await users.find(1);
      await users.write({ id: 1 });
      expect(warnings()).toEqual([]);
    });

    it('needs no call of a reader that cannot take the arguments', async () => {
      await start();
      await serviceOf({}, evicting()).write(1, 2, 3);
      expect(warnings()).toEqual([warning('idle-write', 'different arguments')]);
    });

    it('needs no call of a reader for a star that is written in the key', async () => {
      await start();
      await serviceOf(byPrefix, evicting({ key: "'user:*'" })).write();
      expect(warnings()).toEqual([warning('idle-write', 'never a pattern')]);
    });

    it('is given for a put with no key whose readers all have one', async () => {
      await start();
      await serviceOf({ key: '#p0' }, putting()).write(1);
      expect(warnings()).toEqual([warning('idle-write', 'no @Cacheable method finds the value')]);
    });

    it('is given beside a batch', async () => {
      await start();
      class Users {
        @CacheableBatch({ cacheNames: 'users', id: (row) => row.id })
        async findAll(ids) {
          return ids.map((id) => ({ id }));
        }

        @CacheEvict({ cacheNames: 'users', key: "'user:' + #p0" })
        async write(_id) {}
      }
      await new Users().findAll([1]);
      await new Users().write(1);
      expect(warnings()).toEqual([warning('idle-write', 'Users.findAll', '(a number)')]);
    });

    it.each([
      ['a parameter that has not been used yet', [], evicting(), [3]],
      ['a further one', ['ada'], evicting(), ['ada', 'open']],
      ['keys of which one is read', [{ id: 1 }], evicting({ keys: () => [{ email: 'a' }, { id: 1 }] }), []],
    ])('is not given for %s', async (_, read, writing, written) => {
      await start();
      const users = serviceOf({}, writing);
      await users.find(...read);
      await users.write(...written);
      expect(warnings()).toEqual([]);
    });

    it('waits for a reader that has not been called, even in a later test', async () => {
      class Users {
        @Cacheable('users')
        async find(_id) {}

        @CacheEvict('users')
        async write(_slug) {}
      }
      class Slugs {
        @Cacheable('users')
        async find(_slug) {}
      }
      const slugs = new Slugs();
      await enableCaching().close();
      await start();
      await new Users().find(1);
      await new Users().write('ada');
      expect(warnings()).toEqual([]);
      await slugs.find({ slug: 'ada' });
      expect(warnings()).toEqual([warning('idle-write', 'Users.write')]);
    });

    it("is not given where a default value or the cache's own get may make up the difference", async () => {
      const manager = await start();
      class Texts {
        @Cacheable('users')
        async find(_id, _lang = 'en') {}

        @CacheEvict('users')
        async write(_id) {}
      }
      await new Texts().find(1, 'fr');
      await new Texts().write(1);
      await manager.getCache('users').get('ada');
      await new Texts().write('ada');
      expect(warnings()).toEqual([]);
    });
  });

  describe('keyStartsWith', () => {
    it.each([
      [{}, "'tenant'", 'default keys'],
      [byPrefix, "'users:'", '"user:…"'],
      [byPrefix, "'user:*'", 'leave out the *'],
    ])('is warned of beside %j if it is %s', async (reading, keyStartsWith, text) => {
      await start();
      await serviceOf(reading, evicting({ keyStartsWith })).write();
      expect(warnings()).toEqual([warning('idle-prefix', 'Users.write', 'Users.find', text)]);
    });

    it.each([
      [{}, "'Users.find:1'"],
      [{}, "''"],
      [byPrefix, "'us'"],
      [byPrefix, "'user:1'"],
      [{ key: '#p0' }, "'any'"],
    ])('is not warned of beside %j if it is %s', async (reading, keyStartsWith) => {
      await start();
      await serviceOf(reading, evicting({ keyStartsWith })).write();
      expect(warnings()).toEqual([]);
    });
  });

  describe('an evicted tag', () => {
    const TAGGED = [
      [['users', 'user:1']],
      ["{'users', 'user:' + #p0}"],
      ["{'users', {#p0}.!['user:' + #this]}"],
      [({ args }) => ['users', `user:${args[0]}`]],
      [({ args }) => ['users', ...args.map((id) => 'user:' + id)]],
    ];

    describe.each(TAGGED)('beside the tags %p', (tags) => {
      it.each([[['usres']], ["'usres'"], [() => ['users', 'usres']], ["'usr:' + #p0"]])(
        'is warned of if it is %p',
        async (evicted) => {
          await start();
          await serviceOf({ tags }, CacheEvict({ tags: evicted })).write(1);
          expect(warnings()).toEqual([warning('idle-write', 'Users.write', 'the tag "usr', '"users"')]);
        },
      );

      it.each([[['users']], ["'user:' + #p0"], ['#p0']])('is not warned of if it is %p', async (evicted) => {
        await start();
        await serviceOf({ tags }, CacheEvict({ tags: evicted })).write(1);
        expect(warnings()).toEqual([]);
      });
    });

    it("is not warned of if a reader may give any tag, or the cache's own methods give some", async () => {
      await start();
      await serviceOf({ tags: '#p0' }, CacheEvict({ tags: ['other'] })).write();
      const manager = await start();
      await manager.getCache('users').put('k', 1, { tags: ['other'] });
      await serviceOf({ tags: ['users'] }, CacheEvict({ tags: ['other'] })).write();
      expect(warnings()).toEqual([]);
    });
  });

  it.each([
    [{}, [warning('idle-warm-up', 'Users.find', 'putAll', "'#id'")]],
    [{ key: '#p0' }, []],
  ])('a warm-up by putAll may be idle, for a reader with %j', async (reading, told) => {
    const manager = await start();
    const users = serviceOf(reading, evicting());
    await manager.getCache('users').putAll({ 1: 'one', 2: 'two' });
    await Promise.all([users.find(1), users.find(2)]);
    expect(warnings()).toEqual(told);
  });
});
