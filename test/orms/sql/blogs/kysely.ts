import { Kysely, MysqlDialect, PostgresDialect, sql } from 'kysely';
import { type Blog, type Dialect, driverOf, joined, plain, POOL_SIZE, type Queries, titles } from './blog';

function queriesOn(db, dialect: Dialect): Queries {
  const [authors, articles] = [db.selectFrom('authors').selectAll(), db.selectFrom('articles').selectAll()];
  const update = (table: string, id: number, changes) => db.updateTable(table).set(changes).where('id', '=', id);
  return {
    byId: (id) => authors.where('id', '=', id).executeTakeFirst().then(plain),
    byIds: async (ids) => (await authors.where('id', 'in', ids).execute()).map(plain),
    byEmail: (email) => authors.where('email', '=', email).executeTakeFirst().then(plain),
    titlesOf: (authorId) => articles.where('author_id', '=', authorId).orderBy('id').execute().then(titles),
    withArticles: (id) =>
      authors
        .leftJoin('articles', 'articles.author_id', 'authors.id')
        .where('authors.id', '=', id)
        .execute()
        .then(joined),
    async countArticles() {
      const [{ count }] = await db.selectFrom('articles').select(db.fn.countAll().as('count')).execute();
      return Number(count);
    },
    page: (offset) => articles.orderBy('id', 'desc').limit(2).offset(offset).execute().then(titles),

    create: (author) => db.insertInto('authors').values(author).execute(),
    createIfMissing: (author) => {
      const insert = db.insertInto('authors').values(author);
      return (dialect === 'mysql' ? insert.ignore() : insert.onConflict((conflict) => conflict.doNothing())).execute();
    },
    publish: (authorId, title) => db.insertInto('articles').values({ author_id: authorId, title }).execute(),
    save: (id, name) => update('authors', id, { name }).execute(),
    update: (id, changes) => update('authors', id, changes).execute(),
    updateArticle: (id, { title, authorId }) => update('articles', id, { title, author_id: authorId }).execute(),
    upsert(author) {
      const [insert, { name }] = [db.insertInto('authors').values(author), author];
      if (dialect === 'mysql') return insert.onDuplicateKeyUpdate({ name }).execute();
      return insert.onConflict((conflict) => conflict.column('id').doUpdateSet({ name })).execute();
    },
    remove: (id) => db.deleteFrom('authors').where('id', '=', id).execute(),
    removeArticle: (id) => db.deleteFrom('articles').where('id', '=', id).execute(),
    raw: (text) => sql.raw(text).execute(db),
  };
}

export function open(dialect: Dialect, url: string): Blog {
  const driver = driverOf('kysely', dialect);
  const db = new Kysely({
    dialect:
      dialect === 'postgres'
        ? new PostgresDialect({ pool: new driver.Pool({ connectionString: url, max: POOL_SIZE }) })
        : new MysqlDialect({ pool: driver.createPool({ uri: url, connectionLimit: POOL_SIZE }) }),
  });
  return {
    driver,
    request: () => queriesOn(db, dialect),
    transaction: (work) => db.transaction().execute((trx) => work(queriesOn(trx, dialect))),
    async begin() {
      const trx = await db.startTransaction().execute();
      return {
        queries: queriesOn(trx, dialect),
        commit: () => trx.commit().execute(),
        rollback: () => trx.rollback().execute(),
      };
    },
    close: () => db.destroy(),
  };
}
