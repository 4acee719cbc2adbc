// A key generator that puts the request's tenant in every key, so that tenants never share an entry.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Cacheable, CacheEvict, enableCaching, type KeyGenerator } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

const tenant = new AsyncLocalStorage<string>();

const perTenant: KeyGenerator = {
  generate(_target, methodName, args) {
    const name = tenant.getStore();
    // null means "do not cache this call".
    return name === undefined ? null : `${name}:${methodName}:${JSON.stringify(args)}`;
  },
};

const cacheManager = createCacheManager('key-generator', { caches: { invoices: '10m' } });
// `keyGenerator: perTenant` here would make it the default for every method.
const caching = enableCaching({ cacheManager, keyGenerators: { perTenant } });

class InvoiceService {
  private readonly paid = new Set<string>();

  @Cacheable({ cacheNames: 'invoices', keyGenerator: 'perTenant' })
  async status(invoice: number): Promise<string> {
    const row = `${tenant.getStore()} #${invoice}`;
    console.log(`database: ${row}`);
    return `${row} is ${this.paid.has(row) ? 'paid' : 'open'}`;
  }

  // Evicts the key that the generator gives `status` for the same arguments.
  @CacheEvict({ cacheNames: 'invoices', keyGenerator: 'perTenant' })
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
