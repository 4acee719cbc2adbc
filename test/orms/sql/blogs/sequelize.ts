import { DataTypes, Sequelize, type Transaction } from 'sequelize';
import { type Blog, type Dialect, driverOf, nested, plain, POOL_SIZE, type Queries, titles } from './blog';

function queriesOn(db: Sequelize, transaction?: Transaction): Queries {
  const { author: Author, article: Article } = db.models;
  const where = (conditions) => ({ where: conditions, transaction });
  return {
    byId: (id) => Author.findByPk(id, { transaction }).then(plain),
    byIds: async (id) => (await Author.findAll(where({ id }))).map(plain),
    byEmail: (email) => Author.findOne(where({ email })).then(plain),
    titlesOf: (authorId) => Article.findAll({ ...where({ authorId }), order: ['id'] }).then(titles),
    withArticles: (id) => Author.findByPk(id, { include: Article, transaction }).then(nested),
    countArticles: () => Article.count({ transaction }),
    page: (offset) =>
      Article.findAll({ include: Author, order: [['id', 'DESC']], limit: 2, offset, transaction }).then(titles),

    create: (author) => Author.create({ ...author }, { transaction }),
    createIfMissing: ({ id, ...defaults }) => Author.findOrCreate({ ...where({ id }), defaults }),
    publish: (authorId, title) => Article.create({ authorId, title }, { transaction }),
    save: async (id, name) => (await Author.findByPk(id, { transaction })).set({ name }).save({ transaction }),
    update: (id, changes) => Author.update(changes, where({ id })),
    updateArticle: (id, changes) => Article.update(changes, where({ id })),
    upsert: (author) => Author.upsert({ ...author }, { conflictFields: ['id'], transaction }),
    remove: async (id) => (await Author.findByPk(id, { transaction })).destroy({ transaction }),
    removeArticle: (id) => Article.destroy(where({ id })),
    raw: (sql) => db.query(sql, { transaction }),
  };
}

export function open(dialect: Dialect, url: string): Blog {
  const define = { timestamps: false, underscored: true };
  const db = new Sequelize(url, { logging: false, pool: { max: POOL_SIZE }, define });
  const Author = db.define('author', { email: { type: DataTypes.STRING, unique: true }, name: DataTypes.STRING });
  const Article = db.define('article', { title: DataTypes.STRING });
  Author.hasMany(Article);
  Article.belongsTo(Author);
  return {
    driver: driverOf('sequelize', dialect),
    request: () => queriesOn(db),
    transaction: (work) => db.transaction((transaction) => work(queriesOn(db, transaction))),
    async begin() {
      const open = await db.transaction();
      return { queries: queriesOn(db, open), commit: () => open.commit(), rollback: () => open.rollback() };
    },
    close: () => db.close(),
  };
}
