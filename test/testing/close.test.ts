import { Inject, Injectable, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { Cacheable, enableCaching, MemoryCacheManager } from 'hotspring';
import { CACHE_MANAGER, CachingModule } from 'hotspring/nestjs';
import { enableTestCaching } from 'hotspring/testing';
import { mistake } from '../contract/managers';

const prices = { tea: 1 };

@Injectable()
class Shop {
  @Cacheable('prices')
  async priceOf(name) {
    return prices[name];
  }

  @Cacheable('prices')
  async withHandle(_handle) {}

  @Cacheable('prices')
  async unstorable() {
    return () => {};
  }
}

beforeEach(() => void jest.spyOn(console, 'warn').mockImplementation(() => {}));
afterEach(() => jest.restoreAllMocks());

async function expectStalePrice(shop = new Shop()) {
  await shop.priceOf('tea');
  prices.tea++;
  await expect(shop.priceOf('tea')).rejects.toThrow('Shop.priceOf now returns a different value');
}

describe('close', () => {
  it('resolves after a clean test, and each test has a new cache', async () => {
    for (let test = 0; test < 2; test++) {
      const caching = enableTestCaching();
      expect(await new Shop().priceOf('tea')).toBe(prices.tea++);
      await expect(caching.close()).resolves.toBeUndefined();
    }
  });

  it('rejects for a mismatch that was caught, each time that it is called', async () => {
    const caching = enableTestCaching();
    await expectStalePrice();
    for (let call = 0; call < 2; call++)
      await expect(caching.close()).rejects.toThrow(/found a problem:\n- Shop.priceOf .*"Shop.priceOf:\\"tea\\""/);
  });

  it('rejects for a warning, in every test that has its cause', async () => {
    for (let test = 0; test < 2; test++) {
      const caching = enableTestCaching();
      await new Shop().withHandle(() => {});
      await expect(caching.close()).rejects.toThrow(/Shop.withHandle.*\[unkeyed-read\]/);
    }
  });

  it('rejects for a warning of the options that it was given', async () => {
    for (let test = 0; test < 2; test++) {
      const caching = enableTestCaching({ cacheManager: new MemoryCacheManager({ defaults: { ttl: 60 } }) });
      await expect(caching.close()).rejects.toThrow('[duration-unit]');
    }
  });

  it.each([undefined, () => {}])('rejects for a fault, once, with the errorHandler %p', async (errorHandler) => {
    const caching = enableTestCaching({ errorHandler });
    await new Shop().unstorable();
    await new Shop().unstorable();
    await expect(caching.close()).rejects.toThrow(/a problem:\n- .*did not store a value.*\[fault\]$/);
  });

  it('resolves if the warning and the fault are on purpose', async () => {
    const caching = enableTestCaching({ suppressWarnings: ['unkeyed-read', 'fault'] });
    await new Shop().withHandle(() => {});
    await new Shop().unstorable();
    await caching.close();
    expect(console.warn).not.toHaveBeenCalled();
  });

  it('does not reject for what an earlier test without the kit has done', async () => {
    const plain = enableCaching();
    await new Shop().withHandle(() => {});
    await plain.close();
    await expect(enableTestCaching().close()).resolves.toBeUndefined();
  });

  it('closes the manager even when it rejects', async () => {
    const cacheManager = new MemoryCacheManager();
    const caching = enableTestCaching({ cacheManager });
    await expectStalePrice();
    await caching.close().catch(() => {});
    expect(cacheManager.health().status).toBe('closed');
  });
});

it('refuses an unknown option under its own name', () => {
  expect(() => enableTestCaching({ ignored: [] })).toThrow(mistake(/^enableTestCaching has no .*mean "ignore"/));
});

describe('in a Nest testing module', () => {
  @Injectable()
  class Admin {
    constructor(@Inject(CACHE_MANAGER) readonly manager) {}
  }

  function compile(options) {
    @Module({ imports: [CachingModule.forRoot(options)], providers: [Shop, Admin] })
    class AppModule {}
    return Test.createTestingModule({ imports: [AppModule] }).compile();
  }

  it.each(['before', 'after'])('checks hits if it is enabled %s the module is compiled', async (order) => {
    const early = order === 'before' && enableTestCaching();
    const app = await compile({});
    const caching = early || enableTestCaching();
    await expectStalePrice(app.get(Shop));
    await app.close();
    await expect(caching.close()).rejects.toThrow('found a problem');
  });

  it("keeps the application's options, but for those that it was given", async () => {
    const [real, cacheManager] = [new MemoryCacheManager(), new MemoryCacheManager()];
    const caching = enableTestCaching({ cacheManager });
    const app = await compile({ cacheManager: real, keyGenerator: (_target, _name, [name]) => `price of ${name}` });
    await app.get(Shop).priceOf('tea');
    expect(app.get(Admin).manager).toBe(cacheManager);
    expect(cacheManager.getCache('prices').get('price of tea')).toEqual({ value: prices.tea });
    await app.close();
    await caching.close();
    expect(real.health().status).toBe('closed');
  });
});
