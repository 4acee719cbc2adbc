import { Global, Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  Cacheable,
  CacheConfig,
  CacheConfigurationError,
  CacheEvict,
  MemoryCacheManager,
  RedisCacheManager,
} from 'hotspring';
import { CACHE_MANAGER, CACHE_MANAGERS, CachingModule } from 'hotspring/nestjs';
import { warning, watchWarnings } from '../contract/warnings';
import { describeRedis, startRedis } from '../support';

@Injectable()
class Counter {
  runs = 0;

  @Cacheable({ cacheNames: 'counts', key: '#id' })
  async count(id) {
    return `${id}:${++this.runs}`;
  }

  @CacheEvict({ cacheNames: 'counts', key: '#id' })
  async forget(id) {
    return id;
  }
}

function moduleWith(metadata) {
  @Module(metadata)
  class Made {}
  return Made;
}

let app;
async function start(imports, providers = [Counter]) {
  const root = moduleWith({ imports, providers });
  return (app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false }));
}
async function stop() {
  await app?.close();
  app = undefined;
}
afterEach(stop);

async function expectCachingIn(manager) {
  const counter = app.get(Counter, { strict: false });
  expect([await counter.count('a'), await counter.count('a')]).toEqual(['a:1', 'a:1']);
  expect(app.get(CACHE_MANAGER)).toBe(manager);
  expect(manager.statistics().counts).toMatchObject({ hits: 1, misses: 1 });
}

describe('CachingModule.forRoot', () => {
  it('caches in process with no options', async () => {
    await start([CachingModule.forRoot()]);
    expect(app.get(CACHE_MANAGER)).toBeInstanceOf(MemoryCacheManager);
    await expectCachingIn(app.get(CACHE_MANAGER));
  });

  it('injects its managers into any module, and closes them all', async () => {
    const [cacheManager, near] = [new MemoryCacheManager(), new MemoryCacheManager()];
    @Injectable()
    class Admin {
      constructor(
        @Inject(CACHE_MANAGER) readonly manager,
        @Inject(CACHE_MANAGERS) readonly named,
      ) {}
    }
    await start([moduleWith({ providers: [Admin] }), CachingModule.forRoot({ cacheManager, cacheManagers: { near } })]);
    expect(app.get(Admin).manager).toBe(cacheManager);
    expect(app.get(Admin).named.near).toBe(near);
    await stop();
    expect([cacheManager.health().status, near.health().status]).toEqual(['closed', 'closed']);
  });

  it('passes the other options on', async () => {
    await start([CachingModule.forRoot({ enabled: false })]);
    expect([await app.get(Counter).count('a'), await app.get(Counter).count('a')]).toEqual(['a:1', 'a:2']);
  });

  it('lets a test override the manager for the decorators too', async () => {
    const [real, fake] = [new MemoryCacheManager(), new MemoryCacheManager()];
    const metadata = { imports: [CachingModule.forRoot({ cacheManager: real })], providers: [Counter] };
    app = await Test.createTestingModule(metadata).overrideProvider(CACHE_MANAGER).useValue(fake).compile();
    await expectCachingIn(fake);
    await stop();
    expect(real.health().status).toBe('closed');
  });

  it('refuses a manager that an earlier application closed', async () => {
    const caching = CachingModule.forRoot({ cacheManager: new MemoryCacheManager() });
    await start([caching]);
    await stop();
    await expect(start([caching])).rejects.toThrow(/forRoot was given a manager that is closed.*forRootAsync/);
  });

  it('fails the start on a wrong option', async () => {
    const starting = start([CachingModule.forRoot({ cacheManger: 1 })]);
    await expect(starting).rejects.toThrow(CacheConfigurationError);
    await expect(starting).rejects.toThrow(/^CachingModule.forRoot:? .*no option "cacheManger"/);
  });
});

describe('CachingModule.forRootAsync', () => {
  let cacheManager;
  beforeEach(() => void (cacheManager = new MemoryCacheManager()));

  @Injectable()
  class Settings {
    constructor(@Inject('manager') readonly manager) {}

    async createCachingOptions() {
      return { cacheManager: this.manager };
    }
  }
  const provided = { provide: 'manager', useFactory: async () => cacheManager };
  const config = moduleWith({ providers: [provided, Settings], exports: ['manager', Settings] });
  const useFactory = async (manager) => ({ cacheManager: manager });

  it.each([
    ['useFactory', { imports: [config], inject: ['manager'], useFactory }],
    ['useClass', { imports: [config], useClass: Settings }],
    ['useExisting', { imports: [config], useExisting: Settings }],
    ['extraProviders', { extraProviders: [provided], inject: ['manager'], useFactory }],
  ])('makes its options with %s', async (_, options) => {
    await start([CachingModule.forRootAsync(options)]);
    await expectCachingIn(cacheManager);
  });

  it('has caching on for a provider factory that injects the manager', async () => {
    const warm = { provide: 'warm', inject: [Counter, CACHE_MANAGER], useFactory: (counter) => counter.count('a') };
    await start([CachingModule.forRootAsync({ imports: [config], useClass: Settings })], [Counter, warm]);
    expect(cacheManager.getCache('counts').get('a')).toEqual({ value: 'a:1' });
  });

  it('gives each application a manager of its own', async () => {
    const caching = CachingModule.forRootAsync({ useFactory: () => ({ cacheManager: new MemoryCacheManager() }) });
    await start([caching]);
    await stop();
    await start([caching]);
    await expectCachingIn(app.get(CACHE_MANAGER));
  });

  it.each([
    [{}, /exactly one of/],
    [{ useFactory, useClass: Settings }, /exactly one of/],
    [{ useFactory, inject: Settings }, /inject must be a list/],
    [{ cacheManager: {} }, /no option "cacheManager"/],
    [{ useFactory() {} }, /needs an object of options, not undefined/],
    [{ useClass: Counter }, /useClass needs a method createCachingOptions/],
  ])('names the mistake in %o', async (options, message) => {
    await expect(async () => start([CachingModule.forRootAsync(options)])).rejects.toThrow(message);
  });
});

