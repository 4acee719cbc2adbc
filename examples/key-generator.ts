// A key generator that ignores case and padding, so that every spelling of a search shares one entry.
import { Cacheable, CacheEvict, enableCaching, type KeyGenerator } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

const tidy = (arg: unknown) => (typeof arg === 'string' ? arg.trim().toLowerCase() : arg);

const anySpelling: KeyGenerator = {
  generate: (_target, methodName, args) => `${methodName}:${JSON.stringify(args.map(tidy))}`,
};

const cacheManager = createCacheManager('key-generator', { caches: { cities: '10m' } });
// `keyGenerator: anySpelling` here would make it the default for every method.
const caching = enableCaching({ cacheManager, keyGenerators: { anySpelling } });

class CityService {
  private readonly shops = new Map<unknown, number>([['paris', 3]]);

  @Cacheable({ cacheNames: 'cities', keyGenerator: 'anySpelling' })
  async countShops(city: string): Promise<number> {
    console.log(`database: shops in ${tidy(city)}`);
    return this.shops.get(tidy(city)) ?? 0;
  }

  // This evicts the key that the generator gives `countShops` for the same arguments.
  @CacheEvict({ cacheNames: 'cities', keyGenerator: 'anySpelling' })
  async openShop(city: string): Promise<void> {
    this.shops.set(tidy(city), (this.shops.get(tidy(city)) ?? 0) + 1);
  }
}

async function main() {
  await forgetLastRun(cacheManager);
  const cities = new CityService();

  console.log('Every spelling shares one entry:');
  console.log(await cities.countShops('Paris'), await cities.countShops(' PARIS '));

  console.log('\nAn eviction under any spelling reaches it:');
  await cities.openShop('paris');
  console.log(await cities.countShops('Paris'));
}

void main().finally(() => caching.close());
