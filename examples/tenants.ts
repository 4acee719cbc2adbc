// A partition puts the request's tenant before every key, so that tenants never share an entry.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Cacheable, CacheEvict, enableCaching } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

const tenant = new AsyncLocalStorage<string>();

const cacheManager = createCacheManager('tenants', {
  defaults: { partition: () => tenant.getStore() },
  caches: { invoices: '10m' },
});
const caching = enableCaching({ cacheManager });

class InvoiceService {
  private readonly paid = new Set<string>();

  @Cacheable('invoices')
  async status(invoice: number): Promise<string> {
    const row = `${tenant.getStore()} #${invoice}`;
    console.log(`database: ${row}`);
    return `${row} is ${this.paid.has(row) ? 'paid' : 'open'}`;
  }

  // This evicts the invoice of the calling tenant alone.
  @CacheEvict('invoices')
  async pay(invoice: number): Promise<void> {
    this.paid.add(`${tenant.getStore()} #${invoice}`);
  }
}

async function main() {
  await forgetLastRun(cacheManager);
  const invoices = new InvoiceService();
  const askAsEachTenant = async () => {
    for (const name of ['acme', 'globex']) console.log(await tenant.run(name, () => invoices.status(7)));
  };

  console.log('The same call has an entry for each tenant:');
  await askAsEachTenant();
  await askAsEachTenant();

  console.log("\nOne tenant's eviction leaves the other's entry:");
  await tenant.run('acme', () => invoices.pay(7));
  await askAsEachTenant();
}

void main().finally(() => caching.close());
