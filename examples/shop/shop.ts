import { RedisBloomFilter, type RedisCacheManager, withCacheRefresh } from 'hotspring';
import { Catalog } from './catalog';
import type { Database } from './database';
import { Orders } from './orders';
import { type Product, type ProductFields, Products } from './products';

export class Shop {
  readonly products: Products;
  readonly catalog: Catalog;
  readonly orders: Orders;
  private readonly knownIds: RedisBloomFilter;

  constructor(
    private readonly db: Database,
    cacheManager: RedisCacheManager,
  ) {
    this.knownIds = new RedisBloomFilter({ cacheManager, name: 'product-ids', capacity: 100_000 });
    this.products = new Products(db, this.knownIds);
    this.catalog = new Catalog(db);
    this.orders = new Orders(db, this.products);
  }

  async addProduct(fields: ProductFields): Promise<Product> {
    const product = await this.db.transaction(() => this.products.insert(fields));
    // After the commit: a filter that is loading just now then gets the id from here, or else from the table.
    await this.knownIds.add(product.id);
    return product;
  }

  changeProduct(id: number, changes: Partial<ProductFields>): Promise<Product> {
    return this.db.transaction(() => this.products.update(id, changes));
  }

  /** Loads the filter and what is asked for most. Meanwhile other callers keep getting the old entries. */
  async refresh(): Promise<void> {
    await this.knownIds.load(() => this.products.allIds());
    await withCacheRefresh(async () => {
      await this.catalog.search({});
      const bestsellers = await this.catalog.bestsellers();
      await this.products.findByIds(bestsellers.map((product) => product.id));
    });
  }
}
