import { CacheEvict } from 'hotspring';
import type { Database } from './database';
import { noSuchProduct, type Products } from './products';
import { Refusal } from './refusal';

export interface OrderLine {
  productId: number;
  quantity: number;
}

export class Orders {
  constructor(
    private readonly db: Database,
    private readonly products: Products,
  ) {}

  /** All or nothing: a line that cannot be served rolls back those before it. */
  place(lines: OrderLine[]): Promise<{ id: number; total: number }> {
    // Orders lock their products in one order, so that they cannot deadlock.
    const sorted = lines.toSorted((a, b) => a.productId - b.productId);
    return this.db.transaction(async () => {
      const { insertId } = await this.db.change('INSERT INTO orders () VALUES ()');
      let total = 0;
      for (const line of sorted) total += await this.addLine(insertId, line);
      return { id: insertId, total };
    });
  }

  @CacheEvict({ tags: ['order_lines'] })
  private async addLine(orderId: number, { productId, quantity }: OrderLine): Promise<number> {
    const taken = await this.products.takeStock(productId, quantity);
    // A cached method, but the transaction has written this product: it reads its own row, and stores nothing.
    const product = await this.products.findById(productId);
    if (!product) throw noSuchProduct(productId);
    if (!taken) throw new Refusal(409, `${product.name}: ${quantity} ordered, but ${product.stock} in stock.`);

    const sql = 'INSERT INTO order_lines (order_id, product_id, quantity, price) VALUES (?, ?, ?, ?)';
    await this.db.change(sql, [orderId, productId, quantity, product.price]);
    return quantity * product.price;
  }
}
