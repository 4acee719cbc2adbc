// Each test reads everything, writes, and reads again. Every hit also asks the database, so a write that leaves an
// entry stale fails its test, with no assertion to write.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { after, afterEach, beforeEach, it } from 'node:test';
import type { CachingHandle } from 'hotspring';
import { enableTestCaching } from 'hotspring/testing';
import { createCacheManager } from './cache';
import { Database } from './database';
import { readSettings } from './settings';
import { Shop } from './shop';

const { mysqlUrl, redisUrl } = readSettings();
const db = new Database(mysqlUrl);
const CUP = { name: 'Cup', category: 'ware', price: 400, stock: 5 };

let caching: CachingHandle;
let shop: Shop;
let cupId: number;

async function readEverything() {
  await shop.products.findById(cupId);
  await shop.products.findByIds([1, cupId]);
  await shop.catalog.search({ category: 'ware' });
  await shop.catalog.bestsellers();
  await shop.catalog.sales();
}

beforeEach(async () => {
  const cacheManager = createCacheManager(redisUrl, `examples:shop-test:${randomUUID()}:`);
  caching = enableTestCaching({ cacheManager });
  await cacheManager.ready();
  shop = new Shop(db, cacheManager);
  cupId = (await shop.addProduct(CUP)).id;
  await shop.refresh();
  await readEverything();
});
afterEach(() => caching.close());
after(() => db.close());

it('shows a new product', async () => {
  await shop.addProduct({ ...CUP, name: 'Saucer' });
  await readEverything();
});

it('shows a changed product', async () => {
  await shop.changeProduct(cupId, { price: 450 });
  await readEverything();
});

it('shows an order', async () => {
  await shop.orders.place([{ productId: cupId, quantity: 2 }]);
  await readEverything();
});

it('shows nothing of an order that was rolled back', async () => {
  const lines = [1, 9].map((quantity) => ({ productId: cupId, quantity }));
  await assert.rejects(shop.orders.place(lines), /9 ordered, but 4 in stock/);
  await readEverything();
});
