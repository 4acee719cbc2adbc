import { DataSource, type EntityManager, EntitySchema, In } from 'typeorm';
import { type Blog, type Dialect, driverOf, nested, plain, POOL_SIZE, type Queries, titles } from './blog';

const Author = new EntitySchema({
  name: 'authors',
  columns: { id: { type: Number, primary: true }, email: { type: String, unique: true }, name: { type: String } },
  relations: { articles: { type: 'one-to-many', target: 'articles', inverseSide: 'author' } },
});
const Article = new EntitySchema({
  name: 'articles',
  columns: {
    id: { type: Number, primary: true, generated: true },
    title: { type: String },
    authorId: { type: Number, name: 'author_id' },
  },
  relations: { author: { type: 'many-to-one', target: 'authors', joinColumn: { name: 'author_id' } } },
});

const queriesOn = (db: EntityManager): Queries => ({
  byId: (id) => db.findOneBy(Author, { id }).then(plain),
  byIds: async (ids) => (await db.findBy(Author, { id: In(ids) })).map(plain),
  byEmail: (email) => db.findOneBy(Author, { email }).then(plain),
  titlesOf: (authorId) => db.find(Article, { where: { authorId }, order: { id: 'ASC' } }).then(titles),
  withArticles: (id) => db.findOne(Author, { where: { id }, relations: { articles: true } }).then(nested),
  countArticles: () => db.count(Article),
  page: (skip) => db.find(Article, { relations: { author: true }, order: { id: 'DESC' }, skip, take: 2 }).then(titles),

  create: (author) => db.save(Author, { ...author }),
  createIfMissing: (author) =>
    db
      .createQueryBuilder()
      .insert()
      .into(Author)
      .values({ ...author })
      .orIgnore()
      .execute(),
  publish: (authorId, title) => db.save(Article, { authorId, title }),
  save: async (id, name) => db.save(Author, Object.assign(await db.findOneBy(Author, { id }), { name })),
  update: (id, changes) => db.update(Author, id, changes),
  updateArticle: (id, changes) => db.update(Article, id, changes),
  upsert: (author) => db.upsert(Author, { ...author }, ['id']),
  remove: async (id) => db.remove(Author, await db.findOneBy(Author, { id })),
  removeArticle: (id) => db.delete(Article, id),
  raw: (sql) => db.query(sql),
});

export async function open(dialect: Dialect, url: string): Promise<Blog> {
  const type = dialect === 'postgres' ? 'postgres' : 'mariadb';
  const db = await new DataSource({ type, url, poolSize: POOL_SIZE, entities: [Author, Article] }).initialize();
  return {
    driver: driverOf('typeorm', dialect),
    request: () => queriesOn(db.manager),
    transaction: (work) => db.transaction((manager) => work(queriesOn(manager))),
    async begin() {
      const runner = db.createQueryRunner();
      await runner.startTransaction();
      return {
        queries: queriesOn(runner.manager),
        commit: () => runner.commitTransaction().finally(() => runner.release()),
        rollback: () => runner.rollbackTransaction().finally(() => runner.release()),
      };
    },
    close: () => db.destroy(),
  };
}
