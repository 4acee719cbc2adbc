import { AsyncResource } from 'node:async_hooks';
import { join } from 'node:path';
import { bindTransactions } from 'hotspring';
import { compileBlocks } from '../docs/compile';
import { parse, programsOf } from '../docs/pages';
import { runAsyncBlock } from '../docs/run-block';
import { cacheOnRedis, IS_NEWEST, type Postgres, startMongo, startPostgres, TABLES } from './support';
import * as clients from './support/clients';
import { usersOn } from './transactions/suite';

const blocksOf = (page: string) => programsOf(parse(`docs/guides/${page}`));
const snippets = blocksOf('transactions.md');

/** The snippets of transactions.md take these for granted. */
const GIVEN = `
  import * as clients from './support/clients';
  declare const dataSource: Awaited<ReturnType<typeof clients.openTypeOrm>>, User: typeof clients.TypeOrmUser;
  declare const prisma: ReturnType<typeof clients.openPrisma>, knex: ReturnType<typeof clients.openKnex>;
  declare const kysely: ReturnType<typeof clients.openKysely>, drizzle: ReturnType<typeof clients.openDrizzle>;
  declare const sequelize: ReturnType<typeof clients.openSequelize>;
  declare const orm: Awaited<ReturnType<typeof clients.openMikroOrm>>;
  declare const connection: Awaited<ReturnType<typeof clients.openMongoose>>;
`;
const USERS = 'declare const users: { rename(id: number, name: string, tx: object): Promise<void> };';
const withImport = (code: string) =>
  code.includes("'hotspring'") ? code : `import { bindTransactions } from 'hotspring';\n${code}`;

/** For each client's name in a snippet: how it opens, writes and closes. */
const LAYERS = {
  dataSource: [clients.openTypeOrm, undefined, (db) => db.destroy()],
  prisma: [clients.openPrisma, (name, tx) => tx.user.updateMany({ data: { name } }), (db) => db.$disconnect()],
  knex: [clients.openKnex, (name, tx) => tx('users').update({ name }), (db) => db.destroy()],
  kysely: [clients.openKysely, (name, tx) => tx.updateTable('users').set({ name }).execute(), (db) => db.destroy()],
  drizzle: [clients.openDrizzle, (name, tx) => tx.update(clients.drizzleUsers).set({ name }), (db) => db.$client.end()],
  sequelize: [
    clients.openSequelize,
    (name, transaction) => transaction.sequelize.models.user.update({ name }, { where: {}, transaction }),
    (db) => db.close(),
  ],
  orm: [clients.openMikroOrm, (name, em) => em.nativeUpdate(clients.MikroUser, 1, { name }), (db) => db.close()],
  connection: [
    async () => clients.openMongoose((await startMongo()).url),
    (name, session) => session.client.db().collection('users').updateOne({ _id: 1 }, { $set: { name } }, { session }),
    (db) => db.close(),
  ],
};
const clientIn = (code: string) => Object.keys(LAYERS).find((name) => new RegExp(`await ${name}\\.`).test(code));

let postgres: Postgres;
cacheOnRedis();
beforeAll(async () => void (postgres = await startPostgres()));

it('has a snippet for each library', () => {
  expect(new Set(snippets.map(({ code }) => clientIn(code)))).toEqual(new Set(Object.keys(LAYERS)));
});

const errorsIn = (sources: Map<string, string>) =>
  [...sources.keys()].flatMap(compileBlocks(sources, { target: 'ES2023', types: ['node'] }));

it('compiles every block of transactions.md', () => {
  const completed = (code: string) => withImport(code) + GIVEN + (code.includes('const users') ? '' : USERS);
  const sources = new Map(snippets.map(({ code, line }) => [join(__dirname, `${line}.ts`), completed(code)]));
  expect(errorsIn(sources)).toEqual([]);
}, 180_000);

// mikro-orm.test.ts and identity-map.test.ts run these blocks.
it('compiles every block of mikro-orm.md', () => {
  // A module finds the libraries of its folder, and a comment in the guide has the import for MikroORM 7.
  const folder = IS_NEWEST ? join(__dirname, 'newest') : __dirname;
  const adapted = (code: string) => (IS_NEWEST ? code.replace(/from '.*'; \/\/ in MikroORM 7, /, '') : code);
  const blocks = blocksOf('mikro-orm.md');
  const sources = new Map(blocks.map(({ code, file, line }) => [join(folder, file ?? `${line}.ts`), adapted(code)]));
  expect(sources.size).toBe(blocks.length);
  expect(errorsIn(sources)).toEqual([]);
}, 180_000);

it.each(snippets)('the snippet at line $line leaves no stale entry', async ({ code }) => {
  await postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, 'old')`);
  const client = clientIn(code);
  const [open, write, close] = LAYERS[client];
  const db = await open(postgres.url);
  await db.models?.User?.create({ _id: 1, name: 'old' });
  const read = async () =>
    (
      await (client === 'connection'
        ? db.models.User.findById(1)
        : postgres.admin.query('SELECT name FROM users').then(({ rows }) => rows[0]))
    ).name;
  const service = usersOn({ read, write });

  // Someone outside the transaction reads between its write and its commit.
  const readOutside = AsyncResource.bind(() => service.name(1));
  const users = { rename: (id, name, tx) => service.rename(id, name, tx).then(() => readOutside()) };
  if (client === 'dataSource') db.subscribers.push({ beforeTransactionCommit: () => readOutside() });

  const given = { bindTransactions, users, User: clients.TypeOrmUser, [client]: db };
  try {
    await runAsyncBlock(code, given);
    expect(await service.name(1)).toBe('Ada');
  } finally {
    await close(db);
  }
});
