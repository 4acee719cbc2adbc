import { EventEmitter } from 'node:events';
import { Cacheable, CacheableBatch, cached } from 'hotspring';
import { Database } from '../database';
import { describeManagers } from '../managers';
import { warning, watchWarnings } from '../warnings';

const isAdmin = (id) => id === 1;

class Context {
  constructor(private readonly user) {}

  userId() {
    return this.user.id;
  }
}

/** Each class answers from its own state, and is listed under the path to that. */
function userClasses(options = {}) {
  const Cached = Cacheable({ cacheNames: 'admins', ...options });
  class Base {
    constructor(readonly id) {}

    check() {
      return isAdmin(this.id);
    }
  }
  class Field extends Base {
    @Cached async isAdmin(_area?) {
      return isAdmin(this.id);
    }
  }
  class Helper extends Base {
    @Cached async isAdmin(_area?) {
      return this.check();
    }
  }
  class Sub extends Base {
    override check() {
      return super.check();
    }
    @Cached async isAdmin(_area?) {
      return this.check();
    }
  }
  class Parts extends Base {
    @Cached async isAdmin(_area?) {
      const { id } = this;
      return isAdmin(id);
    }
  }
  class Whole extends Base {
    @Cached async isAdmin(_area?) {
      return (({ id }) => isAdmin(id))(this);
    }
  }
  class Hidden {
    readonly #id;
    constructor(id) {
      this.#id = id;
    }
    get id() {
      return this.#id;
    }
    @Cached async isAdmin(_area?) {
      return isAdmin(this.#id);
    }
  }
  class Roles {
    readonly roles;
    constructor(id) {
      this.roles = isAdmin(id) ? ['admin'] : [];
    }
    @Cached async isAdmin(_area?) {
      return this.roles.includes('admin');
    }
  }
  class Nested {
    readonly props;
    constructor(id) {
      this.props = { user: { id } };
    }
    @Cached async isAdmin(_area?) {
      return isAdmin(this.props?.user.id);
    }
  }
  class Indirect {
    readonly context;
    constructor(id) {
      this.context = new Context({ id });
    }
    @Cached async isAdmin(_area?) {
      return isAdmin(this.context.userId());
    }
  }

  return {
    'this.id': Field,
    'this.id, in another method': Helper,
    'this.id, in its base': Sub,
    'this.id, destructured': Parts,
    'this.id, handed on with the instance': Whole,
    'this.id, behind a getter': Hidden,
    'this.roles': Roles,
    'this.props.user.id': Nested,
    'this.context.user.id': Indirect,
  };
}

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  describe('instances whose own state differs', () => {
    describe.each([[[]], [['shop']]])('with the arguments %j', (args) => {
      it.each(Object.keys(userClasses({ cacheNames: 'unused' })))(
        'are warned of once for %s, and share as before',
        async (name) => {
          await start();
          const User = userClasses()[name];
          const first = new User(1);
          for (let call = 0; call < 4; call++) await first.isAdmin(...args);
          expect(warnings()).toEqual([]);
          expect([await new User(2).isAdmin(...args), await new User(3).isAdmin(...args)]).toEqual([true, true]);
          expect(warnings()).toEqual([
            warning('shared-entry', `${User.name}.isAdmin`, `differ in ${name.split(',')[0]},`),
          ]);
        },
      );
    });

    it('are warned of under an explicit key, and in a batch', async () => {
      await start();
      class Prices {
        constructor(readonly currency) {}

        @Cacheable({ cacheNames: 'prices', key: '#id' })
        async of(id) {
          return `${id} ${this.currency}`;
        }

        @CacheableBatch({ cacheNames: 'batches', id: (row) => row.id })
        async ofAll(ids) {
          return ids.map((id) => ({ id, currency: this.currency }));
        }
      }
      await Promise.all([new Prices('EUR').of(1), new Prices('EUR').ofAll([1, 2])]);
      await Promise.all([new Prices('USD').of(1), new Prices('USD').ofAll([3, 2])]);
      expect(warnings()).toEqual([warning('shared-entry', 'Prices.of:'), warning('shared-entry', 'Prices.ofAll:')]);
    });

    it.each([undefined, null])('are warned of if one has %s where the other has a user', async (nobody) => {
      await start();
      class Session {
        constructor(readonly user) {}

        @Cacheable('sessions')
        async role() {
          return this.user?.role ?? 'guest';
        }

        @Cacheable('sessions')
        async userId() {
          return this.user?.userId();
        }
      }
      for (const user of [Object.assign(new Context({ id: 1 }), { role: 'admin' }), nobody])
        await Promise.all([new Session(user).role(), new Session(user).userId()]);
      expect(warnings()).toEqual([warning('shared-entry', 'this.user.role,'), warning('shared-entry', 'this.user,')]);
    });

    it('are not warned of until they meet at an entry', async () => {
      await start();
      const User = userClasses()['this.id'];
      await Promise.all([new User(1).isAdmin('a'), new User(1).isAdmin('a'), new User(2).isAdmin('b')]);
      expect(warnings()).toEqual([]);
    });

    it('get their own answers from the key that the warning gives', async () => {
      await start();
      const Unkeyed = userClasses()['this.props.user.id'];
      for (const id of [1, 2]) await new Unkeyed(id).isAdmin('a');
      const [, source] = /a key such as (.*?), and use the same key/.exec(warnings()[0]);
      await start();
      expect(source).toContain("'Nested.isAdmin'");
      const User = userClasses({ key: eval(source) })['this.props.user.id'];
      expect([await new User(1).isAdmin('a'), await new User(2).isAdmin('a')]).toEqual([true, false]);
    });

    it('get their own answers from a partition', async () => {
      let current;
      await start({ defaults: { partition: () => current } });
      const User = userClasses()['this.id'];
      const answers = [];
      for (current of [1, 2]) answers.push(await new User(current).isAdmin());
      expect(answers).toEqual([true, false]);
    });

    it('may share on purpose', async () => {
      await start();
      const User = userClasses({ suppressWarnings: 'shared-entry' })['this.id'];
      expect([await new User(1).isAdmin(), await new User(2).isAdmin()]).toEqual([true, true]);
    });
  });

  describe('two instances of an ordinary service', () => {
    let made = 0;

    class Pool extends EventEmitter {
      readonly connections = ++made;

      async query(id) {
        return this.connections > 0 ? id : undefined;
      }
    }

    class Service {
      readonly instanceId = ++made;
      readonly startedAt = new Date(made);
      readonly logger = { lines: [], log: (_text) => {} };
      readonly limit = 10;
      readonly asked = [];
      readonly pool = new Pool();
      calls = made;

      constructor(
        readonly db,
        readonly rows = new Map(),
        readonly settings = { version: 1 },
      ) {}

      @Cacheable('users')
      async find(id) {
        this.logger.log(`${this.instanceId} looks for ${id}`);
        this.asked.push(id);
        const run = ++this.calls + this.asked.length;
        return [
          await this.db.read(await this.pool.query(id)),
          this.rows.get(id),
          this.settings.version,
          this.limit,
          run,
        ];
      }
    }

    it('are not warned of for their counters, logs, pools and equal settings', async () => {
      await start();
      const [one, other] = [new Service(new Database()), new Service(new Database())];
      await one.db.read(9);
      for (const id of [1, 2]) expect(await one.find(id)).toEqual(await other.find(id));
    });

    it('have no getter run that could change them, and no large table read', async () => {
      await start();
      const [made, printed] = [jest.fn(), jest.fn()];
      class Lazy {
        readonly table = Array(2000).fill({ toJSON: printed });

        get client() {
          return made();
        }

        @Cacheable('users')
        async find(isRemote) {
          return isRemote ? this.client.find(this.table) : 'local';
        }
      }
      expect([await new Lazy().find(false), await new Lazy().find(false)]).toEqual(['local', 'local']);
      expect([made.mock.calls, printed.mock.calls]).toEqual([[], []]);
    });

    it('are not warned of for data that both have, and that changes', async () => {
      await start();
      const [db, rows, settings] = [new Database(), new Map(), { version: 1 }];
      const first = await new Service(db, rows, settings).find(1);
      db.update(2);
      rows.set(2, 'new');
      settings.version++;
      expect(await new Service(db, rows, settings).find(1)).toEqual(first);
    });
  });

  describe('a function that is made again under one name', () => {
    const profileOf = (user, options = {}) =>
      cached(async (part) => `${part} of ${user}`, { cacheNames: 'profiles', name: 'profile', ...options });

    it.each([{}, { key: '#p0' }])('is warned of once, with %j', async (options) => {
      await start();
      for (const user of ['Ada', 'Grace', 'Edith']) expect(await profileOf(user, options)('name')).toBe('name of Ada');
      expect(warnings()).toEqual([warning('shared-entry', 'profile: cached', 'pass what varies as an argument')]);
    });

    it('is not warned of once it is made once, or has a name or a key of its own', async () => {
      await start();
      const load = async (user, part) => `${part} of ${user}`;
      for (const user of ['Ada', 'Grace', 'Ada']) {
        expect(await cached(load, { cacheNames: 'profiles', name: 'profile' })(user, 'a')).toBe(`a of ${user}`);
      }
      for (const user of ['Ada', 'Grace']) {
        expect(await profileOf(user, { name: `profile.${user}` })('a')).toBe(`a of ${user}`);
        expect(await profileOf(user, { key: () => user })('a')).toBe(`a of ${user}`);
      }
    });

    it('may share on purpose', async () => {
      await start();
      for (const user of ['Ada', 'Grace'])
        expect(await profileOf(user, { suppressWarnings: 'shared-entry' })('name')).toBe('name of Ada');
    });
  });
});
