import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { PrismaClient as OnPostgres } from '@prisma/client';
import mariadb from 'mariadb';
import pg from 'pg';
import { deferred } from '../../../support/async';
import { PrismaClient as OnMariaDb } from '../../node_modules/.prisma/mariadb';
import { type Blog, type Dialect, nested, plain, POOL_SIZE, type Queries, titles } from './blog';

const queriesOn = (db): Queries => ({
  byId: (id) => db.author.findUnique({ where: { id } }).then(plain),
  byIds: (ids) => db.author.findMany({ where: { id: { in: ids } } }).then((authors) => authors.map(plain)),
  byEmail: (email) => db.author.findUnique({ where: { email } }).then(plain),
  titlesOf: (authorId) => db.article.findMany({ where: { authorId }, orderBy: { id: 'asc' } }).then(titles),
  withArticles: (id) => db.author.findUnique({ where: { id }, include: { articles: true } }).then(nested),
  countArticles: () => db.article.count().then(Number),
  page: (skip) =>
    db.article.findMany({ include: { author: true }, orderBy: { id: 'desc' }, skip, take: 2 }).then(titles),

  create: (data) => db.author.create({ data }),
  createIfMissing: (data) => db.$transaction([db.author.createMany({ data, skipDuplicates: true }), db.author.count()]),
  publish: (id, title) => db.article.create({ data: { title, author: { connect: { id } } } }),
  save: (id, name) => db.author.update({ where: { id }, data: { name } }),
  update: (id, data) => db.author.updateMany({ where: { id }, data }),
  updateArticle: (id, data) => db.article.update({ where: { id }, data }),
  upsert: (create) => db.author.upsert({ where: { id: create.id }, create, update: { name: create.name } }),
  remove: (id) => db.author.delete({ where: { id } }),
  removeArticle: (id) => db.article.delete({ where: { id } }),
  raw: (sql) => db.$executeRawUnsafe(sql),
});

export function open(dialect: Dialect, url: string): Blog {
  const transactionOptions = { maxWait: 30_000, timeout: 30_000 };
  const db =
    dialect === 'postgres'
      ? new OnPostgres({ adapter: new PrismaPg({ connectionString: url, max: POOL_SIZE }), transactionOptions })
      : new OnMariaDb({ adapter: new PrismaMariaDb(`${url}?connectionLimit=${POOL_SIZE}`), transactionOptions });
  return {
    driver: dialect === 'postgres' ? pg : mariadb,
    clients: [db],
    request: () => queriesOn(db),
    transaction: (work) => db.$transaction((tx) => work(queriesOn(tx))),
    // Prisma has no method for this, so an application lets the transaction's client out of the callback.
    async begin() {
      const [begun, end] = [deferred<Queries>(), deferred()];
      const ended = db.$transaction((tx) => (begun.resolve(queriesOn(tx)), end.promise));
      return {
        queries: await Promise.race([begun.promise, ended]),
        commit: () => (end.resolve(), ended),
        rollback: () => (end.reject(new Error('Rolled back')), ended.catch(() => {})),
      };
    },
    close: () => db.$disconnect(),
  };
}
