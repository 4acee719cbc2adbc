import type { Product } from './products';

export const SORTS = {
  id: (a, b) => a.id - b.id,
  name: (a, b) => a.name.localeCompare(b.name, 'en'),
  price: (a, b) => a.price - b.price,
  '-price': (a, b) => b.price - a.price,
} satisfies Record<string, (a: Product, b: Product) => number>;

export interface Paging {
  sort?: keyof typeof SORTS;
  page?: number;
  size?: number;
}

/** Sorts in place: each caller has its own copy of a cached result. Ties go by id, so that pages never overlap. */
export function pageOf(products: Product[], { sort = 'id', page = 1, size = 20 }: Paging) {
  products.sort((a, b) => SORTS[sort](a, b) || a.id - b.id);
  return { total: products.length, page, items: products.slice((page - 1) * size, page * size) };
}
