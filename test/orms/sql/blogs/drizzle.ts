import * as orm from 'drizzle-orm';
import { count, desc, eq, inArray, sql } from 'drizzle-orm';
import { int, mysqlTable, varchar } from 'drizzle-orm/mysql-core';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPostgres } from 'drizzle-orm/node-postgres';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import { type Blog, type Dialect, driverOf, joined, nested, plain, POOL_SIZE, type Queries, titles } from './blog';

const string = () => varchar({ length: 100 });
const SCHEMAS = {
  postgres: {
    authors: pgTable('authors', { id: integer().primaryKey(), email: text(), name: text() }),
    articles: pgTable('articles', { id: serial().primaryKey(), authorId: integer('author_id'), title: text() }),
  },
  mysql: {
    authors: mysqlTable('authors', { id: int().primaryKey(), email: string(), name: string() }),
    articles: mysqlTable('articles', { id: int().primaryKey(), authorId: int('author_id'), title: string() }),
  },
};

/** Version 1 declares relations, and filters by them, in another way. */
function relationsOf({ authors, articles }) {
  if ('defineRelations' in orm) {
    const relations = orm.defineRelations({ authors, articles }, (r) => ({
      authors: { articles: r.many.articles({ from: r.authors.id, to: r.articles.authorId }) },
    }));
    return { options: { relations }, whereId: (id: number) => ({ id }) };
  }
  const ofAuthors = orm.relations(authors, ({ many }) => ({ articles: many(articles) }));
  const ofArticles = orm.relations(articles, ({ one }) => ({
    author: one(authors, { fields: [articles.authorId], references: [authors.id] }),
  }));
  const schema = { authors, articles, ofAuthors, ofArticles };
  return { options: { schema }, whereId: (id: number) => eq(authors.id, id) };
}

/** Relational queries use lateral joins, which MariaDB lacks. */
const RELATIONS = { postgres: relationsOf(SCHEMAS.postgres), mysql: undefined };

function queriesOn(db, dialect: Dialect): Queries {
  const { authors, articles } = SCHEMAS[dialect];
  const authorsWhere = async (condition) => (await db.select().from(authors).where(condition)).map(plain);
  return {
    byId: async (id) => (await authorsWhere(eq(authors.id, id)))[0] ?? null,
    byIds: (ids) => authorsWhere(inArray(authors.id, ids)),
    byEmail: async (email) => (await authorsWhere(eq(authors.email, email)))[0] ?? null,
    titlesOf: (id) => db.select().from(articles).where(eq(articles.authorId, id)).orderBy(articles.id).then(titles),
    withArticles: (id) =>
      RELATIONS[dialect]
        ? db.query.authors.findFirst({ where: RELATIONS[dialect].whereId(id), with: { articles: true } }).then(nested)
        : db
            .select({ name: authors.name, title: articles.title })
            .from(authors)
            .leftJoin(articles, eq(articles.authorId, authors.id))
            .where(eq(authors.id, id))
            .then(joined),
    countArticles: async () => (await db.select({ count: count() }).from(articles))[0].count,
    page: (offset) => db.select().from(articles).orderBy(desc(articles.id)).limit(2).offset(offset).then(titles),

    create: (author) => db.insert(authors).values(author),
    createIfMissing: (author) =>
      dialect === 'mysql'
        ? db.insert(authors).ignore().values(author)
        : db.insert(authors).values(author).onConflictDoNothing(),
    publish: (authorId, title) => db.insert(articles).values({ authorId, title }),
    save: (id, name) => db.update(authors).set({ name }).where(eq(authors.id, id)),
    update: (id, changes) => db.update(authors).set(changes).where(eq(authors.id, id)),
    updateArticle: (id, changes) => db.update(articles).set(changes).where(eq(articles.id, id)),
    upsert(author) {
      const [insert, set] = [db.insert(authors).values(author), { name: author.name }];
      if (dialect === 'mysql') return insert.onDuplicateKeyUpdate({ set });
      return insert.onConflictDoUpdate({ target: authors.id, set });
    },
    remove: (id) => db.delete(authors).where(eq(authors.id, id)),
    removeArticle: (id) => db.delete(articles).where(eq(articles.id, id)),
    raw: (statement) => db.execute(sql.raw(statement)),
  };
}

export function open(dialect: Dialect, url: string): Blog {
  const driver = driverOf('drizzle-orm', dialect);
  const [drizzle, pool] =
    dialect === 'postgres'
      ? [onPostgres, new driver.Pool({ connectionString: url, max: POOL_SIZE })]
      : [onMysql, driver.createPool({ uri: url, connectionLimit: POOL_SIZE }).promise()];
  const options = RELATIONS[dialect]?.options;
  const db = drizzle({ client: pool, ...options });
  return {
    driver,
    request: () => queriesOn(db, dialect),
    transaction: (work) => db.transaction((tx) => work(queriesOn(tx, dialect))),
    // Drizzle has no method for this, so an application takes a connection from the pool.
    async begin() {
      const client = await (dialect === 'postgres' ? pool.connect() : pool.getConnection());
      await client.query('BEGIN');
      const endWith = (statement: string) => () => client.query(statement).finally(() => client.release());
      const queries = queriesOn(drizzle({ client, ...options }), dialect);
      return { queries, commit: endWith('COMMIT'), rollback: endWith('ROLLBACK') };
    },
    close: () => pool.end(),
  };
}
