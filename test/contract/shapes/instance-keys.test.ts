import { Cacheable, CacheableBatch, CacheEvict, CachePut, SimpleKeyGenerator } from 'hotspring';
import { counter } from '../database';
import { describeManagers, mistake, stored } from '../managers';
import { watchWarnings } from '../warnings';

watchWarnings();

class Filter {
  constructor(
    readonly name,
    readonly page: unknown = 1,
  ) {}
}
class OtherFilter extends Filter {}
/** Its JSON leaves out a field that tells two of them apart. */
class MaskedFilter extends Filter {
  toJSON() {
    return { page: this.page };
  }
}

function service(reading = {}, evicting = {}) {
  const next = counter();
  class Search {
    @Cacheable({ cacheNames: 'searches', ...reading })
    async find(_filter) {
      return next();
    }
    @CacheEvict({ cacheNames: 'searches', ...evicting })
    async forget(_filter) {}
  }
  return new Search();
}

describeManagers(({ start }) => {
  describe('an instance of a class as a key', () => {
    it.each([
      ['an expression', { key: '#p0' }],
      ['a function', { key: ({ args }) => args[0] }],
      ['a list', { key: "{'find', #p0}" }],
      ['a map', { key: ({ args }) => new Map([['filter', args[0]]]) }],
      ['a generator', { keyGenerator: (_target, _name, args) => args[0] }],
      ['SimpleKeyGenerator', { keyGenerator: new SimpleKeyGenerator() }],
    ])('is shared by equal instances and by no others, from %s', async (_, options) => {
      await start();
      const search = service(options, options);
      const filters = () => [
        new Filter('a'),
        new Filter('b'),
        new Filter('a', '1'),
        new Filter('a', new Filter('b')),
        new OtherFilter('a'),
        new MaskedFilter('a'),
        new MaskedFilter('b'),
        { name: 'a', page: 1 },
      ];
      for (let round = 0; round < 2; round++) {
        for (const [at, filter] of filters().entries()) expect(await search.find(filter)).toBe(at + 1);
      }
      await search.forget(new Filter('a'));
      expect([await search.find(new Filter('a')), await search.find(new Filter('b'))]).toEqual([9, 2]);
    });

    it('keeps apart the orders of a sort that it holds', async () => {
      await start();
      const search = service({ key: '#p0' });
      const sorted = (sort) => search.find(Object.assign(new Filter('a'), { sort }));
      expect([await sorted({ a: 1, b: -1 }), await sorted({ b: -1, a: 1 })]).toEqual([1, 2]);
    });

    it.each([
      ["a writer's key reaches a default key", {}, { key: '#p0' }],
      ["a writer's keys reach a default key", {}, { keys: '{#p0}' }],
      ["a writer's list reaches a default key", {}, { key: '{#p0}' }],
      ["a writer's arguments reach a reader's key", { key: '#p0' }, {}],
    ])('evicts just its entry where %s', async (_, reading, evicting) => {
      await start();
      const search = service(reading, evicting);
      const findBoth = async () => [await search.find(new Filter('a,b')), await search.find(new Filter('c'))];
      await findBoth();
      await search.forget(new Filter('a,b'));
      expect(await findBoth()).toEqual([3, 2]);
    });

    it('lets a put fill a default-keyed reader', async () => {
      await start();
      class Search {
        @Cacheable('searches')
        async find(_filter) {
          return 'loaded';
        }
        @CachePut({ cacheNames: 'searches', key: '#p0', updates: 'find' })
        async save(_filter) {
          return 'saved';
        }
      }
      await new Search().save(new Filter('a'));
      expect(await new Search().find(new Filter('a'))).toBe('saved');
    });

    it('is an id of a batch', async () => {
      await start();
      const asked = [];
      class Search {
        @CacheableBatch('searches')
        async findAll(filters) {
          asked.push(filters.map(({ name }) => name));
          return new Map(filters.map(({ name }) => [new Filter(name), name.toUpperCase()]));
        }
      }
      await new Search().findAll([new Filter('a')]);
      const rows = await new Search().findAll([new Filter('b'), new Filter('a')]);
      expect([[...rows.values()], asked]).toEqual([
        ['B', 'A'],
        [['a'], ['b']],
      ]);
    });

    it("serves the cache's own methods", async () => {
      const manager = await start();
      const cache = manager.getCache('searches');
      await cache.put(new Filter('a'), 'put');
      expect(await service({ key: '#p0' }).find(new Filter('a'))).toBe('put');
      expect(await cache.getOrLoad(new Filter('b'), async () => 'loaded')).toBe('loaded');
      expect(await stored(manager, 'searches', new Filter('b'))).toBe('loaded');
      const search = service();
      await search.find(new Filter('c'));
      await cache.evict(new Filter('c'));
      expect(await search.find(new Filter('c'))).toBe(2);
    });

    it('is a mistake if it hides state, and the key that the mistake suggests works', async () => {
      await start();
      class Secret extends Filter {
        #pin = 1;
        pin() {
          return this.#pin;
        }
      }
      const key = '{#filter.name, #filter.page}';
      await expect(service({ key: '#p0' }).find(new Secret('a'))).rejects.toEqual(mistake(`as in key: '${key}'`));
      const search = service({ key, params: ['filter'] });
      const results = [];
      for (const name of 'aba') results.push(await search.find(new Secret(name)));
      expect(results).toEqual([1, 2, 1]);
    });
  });
});
