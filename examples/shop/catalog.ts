import { createHash } from 'node:crypto';
import { Cacheable } from 'hotspring';
import type { Database, Parameter } from './database';
import type { Product } from './products';

type Table = 'products' | 'order_lines';

export interface Filter {
  category?: string;
  maxPrice?: number;
}

const digest = (sql: string, parameters: Parameter[]) =>
  createHash('sha256')
    .update(JSON.stringify([sql, parameters]))
    .digest('hex');

/** Queries over many rows. Order and page are not in the SQL, so that one entry serves them all. */
export class Catalog {
  constructor(private readonly db: Database) {}

  search({ category, maxPrice }: Filter): Promise<Product[]> {
    return this.query(
      'SELECT * FROM products WHERE category = COALESCE(?, category) AND price <= COALESCE(?, price)',
      [category ?? null, maxPrice ?? null],
      ['products'],
    );
  }

  bestsellers(): Promise<(Product & { sold: number })[]> {
    return this.query(
      `SELECT products.*, SUM(quantity) AS sold FROM products JOIN order_lines ON product_id = products.id
         GROUP BY products.id ORDER BY sold DESC, products.id LIMIT 10`,
      [],
      ['products', 'order_lines'],
    );
  }

  sales(): Promise<{ productId: number; revenue: number }[]> {
    return this.query(
      `SELECT product_id AS productId, SUM(quantity * price) AS revenue FROM order_lines
         GROUP BY product_id ORDER BY product_id`,
      [],
      ['order_lines'],
    );
  }

  /** A write evicts its table's tag, and with it every result that was read from that table. */
  @Cacheable({
    cacheNames: 'queries',
    key: ({ args: [sql, parameters] }) => digest(sql, parameters),
    tags: ({ args: [, , tables] }) => tables,
  })
  private async query<Row>(sql: string, parameters: Parameter[], _tables: Table[]): Promise<Row[]> {
    return this.db.select(sql, parameters);
  }
}
