import { eq } from 'drizzle-orm';
import * as earlierKysely from 'earlier-kysely';
import { bindTransactions, CachePut, CacheTransaction, withCacheTransaction } from 'hotspring';
import * as kysely from 'kysely';
import { Pool } from 'pg';
import Cursor from 'pg-cursor';
import { cacheOnRedis, IS_NEWEST, startPostgres, TABLES } from '../support';
import * as clients from '../support/clients';
import { describeLayer, itBinds, ROLLBACK, staleReads, usersOn } from './suite';

const { drizzleUsers, MikroUser, TypeOrmUser } = clients;
const id = 1;
let url: string;

cacheOnRedis();
beforeAll(async () => {
  const postgres = await startPostgres();
  await postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, '0')`);
  url = postgres.url;
});

/** PostgreSQL then rolls back in place of the commit, and says nothing. */
function itSeesACaughtFailure(layer, fail) {
  it('stores no put of a transaction that went on after a failed statement', async () => {
    const users = usersOn(layer());
    let failure;
    const transaction = layer().transaction(async (tx) => {
      await users.save(1, 'Ada', tx);
      await fail(tx).then(undefined, (error) => (failure = error));
    });
    await Promise.allSettled([transaction]);
    expect([failure, await users.name(1)]).toEqual([expect.objectContaining({ message: expect.any(String) }), '0']);
  });
}

function itRefusesATransaction(layer) {
  it('refuses a transaction in place of the client', async () => {
    await layer().transaction(async (tx) => expect(() => bindTransactions(tx)).toThrow('not a transaction'));
  });
}

describeLayer(
  'TypeORM',
  async () => {
    const db = await clients.openTypeOrm(url);
    return {
      db,
      read: async (tx = db.manager) => (await tx.findOneBy(TypeOrmUser, { id })).name,
      write: (name, tx = db.manager) => tx.update(TypeOrmUser, id, { name }),
      transaction: (work) => db.transaction(work),
      savepoint: (tx, work) => tx.transaction(work),
      close: () => db.destroy(),
    };
  },
  {
    more(layer) {
      itBinds('an isolation level', layer, (db, work) => db.transaction('SERIALIZABLE', work));
      itBinds("a repository's manager", layer, (db, work) => db.getRepository(TypeOrmUser).manager.transaction(work));
      itRefusesATransaction(layer);
      itSeesACaughtFailure(layer, (tx) => tx.insert(TypeOrmUser, { id: null, name: null }));

      describe('a transaction that is begun and committed by hand', () => {
        async function byHand(work) {
          const runner = layer().db.createQueryRunner();
          await runner.startTransaction();
          try {
            await work(runner.manager);
            await runner.commitTransaction();
          } catch (error) {
            await runner.rollbackTransaction();
            throw error;
          } finally {
            await runner.release();
          }
        }
        class Service {
          @CacheTransaction()
          run(work, isQuiet = false) {
            return isQuiet ? byHand(work).catch(() => {}) : byHand(work);
          }
        }

        it.each([
          ['@CacheTransaction', (work) => new Service().run(work, true)],
          ['withCacheTransaction', (work) => withCacheTransaction(() => byHand(work).catch(() => {}))],
        ])('stores no put under %s after a rollback that throws nothing', async (_, run) => {
          const users = usersOn(layer());
          await run((tx) => users.save(1, 'Ada', tx).then(() => Promise.reject(ROLLBACK)));
          expect(await users.name(1)).toBe('0');
        });

        it('is not bound', async () => {
          expect(await staleReads({ ...layer(), transaction: byHand }, 'commit')).toBeGreaterThan(0);
        });

        it.each(['commit', 'rollback'] as const)(
          'has no stale read after a %s under @CacheTransaction',
          async (end) => {
            expect(await staleReads({ ...layer(), transaction: (work) => new Service().run(work) }, end)).toBe(0);
          },
        );
      });

      it('has no stale read inside withCacheTransaction', async () => {
        const transaction = (work) => withCacheTransaction(() => layer().transaction(work));
        expect(await staleReads({ ...layer(), transaction }, 'commit')).toBe(0);
      });
    },
  },
);

describeLayer(
  'Prisma',
  () => {
    const db = clients.openPrisma(url);
    return {
      db,
      read: async (tx = db) => (await tx.user.findUnique({ where: { id } })).name,
      write: (name, tx = db) => tx.user.update({ where: { id }, data: { name } }),
      transaction: (work) => db.$transaction(work),
      savepoint: (tx, work) => tx.$transaction(work),
      close: () => db.$disconnect(),
    };
  },
  {
    more(layer) {
      itBinds('an extended client', layer, (db, work) => db.$extends({}).$transaction(work));
      itRefusesATransaction(layer);
      itSeesACaughtFailure(layer, (tx) => tx.user.create({ data: { id, name: 'again' } }));

      it('binds the original of an extended client', async () => {
        const db = clients.openPrisma(url);
        bindTransactions(db.$extends({}));
        const stale = await staleReads({ ...layer(), transaction: (work) => db.$transaction(work) }, 'commit');
        await db.$disconnect();
        expect(stale).toBe(0);
      });
    },
  },
);

describeLayer(
  'Knex',
  () => {
    const db = clients.openKnex(url);
    return {
      db,
      read: async (tx = db) => (await tx('users').first()).name,
      write: (name, tx = db) => tx('users').update({ name }),
      transaction: (work) => db.transaction(work),
      savepoint: (tx, work) => tx.transaction(work),
      close: () => db.destroy(),
    };
  },
  {
    more(layer) {
      itBinds('a copy with user parameters', layer, (db, work) => db.withUserParams({}).transaction(work));
      itRefusesATransaction(layer);
      itSeesACaughtFailure(layer, (tx) => tx('missing').select());

      it('stores no put after a rollback that throws nothing', async () => {
        const users = usersOn(layer());
        await layer().db.transaction((trx) => users.save(1, 'Ada', trx).then(() => trx.rollback()));
        expect(await users.name(1)).toBe('0');
      });

      it('stores no put of a savepoint that was rolled back by hand', async () => {
        const users = usersOn(layer());
        await layer().db.transaction(async (trx) => {
          const savepoint = await trx.transaction();
          await users.save(1, 'Ada', savepoint);
          await savepoint.rollback();
        });
        expect(await users.name(1)).toBe('0');
      });

      it('waits for a callback that returns nothing and commits later', async () => {
        const users = usersOn(layer());
        await layer().db.transaction((trx) => void users.save(1, 'Ada', trx).then(trx.commit));
        expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
      });

      it('stores no put of a lazy query that is under way when its sibling throws', async () => {
        class Writer {
          @CachePut({ cacheNames: 'users', key: '#id' })
          save(id: number, trx) {
            return trx('users').where({ id }).update({ name: 'Ada' }).returning('name');
          }
        }
        let saving;
        const transaction = layer().db.transaction((trx) => {
          const sent = new Promise((_, reject) => trx.once('query', () => reject(ROLLBACK)));
          saving = Promise.resolve(new Writer().save(1, trx));
          return Promise.all([saving, sent]);
        });
        await expect(Promise.resolve(transaction)).rejects.toBe(ROLLBACK);
        expect([await saving, await usersOn(layer()).name(1)]).toEqual([[{ name: 'Ada' }], '0']);
      });

      it("keeps the transaction's events", async () => {
        const statements = [];
        await layer()
          .db.transaction((trx) => trx.raw('SELECT 1'))
          .on('query', ({ sql }) => statements.push(sql));
        expect(statements).toContain('SELECT 1');
      });
    },
  },
);

// The earlier version is 0.27, or 0.29.2 in the newest run. Neither reports a commit that became a rollback.
for (const [title, { Kysely, PostgresDialect, sql }] of Object.entries({
  Kysely: kysely,
  'An earlier Kysely': earlierKysely,
}))
  describeLayer(
    title,
    () => {
      const db = new Kysely({
        dialect: new PostgresDialect({ pool: new Pool({ connectionString: url }), cursor: Cursor }),
      });
      return {
        db,
        read: async (tx = db) => (await tx.selectFrom('users').select('name').executeTakeFirst()).name,
        write: (name, tx = db) => tx.updateTable('users').set({ name }).execute(),
        transaction: (work) => db.transaction().execute(work),
        close: () => db.destroy(),
      };
    },
    {
      savepoints: false,
      more(layer) {
        itBinds('settings', layer, (db, work) =>
          (db.transaction().setAccessMode?.('read write') ?? db.transaction())
            .setIsolationLevel('serializable')
            .execute(work),
        );
        itBinds('a copy with a schema', layer, (db, work) => db.withSchema('public').transaction().execute(work));
        itBinds('one connection', layer, (db, work) =>
          db.connection().execute((one) => one.transaction().execute(work)),
        );
        const copying = ['withoutPlugins', 'withTables', '$pickTables', '$omitTables', '$extendTables'];
        for (const name of copying.filter((name) => name in Kysely.prototype))
          itBinds(`a copy of a copy from ${name}`, layer, (db, work) => db[name]()[name]().transaction().execute(work));
        itRefusesATransaction(layer);
        itSeesACaughtFailure(layer, (tx) => tx.selectFrom('missing').selectAll().execute());
        describe('in a stream', () =>
          itSeesACaughtFailure(layer, (tx) => tx.selectFrom('missing').selectAll().stream().next()));

        it('stores no put that a statement rolls back', async () => {
          const users = usersOn(layer());
          await layer().transaction(async (tx) => {
            await sql`SAVEPOINT one`.execute(tx);
            await users.save(1, 'Ada', tx);
            await sql`ROLLBACK TO SAVEPOINT one`.execute(tx);
          });
          expect(await users.name(1)).toBe('0');
        });

        it('hooks a pooled connection once, however often it is used', async () => {
          const hookNow = () =>
            layer()
              .db.withTables()
              .getExecutor()
              .provideConnection(async (one) => one.executeQuery);
          expect(await hookNow()).toBe(await hookNow());
        });

        it('runs on a dialect whose connections are frozen', async () => {
          const dialect = new PostgresDialect({ pool: new Pool({ connectionString: url }) });
          const driver = dialect.createDriver();
          const acquire = driver.acquireConnection.bind(driver);
          driver.acquireConnection = async () => Object.freeze(await acquire());
          const db = new Kysely({ dialect: Object.assign(dialect, { createDriver: () => driver }) });
          bindTransactions(db);
          expect(
            await db
              .transaction()
              .execute(layer().read)
              .finally(() => db.destroy()),
          ).toBe('0');
        });

        it("leaves the methods of a user's subclass as they are", () => {
          class Database extends Kysely {
            onModuleInit() {}
          }
          const db = new Database({ dialect: new PostgresDialect({ pool: new Pool({ connectionString: url }) }) });
          bindTransactions(db);
          expect(db.onModuleInit).toBe(Database.prototype.onModuleInit);
        });
      },
    },
  );

describeLayer(
  'Drizzle',
  () => {
    const db = clients.openDrizzle(url);
    return {
      db,
      read: async (tx = db) => (await tx.select().from(drizzleUsers))[0].name,
      write: (name, tx = db) => tx.update(drizzleUsers).set({ name }).where(eq(drizzleUsers.id, id)),
      transaction: (work) => db.transaction(work),
      savepoint: (tx, work) => tx.transaction(work),
      close: () => db.$client.end(),
    };
  },
  {
    more(layer) {
      itRefusesATransaction(layer);
      itSeesACaughtFailure(layer, (tx) => tx.insert(drizzleUsers).values({ id, name: 'again' }));
    },
  },
);

describeLayer(
  'Sequelize',
  () => {
    const db = clients.openSequelize(url);
    return {
      db,
      read: async (transaction) => (await db.models.user.findByPk(id, { transaction })).get('name') as string,
      write: (name, transaction) => db.models.user.update({ name }, { where: { id }, transaction }),
      transaction: (work) => db.transaction(work),
      savepoint: (transaction, work) => db.transaction({ transaction }, work),
      close: () => db.close(),
    };
  },
  {
    more(layer) {
      itRefusesATransaction(layer);
      itSeesACaughtFailure(layer, (transaction) =>
        layer().db.models.user.create({ id, name: 'again' }, { transaction }),
      );

      it('stores no put after a rollback by hand that throws nothing', async () => {
        const users = usersOn(layer());
        await withCacheTransaction(async () => {
          const transaction = await layer().db.transaction();
          await users.save(1, 'Ada', transaction);
          await transaction.rollback();
        });
        expect(await users.name(1)).toBe('0');
      });

      it('stores no put of a savepoint that was rolled back by hand', async () => {
        const [users, { db }] = [usersOn(layer()), layer()];
        await db.transaction(async (transaction) => {
          const savepoint = await db.transaction({ transaction });
          await users.save(1, 'Ada', savepoint);
          await savepoint.rollback();
        });
        expect(await users.name(1)).toBe('0');
      });
    },
  },
);

describeLayer(
  'MikroORM',
  async () => {
    const db = await clients.openMikroOrm(url);
    return {
      db,
      read: async (em = db.em.fork()) => (await em.findOne(MikroUser, id)).name,
      // Inside a transaction the change is flushed only just before the commit.
      async write(name, tx) {
        const em = tx ?? db.em.fork();
        (await em.findOne(MikroUser, id)).name = name;
        if (!tx) await em.flush();
      },
      transaction: (work) => db.em.fork().transactional(work),
      savepoint: (em, work) => em.transactional(work),
      close: () => db.close(),
    };
  },
  {
    more(layer) {
      itSeesACaughtFailure(layer, (em) => em.flush().then(() => em.insert(MikroUser, { id, name: 'again' })));

      it('stores no put after a rollback by hand that throws nothing', async () => {
        const [users, em] = [usersOn(layer()), layer().db.em.fork()];
        await withCacheTransaction(async () => {
          await em.begin();
          await users.save(1, 'Ada', em);
          await em.rollback();
        });
        expect(await users.name(1)).toBe('0');
      });

      describe('the query builder that it runs on', () => {
        const { builderOf, transactionOf, write } = IS_NEWEST
          ? {
              builderOf: (em) => em.getKysely(),
              transactionOf: (db) => (work) => db.transaction().execute(work),
              write: (name, tx) => tx.updateTable('users').set({ name }).execute(),
            }
          : {
              builderOf: (em) => em.getKnex(),
              transactionOf: (db) => (work) => db.transaction(work),
              write: (name, tx) => tx('users').update({ name }),
            };

        it.each([
          ['after the binding', async (orm) => (bindTransactions(orm), builderOf(orm.em.fork()))],
          ['before the binding', async (orm) => [builderOf(orm.em.fork()), bindTransactions(orm)][0]],
          [
            'after a reconnection',
            async (orm) => (bindTransactions(orm), await orm.reconnect(), builderOf(orm.em.fork())),
          ],
        ])('is bound if it is taken %s', async (_, take) => {
          const orm = await clients.openMikroOrm(url);
          const transaction = transactionOf(await take(orm));
          const stale = await staleReads({ ...layer(), write, transaction }, 'commit').finally(() => orm.close());
          expect(stale).toBe(0);
        });

        it('stores a put if the program binds it as well', async () => {
          const [users, builder] = [usersOn({ ...layer(), write }), builderOf(layer().db.em.fork())];
          const unbind = bindTransactions(builder);
          await transactionOf(builder)((tx) => users.save(1, 'Ada', tx)).finally(unbind);
          expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
        });

        if (IS_NEWEST) itSeesACaughtFailure(layer, (em) => em.getKysely().selectFrom('missing').selectAll().execute());
      });
    },
  },
);
