import { createRequire } from 'node:module';

export type Dialect = 'postgres' | 'mysql';

export interface Author {
  id: number;
  email: string;
  name: string;
}

/** These are an application's reads and writes, each in the way that its ORM's manual shows. None knows of a cache. */
export interface Queries {
  byId(id: number): Promise<Author | null>;
  byIds(ids: number[]): Promise<Author[]>;
  byEmail(email: string): Promise<Author | null>;
  titlesOf(authorId: number): Promise<string[]>;
  withArticles(id: number): Promise<{ name: string; titles: string[] } | null>;
  countArticles(): Promise<number>;
  /** This gives two titles, newest first. */
  page(offset: number): Promise<string[]>;

  create(author: Author): PromiseLike<unknown>;
  createIfMissing(author: Author): PromiseLike<unknown>;
  /** The database chooses the article's id. */
  publish(authorId: number, title: string): PromiseLike<unknown>;
  /** This loads the author and saves the changed entity, if the ORM has entities. */
  save(id: number, name: string): PromiseLike<unknown>;
  update(id: number, changes: Partial<Author>): PromiseLike<unknown>;
  updateArticle(id: number, changes: { title?: string; authorId?: number }): PromiseLike<unknown>;
  upsert(author: Author): PromiseLike<unknown>;
  /** The database deletes the author's articles. */
  remove(id: number): PromiseLike<unknown>;
  removeArticle(id: number): PromiseLike<unknown>;
  raw(sql: string): PromiseLike<unknown>;
}

export interface OpenTransaction {
  queries: Queries;
  commit(): PromiseLike<unknown>;
  rollback(): PromiseLike<unknown>;
}

/** This is one ORM on one database, with a pool of two connections. */
export interface Blog {
  /** `watchDatabase` takes these two. */
  driver: object;
  clients?: object[];
  /** This gives the queries of a new request. They share an identity map, if the ORM has one. */
  request(): Queries;
  transaction<T>(work: (queries: Queries) => Promise<T>): PromiseLike<T>;
  /** This begins a transaction by hand. */
  begin(): Promise<OpenTransaction>;
  close(): PromiseLike<unknown>;
}

export const POOL_SIZE = 2;

/** The two runs have copies of their own of the drivers, so this gives the copy that a library would load. */
export const driverOf = (library: string, dialect: Dialect) =>
  createRequire(require.resolve(library))(dialect === 'postgres' ? 'pg' : 'mysql2');

export const plain = (author): Author | null =>
  author ? { id: author.id, email: author.email, name: author.name } : null;

export const titles = (articles): string[] => articles.map(({ title }) => title);

export const nested = (author) => (author ? { name: author.name, titles: titles([...author.articles]).sort() } : null);

/** This takes the rows of a left join from an author to their articles. */
export const joined = (rows) => nested(rows[0] && { name: rows[0].name, articles: rows.filter(({ title }) => title) });
