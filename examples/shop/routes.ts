import type { Registry } from 'prom-client';
import { json, type Routes } from './http';
import { allOf, integer, keyOf, listOf, someOf, text } from './input';
import { pageOf, SORTS } from './paging';
import { noSuchProduct } from './products';
import type { Shop } from './shop';

const productId = integer(1);
const productFields = { name: text, category: text, price: integer(0), stock: integer(0) };
const order = allOf({ lines: listOf(allOf({ productId, quantity: integer(1, 1000) })) });
const search = someOf({
  category: text,
  maxPrice: integer(0),
  sort: keyOf(SORTS),
  page: integer(1),
  size: integer(1, 100),
});

export const routesOf = (shop: Shop, metrics: Registry): Routes => ({
  '/products': {
    async GET(request) {
      const { category, maxPrice, ...paging } = search(request.query, 'query');
      return json(pageOf(await shop.catalog.search({ category, maxPrice }), paging));
    },
    async POST(request) {
      const fields = allOf(productFields)(await request.json(), 'body');
      return json(await shop.addProduct(fields), 201);
    },
  },
  '/products/batch': {
    async GET(request) {
      const ids = listOf(productId)(request.query.ids?.split(','), 'query.ids');
      return json(await shop.products.findByIds(ids));
    },
  },
  '/products/:id': {
    async GET(request) {
      const id = productId(request.id, 'id');
      const product = await shop.products.findById(id);
      if (!product) throw noSuchProduct(id);
      return json(product);
    },
    async PATCH(request) {
      const changes = someOf(productFields)(await request.json(), 'body');
      return json(await shop.changeProduct(productId(request.id, 'id'), changes));
    },
  },
  '/orders': {
    async POST(request) {
      const { lines } = order(await request.json(), 'body');
      return json(await shop.orders.place(lines), 201);
    },
  },
  '/bestsellers': {
    GET: async () => json(await shop.catalog.bestsellers()),
  },
  '/sales': {
    GET: async () => json(await shop.catalog.sales()),
  },
  '/metrics': {
    GET: async () => ({ status: 200, headers: { 'content-type': metrics.contentType }, body: await metrics.metrics() }),
  },
});
