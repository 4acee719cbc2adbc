import 'reflect-metadata';
import { Cacheable, CacheableBatch, CacheConfig, CacheEvict, CachePut, Caching, enableCaching } from 'hotspring';
import { counter } from './database';
import { mistake } from './managers';

/** Somebody else's decorator, of either kind. */
const decorating = (replace) => (target, _context, descriptor) =>
  descriptor ? { ...descriptor, value: replace(descriptor.value) } : replace(target);

const Wrapped = decorating(
  (method) =>
    function (...args) {
      return method.apply(this, args);
    },
);
const Routed = decorating((method) => (Reflect.defineMetadata('path', '/users', method), method));

let caching;
beforeEach(() => void (caching = enableCaching()));
afterEach(() => caching.close());

describe('the wrapper', () => {
  it("keeps the method's name, length and metadata", () => {
    class Users {
      @CacheEvict('b')
      @Cacheable('a')
      @Routed
      find(_id, _deep) {}
    }
    const { find } = Users.prototype;
    expect([find.name, find.length, Reflect.getMetadata('path', find)]).toEqual(['find', 2, '/users']);
    expect(Object.keys(Users.prototype)).toEqual([]);
  });

  it('finds parameter names, its class and its readers among other wrappers', async () => {
    const next = counter();
    @CacheConfig('a')
    class Users {
      @Wrapped
      @Cacheable({ condition: '#id > 0' })
      @Wrapped
      async find(id) {
        return id * next();
      }

      @Wrapped
      @CachePut({ key: '#id' })
      async save(_name, id) {
        return `saved ${id}`;
      }
    }
    @CacheConfig('b')
    class Admins extends Users {}
    const admins = new Admins();
    await admins.save('Ada', 2);
    expect([await admins.find(2), await admins.find(1), await admins.find(1)]).toEqual(['saved 2', 1, 1]);
  });

  it("keeps a method's own operations under another wrapper from being joined by its class's", async () => {
    const next = counter();
    @Cacheable('a')
    class Users {
      @Wrapped
      @Caching()
      async find() {
        return next();
      }
    }
    expect([await new Users().find(), await new Users().find()]).toEqual([1, 2]);
  });

  it('works when called without this, and on a symbol-named method', async () => {
    const next = counter();
    const hidden = Symbol('hidden');
    class Users {
      @Cacheable('a')
      async find() {
        return [this, next()];
      }

      @Cacheable('a')
      async [hidden]() {
        return next();
      }
    }
    const { find } = new Users();
    expect([await find(), await find()]).toEqual(Array(2).fill([undefined, 1]));
    expect([await new Users()[hidden](), await new Users()[hidden]()]).toEqual([2, 2]);
  });
});

describe('a mistake that shows when the class is defined', () => {
  const define = (decorator) => () => {
    class Users {
      @decorator
      async find(id, page) {
        return [id, page];
      }
    }
    return Users;
  };
  const manager = { getCache() {}, getCacheNames: () => [] };

  it.each([
    ['@Cacheable has no option "cacheName". Did you mean "cacheNames"?', Cacheable({ cacheName: 'a' })],
    ['@CacheEvict has no option "ttl"', CacheEvict({ ttl: '1m' })],
    ['@Cacheable takes an object of options, not null', Cacheable(null)],
    ['@Cacheable cacheNames needs a cache name', Cacheable(['a', ''])],
    ['@Cacheable has both cacheNames and value', Cacheable({ cacheNames: 'a', value: 'b' })],
    ['@Cacheable has both key and keyGenerator', Cacheable({ key: '#id', keyGenerator: 'g' })],
    ['@CachePut has both cacheManager and cacheResolver', CachePut({ cacheManager: manager, cacheResolver: 'r' })],
    ['@Cacheable cacheManager must be a cache manager', Cacheable({ cacheManager: {} })],
    [
      '@Cacheable keyGenerator is a class. Write new Own()',
      Cacheable({
        keyGenerator: class Own {
          generate() {}
        },
      }),
    ],
    ['@Cacheable key "#userId" names no parameter. This method has: id, page.', Cacheable({ key: '#userId' })],
    ['@Cacheable key "#id" names no parameter', Cacheable({ key: '#id', params: ['other'] })],
    ['@Cacheable params must be a list', Cacheable({ params: ['#id'] })],
    ['@Cacheable unless "#result ==" has a syntax error at column', Cacheable({ unless: '#result ==' })],
    ['@Cacheable key must be an expression or a function, not 5', Cacheable({ key: 5 })],
    ['@Cacheable condition "#result != null" uses #result', Cacheable({ condition: '#result != null' })],
    ['@CacheEvict key "#result" uses #result', CacheEvict({ key: '#result', beforeInvocation: true })],
    ['@Cacheable ttl is 0, which could mean two things', Cacheable({ ttl: 0 })],
    ['@CachePut ttl needs a duration, not "soon"', CachePut({ ttl: 'soon' })],
    ['@Cacheable tags lists "user:#id"', Cacheable({ tags: ['user:#id'] })],
    ['@Cacheable exists must be a function', Cacheable({ exists: '#id > 0' })],
    ['@Cacheable sync must be true or false', Cacheable({ sync: 'yes' })],
    ['@Caching evict must be a list', Caching({ evict: { allEntries: true } })],
    ['@Caching put[1] has no option "sync"', Caching({ put: [{}, { sync: true }] })],
    ['@CacheableBatch is on a method with further arguments', CacheableBatch('a')],
    ['@CacheConfig can only decorate a class', CacheConfig('a')],
  ])('%s', (message, decorator) => {
    expect(define(decorator)).toThrow(mistake(`find: ${message}`));
  });

  it('is a decorator without parentheses, or with loose names', () => {
    expect(define(Cacheable)).toThrow(mistake('write @Cacheable(…)'));
    expect(() => Cacheable('a', 'b')).toThrow(mistake('in a list'));
  });

  it('is a decorator on a field or an accessor', () => {
    const onField = () => {
      class Users {
        @Cacheable('a') find = () => 1;
      }
      return Users;
    };
    const onAccessor = () => {
      class Users {
        @Cacheable('a')
        get all() {
          return 1;
        }
      }
      return Users;
    };
    for (const run of [onField, onAccessor]) expect(run).toThrow(mistake('can only decorate a method or a class'));
  });

  it("is a class's expression that one of its methods cannot serve", () => {
    expect(() => {
      @Cacheable({ key: '#id' })
      class Users {
        async findAll() {}
      }
      return Users;
    }).toThrow(mistake('Users.findAll: @Cacheable key "#id" names no parameter'));
  });

  it('is a batch beside another operation', () => {
    expect(() => {
      class Users {
        @CacheEvict('b')
        @CacheableBatch('a')
        async findAll(_ids) {}
      }
      return Users;
    }).toThrow(mistake('must be the only cache operation'));
  });
});

it.each(['key', 'condition', 'unless', 'ttl', 'tags'])(
  'refuses an async %s function on the first call',
  async (name) => {
    class Users {
      @Cacheable({ cacheNames: 'a', [name]: () => Promise.reject(new Error('never awaited')) })
      async find() {}
    }
    await expect(new Users().find()).rejects.toEqual(mistake(`Users.find: @Cacheable ${name} returned a promise`));
  },
);
