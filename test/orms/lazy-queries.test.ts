import { setTimeout as sleep } from 'node:timers/promises';
import { eq } from 'drizzle-orm';
import { bindTransactions, Cacheable, CacheEvict, CachePut } from 'hotspring';
import { eventually } from '../support';
import { cacheOnRedis, type Postgres, startMongo, startPostgres, TABLES } from './support';
import {
  drizzleUsers,
  openDrizzle,
  openKnex,
  openKysely,
  openMongoose,
  openPrisma,
  openTypeOrm,
  TypeOrmUser,
} from './support/clients';
import { begin, ROLLBACK } from './transactions/suite';

const OPTIONS = { cacheNames: 'users', key: '#p0' };
const WRITERS = [
  ['@CacheEvict', () => CacheEvict(OPTIONS)],
  ['@CacheEvict of a tag', () => CacheEvict({ tags: ['people'] })],
  ['@CachePut', () => CachePut(OPTIONS)],
] as const;

/** This put's method first waits for Redis, before anything is known of its result. */
const latePut = (target, name, descriptor) =>
  CacheEvict({ cacheNames: 'others', key: '#p0', beforeInvocation: true })(
    target,
    name,
    CachePut(OPTIONS)(target, name, descriptor),
  );

/** `rename` is not `async`, and returns what `query` does. */
function usersWith(writer, read: () => PromiseLike<{ name: string }>, query: (name: string) => unknown) {
  class Users {
    reads = 0;

    @Cacheable({ ...OPTIONS, tags: ['people'] })
    async find(_id: number) {
      this.reads++;
      return { name: (await read()).name };
    }

    @writer
    rename(_id: number, name: string) {
      return query(name) as never;
    }
  }
  const users = new Users();
  return Object.assign(users as typeof users & { rename(id, name) }, { name: async () => (await users.find(1)).name });
}

let postgres: Postgres;
const read = async () => (await postgres.admin.query('SELECT name FROM users')).rows[0];
/** Long enough for a query or a put that was wrongly started to have arrived. */
const aWhile = () => sleep(50);

