import { AsyncResource } from 'node:async_hooks';
import { bindTransactions, withCacheTransaction } from 'hotspring';
import { DataSource, EntitySchema } from 'typeorm';
import { addTransactionalDataSource, initializeTransactionalContext, StorageDriver } from 'typeorm-transactional';
import { cacheOnRedis, type Postgres, startPostgres } from '../support';
import { ROLLBACK, usersOn } from './suite';

const User = new EntitySchema<{ id: number; name: string; removed?: Date }>({
  name: 'users',
  columns: {
    id: { type: Number, primary: true },
    name: { type: String },
    removed: { type: Date, deleteDate: true, nullable: true },
  },
});
const AFTER_WRITES = ['afterInsert', 'afterUpdate', 'afterRemove', 'afterSoftRemove', 'afterRecover'];
const ROWS = { none: '', live: "(1, 'old', NULL)", removed: "(1, 'old', now())" };

let postgres: Postgres;
let db: DataSource;
let unbind: () => void;

const open = () =>
  new DataSource({ type: 'postgres', url: postgres.url, entities: [User], synchronize: true }).initialize();
const read = async () =>
  (await postgres.admin.query('SELECT name FROM users WHERE removed IS NULL')).rows[0]?.name ?? 'nobody';
// The subscriber's calls only reach the cache, as TypeORM has written the row.
const service = () => usersOn({ read, write: async () => {} });

cacheOnRedis();
beforeAll(async () => {
  postgres = await startPostgres();
  db = await open();
});
afterAll(() => db.destroy());
beforeEach(async () => {
  await setRow('live');
  unbind = bindTransactions(db);
});
afterEach(() => {
  unbind();
  db.subscribers.length = 0;
});

async function setRow(row: keyof typeof ROWS) {
  await postgres.admin.query(`DELETE FROM users; ${ROWS[row] && `INSERT INTO users VALUES ${ROWS[row]}`}`);
}

/** A subscriber evicts, and someone outside reads just before the commit. The result is what is cached afterwards. */
async function cachedAfter(source: DataSource, write: (source: DataSource) => Promise<unknown>) {
  const users = service();
  const readOutside = AsyncResource.bind(() => users.name(1));
  source.subscribers.push({
    ...Object.fromEntries(AFTER_WRITES.map((event) => [event, () => users.rename(1, '')])),
    beforeTransactionCommit: () => readOutside(),
  });
  await write(source);
  return users.name(1);
}

const ada = () => ({ id: 1, name: 'Ada' });
const builder = (db: DataSource) => db.createQueryBuilder().useTransaction(true);

describe('an eviction in a subscriber comes after the commit', () => {
  it.each<[string, keyof typeof ROWS, string, (db: DataSource) => Promise<unknown>]>([
    ['save() of a new row', 'none', 'Ada', (db) => db.manager.save(User, ada())],
    ["a repository's save()", 'live', 'Ada', (db) => db.getRepository(User).save(ada())],
    ['remove()', 'live', 'nobody', (db) => db.getRepository(User).remove(ada())],
    ['softRemove()', 'live', 'nobody', (db) => db.getRepository(User).softRemove({ id: 1 })],
    ['recover()', 'removed', 'old', (db) => db.getRepository(User).recover({ id: 1 })],
    [
      'save() on a query runner',
      'live',
      'Ada',
      (db) => {
        const runner = db.createQueryRunner();
        return runner.manager.save(User, ada()).finally(() => runner.release());
      },
    ],
    ['an insert with useTransaction', 'none', 'Ada', (db) => builder(db).insert().into(User).values(ada()).execute()],
    [
      'an update with useTransaction',
      'live',
      'Ada',
      (db) => builder(db).update(User, ada()).where({ id: 1 }).execute(),
    ],
    [
      'a delete with useTransaction',
      'live',
      'nobody',
      (db) => builder(db).delete().from(User).where({ id: 1 }).execute(),
    ],
    [
      'a soft delete with useTransaction',
      'live',
      'nobody',
      (db) => builder(db).softDelete().from(User).where({ id: 1 }).execute(),
    ],
    [
      'a restore with useTransaction',
      'removed',
      'old',
      (db) => builder(db).restore().from(User).where({ id: 1 }).execute(),
    ],
    [
      "a clone of a repository's builder",
      'live',
      'Ada',
      (db) =>
        db
          .getRepository(User)
          .createQueryBuilder()
          .update(ada())
          .where({ id: 1 })
          .clone()
          .useTransaction(true)
          .execute(),
    ],
  ])('of %s', async (_, row, name, write) => {
    await setRow(row);
    expect(await cachedAfter(db, write)).toBe(name);
  });

  it('of a builder, after typeorm-transactional has replaced the methods of the data source', async () => {
    const source = await open();
    bindTransactions(source);
    initializeTransactionalContext({ storageDriver: StorageDriver.AUTO });
    addTransactionalDataSource(source);
    const update = () =>
      source.getRepository(User).createQueryBuilder().useTransaction(true).update(ada()).where({ id: 1 }).execute();
    expect(await cachedAfter(source, update).finally(() => source.destroy())).toBe('Ada');
  });
});

it('leaves a stale entry once the data source is unbound', async () => {
  unbind();
  expect(await cachedAfter(db, () => db.manager.save(User, ada()))).toBe('old');
});

describe("a subscriber's put", () => {
  function putting(more = {}) {
    const users = service();
    db.subscribers.push({ afterUpdate: () => users.save(1, 'Ada'), ...more });
    return users;
  }

  it.each([
    ['by itself', () => db.manager.save(User, ada())],
    ['inside a transaction', () => db.transaction((tx) => tx.save(User, ada()))],
    [
      'from a builder inside a transaction',
      () =>
        db.transaction((tx) =>
          tx.createQueryBuilder().useTransaction(true).update(User, ada()).where({ id: 1 }).execute(),
        ),
    ],
  ])('is stored when the write commits %s', async (_, write) => {
    const users = putting();
    await write();
    expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
  });

  it('is not stored when save() rolls back', async () => {
    const users = putting({ beforeTransactionCommit: () => Promise.reject(ROLLBACK) });
    await expect(db.manager.save(User, ada())).rejects.toBe(ROLLBACK);
    expect(await users.name(1)).toBe('old');
  });
});

it('stores the put that follows a save() under withCacheTransaction', async () => {
  const users = usersOn({ read, write: (name) => db.manager.save(User, { id: 1, name }) });
  await withCacheTransaction(() => users.save(1, 'Ada'));
  expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
});
