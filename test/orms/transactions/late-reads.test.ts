import { bindTransactions } from 'hotspring';
import { cacheOnRedis, startPostgres, TABLES } from '../support';
import { MikroUser, openMikroOrm } from '../support/clients';
import { rollBackBeside, usersOn } from './suite';

let orm: Awaited<ReturnType<typeof openMikroOrm>>;

const { manager } = cacheOnRedis();
beforeAll(async () => {
  const { admin, url } = await startPostgres();
  await admin.query(`${TABLES} INSERT INTO users VALUES (1, '0')`);
  orm = await openMikroOrm(url);
  bindTransactions(orm);
});
afterAll(() => orm.close());

const read = async (em = orm.em.fork()) => (await em.findOne(MikroUser, 1)).name;
const users = usersOn({ read, write: async () => {} });

/** The sibling still holds the changed entity after the rollback. */
async function afterRollback(late: (user) => unknown) {
  const finish = await rollBackBeside(
    (work) => orm.em.fork().transactional(work),
    async (em, pause) => {
      const user = await em.findOne(MikroUser, 1);
      user.name = 'Ada';
      await em.flush();
      await pause();
      return late(user);
    },
  );
  return finish();
}

describe('a sibling that goes on after its transaction has rolled back', () => {
  it('stores nothing with putIfAbsent', async () => {
    const cache = manager().getCache('users');
    await afterRollback((user) => cache.putIfAbsent('1', user.name));
    expect(await users.name(1)).toBe('0');
  });

  it('stores nothing with a reader', async () => {
    const entities = usersOn({ read: async (user) => user.name, write: async () => {} });
    expect(await afterRollback((user) => entities.name(1, user))).toBe('Ada');
    expect(await users.name(1)).toBe('0');
  });
});
