import { RequestContext } from '@mikro-orm/core';
import { CacheEvict } from 'hotspring';
import { parse, programsOf } from '../docs/pages';
import { runBlock } from '../docs/run-block';
import { cacheOnRedis, IS_NEWEST, type Postgres, startPostgres, TABLES } from './support';
import { MikroUser, openMikroOrm } from './support/clients';

let postgres: Postgres;
let orm: Awaited<ReturnType<typeof openMikroOrm>>;

cacheOnRedis();
beforeAll(async () => {
  postgres = await startPostgres();
  orm = await openMikroOrm(postgres.url);
});
afterAll(() => orm.close());
beforeEach(() => postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, 'old')`));

const ADVICE = 'disableIdentityMap: true';
const { code } = programsOf(parse('docs/guides/mikro-orm.md')).find(({ code }) => code.includes(ADVICE));

/** This is the reader of the docs, with these options in place of their advice. */
function readerWith(options: string) {
  const imported = (name: string) => (name === './orm.js' ? { User: MikroUser } : jest.requireActual(name));
  const { Users } = runBlock(code.replace(ADVICE, options), { require: imported });
  return new Users(orm.em);
}

class Elsewhere {
  @CacheEvict({ cacheNames: 'users', allEntries: true })
  async rename() {
    await postgres.admin.query("UPDATE users SET name = 'new'");
  }
}
const outdate = () => new Elsewhere().rename();
const edit = (entity) => (entity.name = 'unflushed');

/** A request loads the row, `change` makes its copy differ from the database, and then the request calls the reader. */
async function namesAfter(change: (entity) => unknown, options: string) {
  const users = readerWith(options);
  const entity = await RequestContext.create(orm.em, async () => {
    const loaded = await orm.em.findOneOrFail(MikroUser, 1);
    await change(loaded);
    await users.findById(1);
    return loaded;
  });
  // With the row gone, only the cache can answer the next request.
  await postgres.admin.query('DELETE FROM users');
  const { name } = await RequestContext.create(orm.em, () => users.findById(1));
  return { stored: name, inRequest: entity.name };
}

it.each([
  ['old', outdate],
  ['unflushed', edit],
])("stores the identity map's %s copy without the advice", async (stored, change) => {
  expect(await namesAfter(change, '')).toMatchObject({ stored });
});

it('stores the new row with the advice, though the request has the old one', async () => {
  expect(await namesAfter(outdate, ADVICE)).toEqual({ stored: 'new', inRequest: 'old' });
});

it('stores the committed row with the advice, and leaves the unflushed change to the request', async () => {
  expect(await namesAfter(edit, ADVICE)).toEqual({ stored: 'old', inRequest: 'unflushed' });
});

it("reads in the caller's transaction with the advice", async () => {
  const { name } = await orm.em.fork().transactional(async (em) => {
    await em.nativeUpdate(MikroUser, 1, { name: 'new' });
    return readerWith(ADVICE).findById(1);
  });
  expect(name).toBe('new');
});

it("does not read in the caller's transaction on a fork", async () => {
  const { name } = await orm.em.fork().transactional(async (em) => {
    await em.nativeUpdate(MikroUser, 1, { name: 'new' });
    return orm.em.fork().findOneOrFail(MikroUser, 1);
  });
  expect(name).toBe('old');
});

it("gets the database's row from a query builder's execute()", async () => {
  const em = orm.em.fork();
  edit(await em.findOneOrFail(MikroUser, 1));
  expect(await em.createQueryBuilder(MikroUser).select('*').execute()).toMatchObject([{ id: 1, name: 'old' }]);
});

it('stores the unflushed change or discards it with refresh, which is why the docs advise against that', async () => {
  const name = IS_NEWEST ? 'old' : 'unflushed';
  expect(await namesAfter(edit, 'refresh: true')).toEqual({ stored: name, inRequest: name });
});
