import { EntitySchema } from '@mikro-orm/core';
import { MikroORM as OnMysql } from '@mikro-orm/mysql';
import { MikroORM as OnPostgres } from '@mikro-orm/postgresql';
import { type Blog, type Dialect, driverOf, nested, plain, POOL_SIZE, type Queries, titles } from './blog';

/** An instance of MikroORM keeps its state in the schemas, so two instances cannot share them. */
function defineEntities() {
  const id = () => ({ type: 'number', primary: true, autoincrement: true });
  const Author = new EntitySchema({
    name: 'Author',
    tableName: 'authors',
    properties: {
      id: id(),
      email: { type: 'string', unique: true },
      name: { type: 'string' },
      articles: { kind: '1:m', entity: () => Article, mappedBy: 'author' },
    },
  });
  const Article = new EntitySchema({
    name: 'Article',
    tableName: 'articles',
    properties: { id: id(), title: { type: 'string' }, author: { kind: 'm:1', entity: () => Author } },
  });
  return { Author, Article };
}

function queriesOn(em, { Author, Article }): Queries {
  return {
    byId: (id) => em.findOne(Author, id).then(plain),
    byIds: async (ids) => (await em.find(Author, ids)).map(plain),
    byEmail: (email) => em.findOne(Author, { email }).then(plain),
    titlesOf: (author) => em.find(Article, { author }, { orderBy: { id: 'asc' } }).then(titles),
    withArticles: (id) => em.findOne(Author, id, { populate: ['articles'] }).then(nested),
    countArticles: () => em.count(Article),
    page: (offset) =>
      em.findAll(Article, { populate: ['author'], orderBy: { id: 'desc' }, limit: 2, offset }).then(titles),

    create: (author) => em.persist(em.create(Author, author)).flush(),
    createIfMissing: (author) => em.upsert(Author, { ...author }, { onConflictAction: 'ignore' }),
    publish: (author, title) => em.persist(em.create(Article, { author, title })).flush(),
    async save(id, name) {
      (await em.findOneOrFail(Author, id)).name = name;
      await em.flush();
    },
    update: (id, changes) => em.nativeUpdate(Author, id, changes),
    updateArticle: (id, { authorId, ...rest }) => em.nativeUpdate(Article, id, authorId ? { author: authorId } : rest),
    upsert: (author) => em.upsert(Author, { ...author }),
    remove: async (id) => em.remove(await em.findOneOrFail(Author, id)).flush(),
    removeArticle: (id) => em.nativeDelete(Article, id),
    raw: (sql) => em.execute(sql),
  };
}

export async function open(dialect: Dialect, url: string): Promise<Blog> {
  const entities = defineEntities();
  const orm = await (dialect === 'postgres' ? OnPostgres : OnMysql).init({
    clientUrl: url,
    entities: Object.values(entities),
    pool: { max: POOL_SIZE },
  });
  return {
    driver: driverOf('@mikro-orm/core', dialect),
    clients: [orm],
    request: () => queriesOn(orm.em.fork(), entities),
    transaction: (work) => orm.em.fork().transactional((em) => work(queriesOn(em, entities))),
    async begin() {
      const em = orm.em.fork();
      await em.begin();
      return { queries: queriesOn(em, entities), commit: () => em.commit(), rollback: () => em.rollback() };
    },
    close: () => orm.close(),
  };
}
