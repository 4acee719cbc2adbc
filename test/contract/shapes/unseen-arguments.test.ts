import { runInThisContext } from 'node:vm';
import { transformSync as swc } from '@swc/core';
import { transformSync as esbuild } from 'esbuild';
import { buildSchema, graphql } from 'graphql';
import { Cacheable, cached, CacheEvict, DefaultKeyGenerator } from 'hotspring';
import { lastValueFrom, of } from 'rxjs';
import ts from 'typescript';
import { counter } from '../database';
import { describeManagers } from '../managers';
import { warning, watchWarnings } from '../warnings';

const warnings = watchWarnings();
const TYPES = 'type Query { all: Int, one(id: Int): String } type Mutation { rename(id: Int, name: String): Int }';

/** Each field calls the method of its name with the parent, the arguments, the context and the info, as Nest does. */
function serve(resolver) {
  const schema = buildSchema(TYPES);
  const fieldResolver = (parent, args, context, info) => resolver[info.fieldName](parent, args, context, info);
  return async (source, contextValue: object = { request: { end() {} } }) => {
    const { data, errors } = await graphql({ schema, source, contextValue, fieldResolver });
    if (errors) throw errors[0];
    return Object.values(data)[0];
  };
}

function users(reading = {}, evicting = {}) {
  const next = counter();
  class Users {
    @Cacheable({ cacheNames: 'users', ...reading })
    async all() {
      return next();
    }
    @Cacheable({ cacheNames: 'users', ...reading })
    async one(_parent, { id }) {
      return `${id}.${next()}`;
    }
    @CacheEvict({ cacheNames: 'users', ...evicting })
    async rename(_parent, { id }) {
      return id;
    }
  }
  return new Users();
}

async function keysIn(manager) {
  const keys = [];
  for await (const key of manager.getCache('users').keys()) keys.push(key);
  return keys.sort();
}

