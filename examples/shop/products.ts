import { Cacheable, CacheableBatch, CacheConfig, CacheEvict, CachePut, type RedisBloomFilter } from 'hotspring';
import type { Database } from './database';
import { Refusal } from './refusal';

export interface Product {
  id: number;
  name: string;
  category: string;
  price: number;
  stock: number;
  version: number;
}

export type ProductFields = Omit<Product, 'id' | 'version'>;

export const noSuchProduct = (productId: number) => new Refusal(404, `There is no product ${productId}.`);

/** One entry for each product, shared by single and batch reads. Every write also evicts the queries on the table. */
@CacheConfig({ cacheNames: 'products' })
export class Products {
  constructor(
    private readonly db: Database,
    readonly knownIds: RedisBloomFilter,
  ) {}

  @Cacheable({ key: '#id', exists: ({ target, args: [productId] }) => target.knownIds.mightContain(productId) })
  async findById(id: number): Promise<Product | null> {
    return this.read(id);
  }

  /** Gets only the ids that are not cached. */
  @CacheableBatch({
    id: (product) => product.id,
    exists: ({ target, args: [productId] }) => target.knownIds.mightContain(productId),
  })
  async findByIds(ids: number[]): Promise<Product[]> {
    return this.db.select('SELECT * FROM products WHERE id IN (?)', [ids]);
  }

  @CachePut({ key: '#result.id' })
  @CacheEvict({ tags: ['products'] })
  async insert({ name, category, price, stock }: ProductFields): Promise<Product> {
    const sql = 'INSERT INTO products (name, category, price, stock) VALUES (?, ?, ?, ?)';
    const { insertId } = await this.db.change(sql, [name, category, price, stock]);
    return { id: insertId, name, category, price, stock, version: 1 };
  }

  @CachePut({ key: '#id' })
  @CacheEvict({ tags: ['products'] })
  async update(id: number, { name, category, price, stock }: Partial<ProductFields>): Promise<Product> {
    await this.db.change(
      `UPDATE products SET name = COALESCE(?, name), category = COALESCE(?, category),
         price = COALESCE(?, price), stock = COALESCE(?, stock), version = version + 1 WHERE id = ?`,
      [name ?? null, category ?? null, price ?? null, stock ?? null, id],
    );
    const product = await this.read(id);
    if (!product) throw noSuchProduct(id);
    return product;
  }

  /** Resolves to whether there was enough. */
  @CacheEvict({ key: '#id', tags: ['products'] })
  async takeStock(id: number, quantity: number): Promise<boolean> {
    const sql = 'UPDATE products SET stock = stock - ?, version = version + 1 WHERE id = ? AND stock >= ?';
    const { affectedRows } = await this.db.change(sql, [quantity, id, quantity]);
    return affectedRows === 1;
  }

  async allIds(): Promise<number[]> {
    const rows = await this.db.select<{ id: number }>('SELECT id FROM products');
    return rows.map((row) => row.id);
  }

  private async read(id: number): Promise<Product | null> {
    const [product] = await this.db.select<Product>('SELECT * FROM products WHERE id = ?', [id]);
    return product ?? null;
  }
}
