import { type Knex, knex } from 'knex';
import { type Blog, type Dialect, driverOf, joined, plain, POOL_SIZE, type Queries, titles } from './blog';

const queriesOn = (db: Knex): Queries => ({
  byId: (id) => db('authors').where({ id }).first().then(plain),
  byIds: async (ids) => (await db('authors').whereIn('id', ids)).map(plain),
  byEmail: (email) => db('authors').where({ email }).first().then(plain),
  titlesOf: (authorId) => db('articles').where('author_id', authorId).orderBy('id').then(titles),
  withArticles: (id) =>
    db('authors as a').leftJoin('articles as b', 'b.author_id', 'a.id').where('a.id', id).then(joined),
  countArticles: async () => Number((await db('articles').count({ count: '*' }))[0].count),
  page: (offset) => db('articles').orderBy('id', 'desc').limit(2).offset(offset).then(titles),

  create: (author) => db('authors').insert(author),
  createIfMissing: (author) => db('authors').insert(author).onConflict('id').ignore(),
  publish: (authorId, title) => db('articles').insert({ author_id: authorId, title }),
  save: (id, name) => db('authors').where({ id }).update('name', name),
  update: (id, changes) => db('authors').where({ id }).update(changes),
  updateArticle: (id, { title, authorId }) => db('articles').where({ id }).update({ title, author_id: authorId }),
  upsert: (author) => db('authors').insert(author).onConflict('id').merge(),
  remove: (id) => db('authors').where({ id }).delete(),
  removeArticle: (id) => db('articles').where({ id }).delete(),
  raw: (sql) => db.raw(sql),
});

export function open(dialect: Dialect, url: string): Blog {
  const db = knex({ client: dialect === 'postgres' ? 'pg' : 'mysql2', connection: url, pool: { max: POOL_SIZE } });
  return {
    driver: driverOf('knex', dialect),
    request: () => queriesOn(db),
    transaction: (work) => db.transaction((trx) => work(queriesOn(trx))),
    async begin() {
      const trx = await db.transaction();
      return { queries: queriesOn(trx), commit: () => trx.commit(), rollback: () => trx.rollback() };
    },
    close: () => db.destroy(),
  };
}
