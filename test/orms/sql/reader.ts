import { Cacheable } from 'hotspring';
import type { Blog, Queries } from './blogs';

/** Each of these is named for the test's output. They are about the first author, or about a fourth that may come. */
export const READS = {
  'by id': (queries: Queries) => queries.byId(1),
  'by unique key': (queries: Queries) => queries.byEmail('1@example.com'),
  'by foreign key': (queries: Queries) => queries.titlesOf(1),
  'with relations': (queries: Queries) => queries.withArticles(1),
  'by ids': (queries: Queries) => queries.byIds([1, 4]).then((authors) => authors.sort((a, b) => a.id - b.id)),
  'missing by id': (queries: Queries) => queries.byId(4),
  'missing by unique key': (queries: Queries) => queries.byEmail('4@example.com'),
  count: (queries: Queries) => queries.countArticles(),
  page: (queries: Queries) => queries.page(1),
};

export type Read = keyof typeof READS;
export const EVERY_READ = Object.keys(READS) as Read[];

export async function readAll(read: (name: Read) => Promise<unknown>) {
  const results = {};
  for (const name of EVERY_READ) results[name] = await read(name);
  return results;
}

/** This caches the reads, and evicts nothing. */
export function readerOf(blog: Blog) {
  class Reader {
    loads: Read[] = [];

    @Cacheable({ cacheNames: 'reads', key: '#name' })
    async read(name: Read, queries = blog.request()) {
      this.loads.push(name);
      return READS[name](queries);
    }

    cached(queries?: Queries) {
      return readAll((name) => this.read(name, queries));
    }

    uncached(queries?: Queries) {
      return readAll((name) => READS[name](queries ?? blog.request()));
    }

    /** This makes every read, and gives those that were not hits. */
    async misses() {
      this.loads = [];
      await this.cached();
      return this.loads;
    }
  }
  return new Reader();
}
