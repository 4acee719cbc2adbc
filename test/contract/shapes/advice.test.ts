import { Cacheable, CacheEvict } from 'hotspring';
import { counter } from '../database';
import { describeManagers, mistake } from '../managers';
import { watchWarnings } from '../warnings';

watchWarnings();

/** The types of the decorators rule these mistakes out, so only JavaScript or a cast can make them. */
const Misplaced = Cacheable as (name: string) => (...site: unknown[]) => void;

describeManagers(({ start }) => {
  describe('the fix that a mistake names', () => {
    it('caches an arrow function, which stays a callback', async () => {
      await start();
      const next = counter();
      expect(() => {
        class Users {
          @Misplaced('users') find = async (id) => id;
        }
        return Users;
      }).toThrow(mistake('Write the function as a method. To pass it as a callback, keep an arrow function'));

      class Users {
        table = 'users';
        find = (id) => this.load(id);
        @Cacheable('users')
        async load(id) {
          return `${this.table}.${id}.${next()}`;
        }
      }
      const { find } = new Users();
      expect([await find(1), await find(2), await find(1)]).toEqual(['users.1.1', 'users.2.2', 'users.1.1']);
    });

    it('caches a getter, and keeps instances apart', async () => {
      await start();
      const next = counter();
      expect(() => {
        class User {
          @Misplaced('users')
          get rights() {
            return 1;
          }
        }
        return User;
      }).toThrow(mistake('Move its work to a method that takes the fields it reads as arguments'));

      class User {
        constructor(readonly id) {}
        get rights() {
          return User.rightsOf(this.id);
        }
        @Cacheable('users')
        static async rightsOf(id) {
          return `${id}.${next()}`;
        }
      }
      expect([await new User(1).rights, await new User(2).rights, await new User(1).rights]).toEqual([
        '1.1',
        '2.2',
        '1.1',
      ]);
    });

    function users(reading, evicting = {}) {
      const next = counter();
      class Users {
        @Cacheable({ cacheNames: 'users', ...reading })
        async find(id, _transaction = undefined) {
          const run = next();
          return id > 0 ? run : null;
        }
        @CacheEvict({ cacheNames: 'users', ...evicting })
        async remove(id) {
          return id;
        }
      }
      return new Users();
    }

    it('stores what a condition on the result was meant to', async () => {
      await start();
      expect(() => users({ condition: '#result != null' })).toThrow(
        mistake('move the opposite test to the option unless'),
      );
      const service = users({ unless: '#result == null' });
      const results = [];
      for (const id of [1, 1, 0, 0, 2]) results.push(await service.find(id));
      expect(results).toEqual([1, 1, null, null, 4]);
    });

    it('makes tags of the arguments', async () => {
      await start();
      const tags = "{'user:' + #id}";
      expect(() => users({ tags: ['user:#id'] })).toThrow(mistake(`tags: "${tags}"`));
      const service = users({ tags }, { tags });
      await service.find(1);
      await service.find(2);
      await service.remove(1);
      expect([await service.find(1), await service.find(2)]).toEqual([3, 2]);
    });

    it('leaves out an argument that has no text, and keeps instances apart by a field', async () => {
      await start();
      const key = '{#root.target.region, #id}';
      const service = users({ key }, { key });
      const [eu, us] = ['eu', 'us'].map((region) => Object.create(service, { region: { value: region } }));
      const findAll = async () => [await eu.find(1, { query() {} }), await us.find(1), await eu.find(2)];
      await findAll();
      await eu.remove(1);
      expect(await findAll()).toEqual([4, 2, 3]);
    });
  });
});