cacheOnRedis();
beforeAll(async () => void (postgres = await startPostgres()));
beforeEach(() => postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, 'old')`));

describe('Prisma', () => {
  let prisma;
  beforeAll(() => void (prisma = openPrisma(postgres.url)));
  afterAll(() => prisma.$disconnect());
  const update = (name) => prisma.user.update({ where: { id: 1 }, data: { name }, select: { name: true } });

  describe.each([
    ...WRITERS,
    ['an eviction before', () => CacheEvict({ ...OPTIONS, beforeInvocation: true })] as const,
  ])('%s', (_, writer) => {
    it('runs only when it is awaited, and once', async () => {
      const users = usersWith(writer(), read, update);
      const renaming = users.rename(1, 'Ada');
      await aWhile();
      expect(await read()).toEqual({ name: 'old' });
      expect(await renaming).toEqual({ name: 'Ada' });
      await update('Grace');
      expect([await renaming, await read()]).toEqual([{ name: 'Ada' }, { name: 'Grace' }]);
    });

    it.each([false, true])('joins $transaction([…]), in its place (bound: %p)', async (bound) => {
      const unbind = bound ? bindTransactions(prisma) : () => {};
      const users = usersWith(writer(), read, update);
      for (const name of ['Ada', 'Grace']) {
        const before = await users.name();
        const failing = prisma.$transaction([users.rename(1, name), prisma.user.delete({ where: { id: 2 } })]);
        await expect(failing).rejects.toMatchObject({ code: 'P2025' });
        // Prisma reports the failure without waiting for the other queries' promises.
        await aWhile();
        expect([(await read()).name, await users.name()]).toEqual([before, before]);
        const [, seen] = await prisma.$transaction([users.rename(1, name), prisma.user.findFirst()]);
        expect([seen.name, await users.name()]).toEqual([name, name]);
      }
      unbind();
    });
  });

  it.each(WRITERS)('%s applies after the commit of a batch', async (_, writer) => {
    const users = usersWith(writer(), read, update);
    await postgres.admin.query('SELECT pg_advisory_lock(1)');
    const batch = prisma.$transaction([users.rename(1, 'Ada'), prisma.$executeRaw`SELECT pg_advisory_xact_lock(1)`]);
    await aWhile();
    const during = await users.name();
    await postgres.admin.query('SELECT pg_advisory_unlock(1)');
    await batch;
    expect([during, await users.name()]).toEqual(['old', 'Ada']);
  });

  it("stores a put's result", async () => {
    const users = usersWith(CachePut(OPTIONS), read, update);
    await users.rename(1, 'Ada');
    expect([await users.name(), users.reads]).toEqual(['Ada', 0]);
  });

  it('stays lazy through a second writer, and after a call that returned no query', async () => {
    const inner = usersWith(CachePut(OPTIONS), read, (name) => (name ? update(name) : Promise.resolve()));
    const users = usersWith(CacheEvict(OPTIONS), read, (name) => inner.rename(1, name));
    await users.rename(1, '');
    const batch = prisma.$transaction([users.rename(1, 'Ada'), prisma.user.delete({ where: { id: 2 } })]);
    await expect(batch).rejects.toMatchObject({ code: 'P2025' });
    await aWhile();
    expect(await read()).toEqual({ name: 'old' });
  });

  it.each([
    ['stores a put whose method returned a query only before', CachePut(OPTIONS), 0],
    ['evicts in place of a late put whose method began early and returned no query', latePut, 1],
  ])('%s', async (_, writer, reads) => {
    const users = usersWith(writer, read, (name) => (name === 'Ada' ? update(name) : update(name).then()));
    await users.rename(1, 'Ada');
    await users.rename(1, 'Grace');
    expect([await users.name(), users.reads]).toEqual(['Grace', reads]);
  });

  it('fails a batch with a late writer that returned no query', async () => {
    const users = usersWith(latePut, read, async () => undefined);
    await expect(prisma.$transaction([users.rename(1, 'Ada')])).rejects.toThrow('returned no Prisma query');
  });

  it('leaves it to Prisma to refuse a put that returned no query', async () => {
    const users = usersWith(CachePut(OPTIONS), read, async () => undefined);
    await expect(async () => prisma.$transaction([users.rename(1, 'Ada')])).rejects.toThrow('Prisma Client promises');
  });
});

describe('Knex', () => {
  let knex;
  beforeAll(() => void bindTransactions((knex = openKnex(postgres.url))));
  afterAll(() => knex.destroy());
  const update = (name) => knex('users').update({ name });

  it.each(WRITERS)('%s joins a transaction that is begun after the call', async (_, writer) => {
    const users = usersWith(writer(), read, update);
    for (const name of ['Ada', 'Grace']) {
      const renaming = users.rename(1, name);
      const { commit } = await begin(
        (work) => knex.transaction(work),
        (trx) => renaming.transacting(trx),
      );
      expect(await users.name()).not.toBe(name);
      await commit();
      expect(await users.name()).toBe(name);
    }
  });

  it.each(WRITERS)('%s is rolled back with its transaction', async (_, writer) => {
    const users = usersWith(writer(), read, update);
    const work = (trx) =>
      users
        .rename(1, 'Ada')
        .transacting(trx)
        .then(() => Promise.reject(ROLLBACK));
    await expect(Promise.resolve(knex.transaction(work))).rejects.toBe(ROLLBACK);
    expect([(await read()).name, await users.name()]).toEqual(['old', 'old']);
  });

  it.each(WRITERS)('%s fails in a transaction whose commit it cannot wait for', async (_, writer) => {
    const users = usersWith(writer(), read, update);
    const trx = await knex.transaction();
    const outcome = await users
      .rename(1, 'Ada')
      .transacting(trx)
      .catch((error) => error.message);
    await trx.commit();
    expect([outcome, await read()]).toEqual([expect.stringContaining('Use bindTransactions'), { name: 'old' }]);
  });

  it('evicts each time that it runs', async () => {
    const users = usersWith(CacheEvict(OPTIONS), read, (name) => update(knex.raw('name || ?', name)));
    const renaming = users.rename(1, '!');
    for (const expected of ['old!', 'old!!']) {
      await renaming;
      expect(await users.name()).toBe(expected);
    }
  });

  it.each(['clone', 'stream'])('refuses %s, before anything is written', async (name) => {
    const renaming = usersWith(CacheEvict(OPTIONS), read, update).rename(1, 'Ada');
    expect(renaming.toSQL().bindings).toEqual(['Ada']);
    expect(() => renaming[name]()).toThrow(
      `Users.rename: @CacheEvict cannot follow the returned query through ${name}()`,
    );
    await aWhile();
    expect(await read()).toEqual({ name: 'old' });
  });
});

it('lets the caller add to a query of Drizzle', async () => {
  const db = openDrizzle(postgres.url);
  const update = (name) => db.update(drizzleUsers).set({ name }).where(eq(drizzleUsers.id, 1));
  const users = usersWith(CacheEvict(OPTIONS), read, update);
  await users.name();
  const rows = await users.rename(1, 'Ada').returning().execute();
  await db.$client.end();
  expect([rows, await users.name()]).toEqual([[{ id: 1, name: 'Ada' }], 'Ada']);
});

describe('Mongoose', () => {
  let db;
  beforeAll(async () => void bindTransactions((db = await openMongoose((await startMongo()).url))));
  beforeEach(async () => void (await update('old')));
  afterAll(() => db.close());
  const find = () => db.models.User.findById(1);
  const update = (name) =>
    db.models.User.findByIdAndUpdate(1, { name }, { returnDocument: 'after', upsert: true }).lean();

  it.each(WRITERS)("%s joins a session's transaction", async (_, writer) => {
    const users = usersWith(writer(), find, update);
    for (const name of ['Ada', 'Grace']) {
      const { commit } = await begin(
        (work) => db.transaction(work),
        (session) => users.rename(1, name).session(session).exec(),
      );
      expect(await users.name()).not.toBe(name);
      await commit();
      expect(await users.name()).toBe(name);
    }
  });

  it('stores the result of a put, unless the caller has changed its shape', async () => {
    const users = usersWith(CachePut(OPTIONS), find, update);
    await users.rename(1, 'Ada');
    expect([await users.name(), users.reads]).toEqual(['Ada', 0]);
    expect(await users.rename(1, 'Grace').select('_id')).toEqual({ _id: 1 });
    expect([await users.name(), users.reads]).toEqual(['Grace', 1]);
  });
});

describe.each([
  ['Kysely', openKysely, (db, name) => db.updateTable('users').set({ name }), (query) => query.where('id', '=', 1)],
  [
    'TypeORM',
    openTypeOrm,
    (db, name) => db.createQueryBuilder().update(TypeOrmUser).set({ name }),
    (query) => query.where('id = 1'),
  ],
])('a builder of %s', (_, open, update, narrow) => {
  let db;
  beforeAll(async () => void (db = await open(postgres.url)));
  afterAll(() => db.destroy());

  it.each(WRITERS.slice(0, 2))('%s applies when it is executed, as it is or with more added', async (_, writer) => {
    const users = usersWith(writer(), read, (name) => update(db, name));
    for (const [name, add] of [
      ['Ada', (query) => query],
      ['Grace', narrow],
    ]) {
      const query = add(users.rename(1, name));
      await aWhile();
      expect(await users.name()).not.toBe(name);
      await query.execute();
      expect(await users.name()).toBe(name);
    }
  });

  it('evicts in place of a put, as its result has the shape that its caller asks for', async () => {
    const users = usersWith(CachePut(OPTIONS), read, (name) => update(db, name));
    for (const name of ['Ada', 'Grace']) {
      await users.rename(1, name).execute();
      expect(await users.name()).toBe(name);
    }
  });

  it('evicts when it is built too, for a caller that runs its text', async () => {
    const users = usersWith(CacheEvict(OPTIONS), read, (name) => update(db, name));
    await users.name();
    const query = users.rename(1, 'Ada');
    const [text, values] = query.getQueryAndParameters?.() ?? [query.compile().sql, query.compile().parameters];
    await postgres.admin.query(text, values);
    await eventually(async () => expect(await users.name()).toBe('Ada'));
  });
});