describe('a second CachingModule', () => {
  const warnings = watchWarnings();
  afterEach(() => jest.restoreAllMocks());
  const inFeature = (caching) => moduleWith({ imports: [caching] });

  it.each([
    ['forRoot', () => CachingModule.forRoot()],
    ['forRootAsync', () => CachingModule.forRootAsync({ useFactory: async () => ({}) })],
  ])('by %s in one application is warned of', async (name, make) => {
    await start([CachingModule.forRoot(), inFeature(make())]);
    expect(warnings()).toEqual([warning('second-root', `CachingModule.${name} is`, 'cacheManagers')]);
  });

  it('may be on purpose', async () => {
    const make = () => CachingModule.forRoot({ suppressWarnings: 'second-root' });
    await start([make(), inFeature(make())]);
    await expectCachingIn(app.get(CACHE_MANAGER));
  });

  it('is not one module that is imported twice, nor that of another application', async () => {
    const other = await start([CachingModule.forRoot()]);
    const caching = CachingModule.forRoot();
    await start([caching, inFeature(caching)]);
    await expectCachingIn(app.get(CACHE_MANAGER));
    await other.close();
  });

  it('is not needed for a second manager', async () => {
    @Injectable()
    @CacheConfig({ cacheManager: 'near' })
    class Near {
      @Cacheable('counts')
      async find() {}
    }
    const [cacheManager, near] = [new MemoryCacheManager(), new MemoryCacheManager()];
    await start([CachingModule.forRoot({ cacheManager, cacheManagers: { near } })], [Counter, Near]);
    await app.get(Near).find();
    await expectCachingIn(cacheManager);
    expect(near.statistics().counts.misses).toBe(1);
  });
});

describe('lifecycle hooks', () => {
  const HOOKS = [
    'onModuleInit',
    'onApplicationBootstrap',
    'onModuleDestroy',
    'beforeApplicationShutdown',
    'onApplicationShutdown',
  ];

  it('are left alone by a class-level @Cacheable', async () => {
    const ran = [];
    @Injectable()
    @Cacheable('counts')
    class Hooked {
      async onModuleInit() {
        ran.push('onModuleInit');
      }
      async onApplicationBootstrap() {
        ran.push('onApplicationBootstrap');
      }
      async onModuleDestroy() {
        ran.push('onModuleDestroy');
      }
      async beforeApplicationShutdown() {
        ran.push('beforeApplicationShutdown');
      }
      async onApplicationShutdown() {
        ran.push('onApplicationShutdown');
      }
      async find() {
        return 1;
      }
    }
    const cacheManager = new MemoryCacheManager();
    await start([CachingModule.forRoot({ cacheManager })], [Hooked]);
    await app.get(Hooked).find();
    await stop();
    expect(cacheManager.statistics().counts.gets).toBe(1);
    expect(ran).toEqual(HOOKS);
  });

  describeRedis('at shutdown', () => {
    it('can still evict from Redis, in the root module, a deep one and a global one', async () => {
      const redis = await startRedis();
      const keys = [];
      const evicting = (place) => {
        const counter = new Counter();
        const hooks = HOOKS.slice(2).map((hook) => {
          keys.push(`${place}.${hook}`);
          return [hook, () => counter.forget(`${place}.${hook}`)];
        });
        return { provide: place, useValue: Object.fromEntries(hooks) };
      };
      const deep = moduleWith({ imports: [moduleWith({ providers: [evicting('deep')] })] });
      const global = moduleWith({ providers: [evicting('global')] });
      Global()(global);
      const cacheManager = new RedisCacheManager({ redis: redis.url });
      await start([deep, CachingModule.forRoot({ cacheManager }), global], [Counter, evicting('root')]);
      for (const key of keys) await app.get(Counter).count(key);
      expect(await redis.admin.keys('counts::*')).toHaveLength(9);

      await stop();
      expect(await redis.admin.keys('counts::*')).toEqual([]);
      expect(cacheManager.health()).toEqual({ status: 'closed', pendingEvictions: 0 });
    });
  });
});
