import { type CachingHandle, enableCaching, MemoryCacheManager, type RedisCacheManager, withoutCache } from 'hotspring';
import { enableTestCaching } from 'hotspring/testing';
import { warning, watchWarnings } from '../contract/warnings';
import { describeRedis, startRedis } from '../support';
import { describePostgres, startPostgres } from '../support/postgres';
import { parse, programsOf } from './pages';
import { runBlock } from './run-block';

const tokens = parse('docs/guides/tenants.md');

/** The guide declares `db`. This one lists the tenant of each read. */
const reads: string[] = [];
const read = (id?: number) => (reads.push(tenant.getStore()), { id, tenantId: tenant.getStore() });
const db = { find: read, findUnpaid: () => [read()], pay() {}, setTaxRate() {} };

/** The handle and the manager are those of the last block that has turned caching on. */
let caching: CachingHandle;
let manager: RedisCacheManager;
const hotspring = {
  ...jest.requireActual('hotspring'),
  enableCaching: (options) => ((manager = options.cacheManager), (caching = enableCaching(options))),
};

const modules = new Map();

/** This runs the first block that contains the text, once, and returns its exports. */
function block(text: string) {
  const { code } = programsOf(tokens).find(({ code }) => code.includes(text))!;
  if (modules.has(code)) return modules.get(code);
  const load = (name: string) => {
    if (name.startsWith('./')) return block(`// ${name.slice(2, -3)}.ts`);
    return name === 'hotspring' ? hotspring : jest.requireActual(name);
  };
  return modules.set(code, runBlock(code, { require: load, db })).get(code);
}

const { tenant, tenantMiddleware } = block('// tenant.ts');
const invoices = new (block('// tenantInvoices.ts').Invoices)();

const request = (tenantId: string, handler: () => unknown) =>
  new Promise((resolve) => tenantMiddleware({ user: { tenantId } }, {}, () => resolve(handler())));
const asBoth = (handler: () => unknown) => Promise.all(['acme', 'globex'].map((id) => request(id, handler)));

/** The result names the tenant of each miss, when both tenants read an invoice and a list. */
async function misses() {
  reads.length = 0;
  await asBoth(() => Promise.all([invoices.find(7), invoices.findUnpaid()]));
  return reads.sort().join();
}
const ALL = 'acme,acme,globex,globex';
const warnings = watchWarnings();

describeRedis('the tenants guide on Redis', () => {
  beforeAll(async () => void (process.env.REDIS_URL = (await startRedis()).url));
  afterEach(() => caching.close());

  it('keeps tenants apart, and evicts for one or for all', async () => {
    block('...settings');
    expect([await misses(), await misses()]).toEqual([ALL, '']);
    expect(await asBoth(() => invoices.find(7))).toMatchObject([{ tenantId: 'acme' }, { tenantId: 'globex' }]);
    await request('acme', () => manager.getCache('countries')!.put('fr', 'France'));
    expect(await manager.getCache('countries')!.get('fr')).toEqual({ value: 'France' });

    await request('acme', () => invoices.pay(7));
    expect(await misses()).toBe('acme,acme');
    await request('acme', () => manager.getCache('invoices')!.evictMatching('*'));
    expect(await misses()).toBe('acme,acme');
    await block('// tenantJobs.ts').onPaymentReceived({ tenantId: 'globex', invoiceId: 7 });
    expect(await misses()).toBe('globex,globex');

    await request('acme', () => new (block('// tenantTaxes.ts').Taxes)().setRate(20));
    expect(await misses()).toBe(ALL);
    await invoices.pay(8);
    expect(await misses()).toBe(ALL);
  });

  it('gives each tenant a cache with a resolver', async () => {
    block('cacheResolver');
    expect([await misses(), await misses()]).toEqual([ALL, '']);
    await manager.getCache('acme.invoices')!.clear();
    expect(await misses()).toBe('acme,acme');
    await expect(invoices.find(7)).rejects.toThrow('no tenant');
  });

  describePostgres('and PostgreSQL', () => {
    it("caches each tenant's rows under row security, until any tenant writes the table", async () => {
      const { url, admin } = await startPostgres();
      await admin.query(`${tokens.find(({ info }) => info === 'sql')!.content}
        INSERT INTO invoices VALUES (1, 'acme', false), (2, 'globex', false);
        CREATE ROLE app LOGIN; GRANT ALL ON invoices TO app`);
      process.env.DATABASE_URL = url.replace('postgres@', 'app@');
      const { start, pool, query, Invoices } = block('// tenantSql.ts');
      const watch = await start();
      const unpaid = () => asBoth(() => new Invoices().findUnpaid());
      try {
        for (let round = 0; round < 2; round++) expect(await unpaid()).toEqual([[{ id: 1 }], [{ id: 2 }]]);
        await request('acme', () => query('UPDATE invoices SET paid = true WHERE id = $1', [1]));
        expect(await unpaid()).toEqual([[], [{ id: 2 }]]);
        expect(manager.statistics().invoices).toMatchObject({ hits: 2, misses: 4 });
      } finally {
        await Promise.all([pool.end(), watch.close()]);
      }
    });
  });
});

describe("the tenants guide's own test", () => void block('enableTestCaching'));

describe('the test kit, as the tenants guide describes it', () => {
  it('finds a cache that is shared by mistake', async () => {
    const kit = enableTestCaching();
    await request('acme', () => invoices.find(7));
    await expect(request('globex', () => invoices.find(7))).rejects.toThrow('tenantId');
    await expect(kit.close()).rejects.toThrow();
  });

  it('finds a read with no tenant, unless it is inside withoutCache', async () => {
    const closeAfter = async (call: () => unknown) => {
      const kit = enableTestCaching({ cacheManager: new MemoryCacheManager(block('// tenantSettings.ts').settings) });
      await call();
      await kit.close();
    };
    await closeAfter(() => withoutCache(() => invoices.find(7)));
    await expect(closeAfter(() => invoices.find(7))).rejects.toThrow('[no-partition]');
    expect(warnings()).toEqual([warning('no-partition')]);
  });
});
