// TTLs by default, by name, by group, by pattern and on the decorator.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, enableCaching } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

const cacheManager = createCacheManager('ttls', {
  defaults: { ttl: '10m' },
  caches: {
    rates: '1s',
    'countries,currencies': '24h',
    'stock*': { ttl: '1s', ttlJitter: 0.1 },
    stockists: '1h', // a name wins over a pattern
  },
});
const caching = enableCaching({ cacheManager });

function load(what: string): string {
  console.log(`database: ${what}`);
  return what;
}

class ReferenceData {
  @Cacheable('rates')
  async rates() {
    return load('rates (1s, by name)');
  }

  @Cacheable('countries')
  async countries() {
    return load('countries (24h, by group)');
  }

  @Cacheable('stockLevels')
  async stockLevels() {
    return load('stock levels (1s, by pattern)');
  }

  @Cacheable('stockists')
  async stockists() {
    return load('stockists (1h, by name)');
  }

  @Cacheable('news')
  async articles() {
    return load('articles (10m, by default)');
  }

  @Cacheable({ cacheNames: 'news', ttl: '1s' })
  async headlines() {
    return load('headlines (1s, by decorator)');
  }
}

async function readAll(data: ReferenceData) {
  await data.rates();
  await data.countries();
  await data.stockLevels();
  await data.stockists();
  await data.articles();
  await data.headlines();
}

async function main() {
  await forgetLastRun(cacheManager, 'stockLevels', 'news');
  const data = new ReferenceData();

  console.log('Read twice, each loads once:');
  await readAll(data);
  await readAll(data);

  console.log('\nA second later, these have expired:');
  await sleep(1100);
  await readAll(data);
}

void main().finally(() => caching.close());