describeManagers(({ start }) => {
  describe('a GraphQL resolver', () => {
    it('that declares no parameters shares its entry with a direct call', async () => {
      await start();
      const resolver = users();
      const ask = serve(resolver);
      expect([await ask('{ all }'), await ask('{ total: all }', { user: 2 }), await resolver.all()]).toEqual([1, 1, 1]);
    });

    it('is cached as a method of the root value, and as a function', async () => {
      await start();
      const next = counter();
      const all = cached(async () => next(), { cacheNames: 'users', name: 'all' });
      for (const rootValue of [users(), { all }]) {
        const ask = async () => (await graphql({ schema: buildSchema(TYPES), source: '{ all }', rootValue })).data.all;
        expect([await ask(), await ask()]).toEqual([1, 1]);
      }
    });

    it('that declares some parameters is keyed by those', async () => {
      const manager = await start();
      const ask = serve(users());
      const results = [];
      for (const id of [1, 2, 1]) results.push(await ask(`{ one(id: ${id}) }`));
      expect(results).toEqual(['1.1', '2.2', '1.1']);
      expect(await keysIn(manager)).toEqual(['Users.one:undefined,{"id":1}', 'Users.one:undefined,{"id":2}']);
    });

    it('that declares the context is keyed by it, or runs uncached', async () => {
      await start();
      const next = counter();
      class Users {
        @Cacheable('users')
        async one(_parent, _args, { user }) {
          return `${user}.${next()}`;
        }
      }
      const ask = serve(new Users());
      const results = [];
      for (const context of [{ user: 1 }, { user: 2 }, { user: 1 }, { user: 1, end() {} }])
        results.push(await ask('{ one }', context));
      expect(results).toEqual(['1.1', '2.2', '1.1', '1.3']);
      expect(warnings()).toEqual([warning('unkeyed-read', 'argument 2')]);
    });

    it('shows every argument to its options', async () => {
      const manager = await start();
      const ask = serve(
        users({
          condition: '!#root.args[2].isAdmin',
          tags: ({ args }) => args[3].fieldName,
          cacheResolver: ({ args }) => args[2].region,
        }),
      );
      const contexts = [{ region: 'eu' }, { region: 'eu' }, { region: 'us' }, { region: 'eu', isAdmin: true }];
      const results = [];
      for (const context of contexts) results.push(await ask('{ all }', context));
      await manager.evictTags(['all']);
      expect([...results, await ask('{ all }', contexts[0])]).toEqual([1, 1, 2, 3, 4]);
    });

    it('shows every argument to the options of an Observable', async () => {
      await start();
      const next = counter();
      class Users {
        @Cacheable({ cacheNames: 'users', observable: true, condition: '!#root.args[2].isAdmin' })
        all() {
          return of(next());
        }
      }
      const resolver = new Users();
      const ask = serve({ all: (...args: []) => lastValueFrom(resolver.all(...args)) });
      const results = [];
      for (const isAdmin of [false, false, true]) results.push(await ask('{ all }', { isAdmin }));
      expect(results).toEqual([1, 1, 2]);
    });

    it('leaves every argument to a generator, which may need the context', async () => {
      await start();
      const standard = new DefaultKeyGenerator();
      const keyGenerator = (target, name, args) => `${args[2]?.tenant}/${standard.generate(target, name, args)}`;
      const ask = serve(users({ keyGenerator }));
      expect([await ask('{ all }', { tenant: 'a' }), await ask('{ all }', { tenant: 'b' })]).toEqual([1, 2]);
      expect(warnings()).toEqual([warning('unkeyed-read', 'argument 3')]);
    });

    it('is refreshed by a mutation with no key, which clears the cache and says so', async () => {
      await start();
      const ask = serve(users());
      const readBoth = async () => [await ask('{ all }'), await ask('{ one(id: 1) }')];
      await readBoth();
      await ask('mutation { rename(id: 1, name: "Ada") }');
      expect(await readBoth()).toEqual([3, '1.4']);
      expect(warnings()).toEqual([warning('unkeyed-write', 'Users.rename', 'Give the decorator a key')]);
    });

    it("is reached by a mutation whose keys spell the reader's parameters", async () => {
      await start();
      const ask = serve(users({}, { keys: ({ args: [parent, { id }] }) => [[], [parent, { id }]] }));
      const readAll = async () => [await ask('{ all }'), await ask('{ one(id: 1) }'), await ask('{ one(id: 2) }')];
      await readAll();
      await ask('mutation { rename(id: 1, name: "Ada") }');
      expect(await readAll()).toEqual([4, '1.5', '2.3']);
    });
  });

  describe('an argument that the method does not declare', () => {
    const request = (user) => ({ user, end() {} });

    it('stays in the key if it has a text, and is left out if it has none', async () => {
      const manager = await start();
      const resolver = users();
      for (const args of [[1], [{ a: 1 }, 'b'], [request(1)], [1, request(2)]]) await resolver.all(...(args as []));
      expect(await keysIn(manager)).toEqual(['Users.all:', 'Users.all:1', 'Users.all:{"a":1},"b"']);
    });

    it('makes a reader that also evicts clear the cache', async () => {
      await start();
      class Reports {
        @Cacheable('reports')
        @CacheEvict('users')
        async renew(_id) {}
      }
      const resolver = users();
      await resolver.all();
      await new Reports().renew(...([1, request(1)] as unknown as [number]));
      expect(await resolver.all()).toBe(2);
      expect(warnings()).toEqual([warning('unkeyed-read'), warning('unkeyed-write')]);
    });

    it('is not read under an explicit key', async () => {
      await start();
      const read = jest.fn();
      const resolver = users({ key: "'all'" });
      const args: unknown[] = [Object.defineProperty({}, 'user', { get: read, enumerable: true })];
      expect([await resolver.all(...(args as [])), read.mock.calls]).toEqual([1, []]);
    });

    const COMPILERS = {
      'no compiler': (source) => source,
      tsc: (source) => ts.transpileModule(source, { compilerOptions: { target: ts.ScriptTarget.ES2015 } }).outputText,
      esbuild: (source) => esbuild(source, { target: 'es2015' }).code,
      SWC: (source) => swc(source, { jsc: { target: 'es2015' } }).code,
    };

    function compiled(compile, method, wrap = (original) => original) {
      const Users = runInThisContext(`(() => { ${compile(`class Users { ${method} }`)}; return Users; })()`);
      const descriptor = { value: wrap(Users.prototype.find) };
      Cacheable('users')(Users.prototype, 'find', descriptor);
      return Object.defineProperty(Users.prototype, 'find', descriptor) && new Users();
    }

    async function expectUncached(service) {
      expect([await service.find(1, 'en', request('a')), await service.find(1, 'en', request('b'))]).toEqual([
        'a',
        'b',
      ]);
      expect(warnings()).toEqual([warning('unkeyed-read', 'argument 2')]);
    }

    describe.each(Object.entries(COMPILERS))('under %s', (_, compile) => {
      it.each([
        'async find() { return arguments[2].user; }',
        'async find(id, language = "en") { return arguments[2].user; }',
        'async find(id, ...rest) { return rest[1].user; }',
        'async find(id) { return (() => arguments[2].user)(); }',
        'async find(id, language, request = {}) { return request.user; }',
        'find() { return Promise.resolve(eval("argu" + "ments[2].user")); }',
      ])('is not left out of %s', async (method) => {
        await start();
        await expectUncached(compiled(compile, method));
      });

      it.each(['async find() { return Math.random(); }', 'async find(id, language = "en") { return Math.random(); }'])(
        'is left out of %s',
        async (method) => {
          await start();
          const service = compiled(compile, method);
          expect(await service.find(1, 'en', request('a'))).toBe(await service.find(1, 'en', request('b')));
        },
      );
    });

    it.each([
      ['a function', () => async (_id, _language, given) => given.user],
      [
        'a function that lists no parameter',
        () =>
          async (...args) =>
            args[2].user,
      ],
      ['a proxy', (original) => new Proxy(original, { apply: async (_target, _self, args) => args[2].user })],
    ])('is not left out if %s wraps the method', async (_, wrap) => {
      await start();
      await expectUncached(compiled(COMPILERS['no compiler'], 'async find() {}', wrap));
    });
  });
});
