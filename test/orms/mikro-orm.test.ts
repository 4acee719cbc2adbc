// These tests run the blocks of docs/guides/mikro-orm.md as they stand. docs.test.ts compiles them.
import { AsyncResource } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MikroORM, RequestContext } from '@mikro-orm/core';
import { Global, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import * as hotspring from 'hotspring';
import { CACHE_MANAGER, CachingModule } from 'hotspring/nestjs';
import { watchWarnings } from '../contract/warnings';
import { parse, programsOf } from '../docs/pages';
import { runAsyncBlock } from '../docs/run-block';
import { type RedisServer, startRedis } from '../support';
import { driverOf } from './sql/blogs/blog';
import { IS_NEWEST, type Postgres, startPostgres, TABLES } from './support';

const blocks = programsOf(parse('docs/guides/mikro-orm.md'));
const compilerOptions = { emitDecoratorMetadata: true, useDefineForClassFields: false };

let postgres: Postgres, redis: RedisServer, manager: hotspring.RedisCacheManager;
let orm, User, handleRequest: (id: number) => Promise<{ name: string }>;
const modules = new Map();
const closers: (() => unknown)[] = [];

/** `enableCaching` is the real one, and also leaves its manager and its handle to the test. */
function enableCaching(options: hotspring.CachingOptions) {
  const handle = hotspring.enableCaching(options);
  manager = options.cacheManager as hotspring.RedisCacheManager;
  closers.push(() => handle.close());
}

function imported(name: string) {
  if (name === 'hotspring') return { ...hotspring, enableCaching };
  if (name === 'pg') return driverOf('@mikro-orm/core', 'postgres');
  // The guide tells users of MikroORM 7 to import `Transactional` from there.
  if (name === '@mikro-orm/core' && IS_NEWEST)
    return { ...jest.requireActual(name), ...jest.requireActual('@mikro-orm/decorators/legacy') };
  return modules.get(name) ?? jest.requireActual(name);
}

/** This runs a block, whose relative imports must have run already. `given` has what the block only declares. */
async function run(name: string, given = {}, edit = (code: string) => code) {
  const { code } = blocks.find(({ file }) => file === `${name}.ts`);
  modules.set(`./${name}.js`, await runAsyncBlock(edit(code), { require: imported, ...given }, compilerOptions));
  return modules.get(`./${name}.js`);
}

beforeAll(async () => {
  [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  jest.replaceProperty(process, 'env', { ...process.env, DATABASE_URL: postgres.url, REDIS_URL: redis.url });
});
// The hooks run in this order, so a warning from setting up or from closing fails the test too.
afterEach(async () => {
  for (const close of closers.splice(0).reverse()) await close();
});
const warnings = watchWarnings();
beforeEach(async () => {
  await postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, '0'), (2, '0')`);
  await redis.admin.flushall();
  ({ orm, User } = await run('orm'));
  closers.push(() => orm.close());
  await run('users');
  ({ handleRequest } = await run('requests'));
});

const inRequest = <T>(work: () => Promise<T>) => RequestContext.create(orm.em, work);
const nameOf = async (id: number) => (await handleRequest(id)).name;

async function isHit(id: number) {
  const hits = () => manager.statistics().users?.hits ?? 0;
  const before = hits();
  await handleRequest(id);
  return hits() > before;
}

/** Another request reads user 1 before each flush, and again between the statements and their commit. */
function readDuringWrites() {
  const read = AsyncResource.bind(async () => void (await handleRequest(1)));
  orm.em.getEventManager().registerSubscriber({ beforeFlush: read, beforeTransactionCommit: read });
}

async function startTracked(edit?: (code: string) => string) {
  const { watch } = await run('tracked', {}, edit);
  closers.push(() => watch.close());
}

/** The module stands for `MikroOrmModule.forRoot`, which is global and provides the instance under this token. */
function ormModule() {
  @Global()
  @Module({ providers: [{ provide: MikroORM, useValue: orm }], exports: [MikroORM] })
  class OrmModule {}
  return OrmModule;
}

async function startNest(root) {
  const app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
  closers.push(() => app.close());
  manager = app.get(CACHE_MANAGER);
}

async function startBoundNest() {
  const { TransactionBinding } = await run('binding');
  const cacheManager = new hotspring.RedisCacheManager({ redis: redis.url, defaults: { ttl: '10m' } });
  @Module({ imports: [CachingModule.forRoot({ cacheManager }), ormModule()], providers: [TransactionBinding] })
  class App {}
  await startNest(App);
}

/** Each of these ways gives user 1 a name. */
async function writers(): Promise<Record<string, (name: string) => Promise<unknown>>> {
  const { rename } = await run('rename');
  const [{ UserEditor }, { Teams }] = [await run('editor'), await run('teams')];
  const editor = new UserEditor(orm.em);
  const teams = new Teams(orm.em, editor);
  return {
    flush: (name) => rename(1, name),
    nativeUpdate: (name) => orm.em.nativeUpdate(User, 1, { name }),
    'raw SQL': (name) => orm.em.execute('UPDATE users SET name = ? WHERE id = 1', [name]),
    transaction: (name) => orm.em.transactional(() => rename(1, name)),
    rename: (name) => editor.rename(1, name),
    'rename in a transaction': (name) => orm.em.transactional(() => editor.rename(1, name)),
    'setName and a later flush': (name) => editor.setName(1, name).then(() => orm.em.flush()),
    renameWithDecorator: (name) => teams.renameWithDecorator([1], name),
    renameWithCallback: (name) => teams.renameWithCallback([1], name),
    renameWithFlush: (name) => teams.renameWithFlush([1], name),
  };
}

async function nameAfter(way: string) {
  const write = (await writers())[way];
  await manager.ready();
  readDuringWrites();
  await inRequest(() => write('1'));
  return nameOf(1);
}

const TRACKED = ['flush', 'nativeUpdate', 'raw SQL', 'transaction'];
const BY_HAND = ['rename', 'rename in a transaction', 'renameWithDecorator', 'renameWithCallback', 'renameWithFlush'];

describe.each([
  ['trackQueries', () => startTracked(), TRACKED],
  ['trackQueries in NestJS', async () => startNest((await run('app', { OrmModule: ormModule() })).AppModule), TRACKED],
  ['evictions by hand', () => run('bound'), BY_HAND],
  ['evictions by hand in NestJS', startBoundNest, BY_HAND],
])('the set-up with %s', (_, start, ways) => {
  beforeEach(async () => {
    await start();
    await manager.ready();
  });

  it.each(ways)('hits, and after %s evicts only the written user', async (way) => {
    expect([await isHit(1), await isHit(1), await isHit(2)]).toEqual([false, true, false]);
    expect(await nameAfter(way)).toBe('1');
    expect([await isHit(1), await isHit(2)]).toEqual([true, true]);
  });

  it('gives no stale name while requests race with every way of writing', async () => {
    const write = await writers();
    const stale = [];
    let [committed, running] = [0, true];
    async function check() {
      const least = committed;
      const name = await nameOf(1);
      if (Number(name) < least) stale.push({ name, least });
    }
    const readers = [1, 2, 3].map(async () => {
      while (running) await check().then(() => nextTurn());
    });
    try {
      for (let round = 1; round <= 40; round++) {
        await inRequest(() => write[ways[round % ways.length]](`${round}`));
        committed = round;
        await check();
      }
    } finally {
      running = false;
      await Promise.all(readers);
    }
    expect(stale).toEqual([]);
  });

  it('stores the committed row for a request that holds a changed entity', async () => {
    const { Users } = modules.get('./users.js');
    await inRequest(async () => {
      (await orm.em.findOneOrFail(User, 1)).name = 'unflushed';
      await new Users(orm.em).findById(1);
    });
    expect([await isHit(1), await nameOf(1)]).toEqual([true, '0']);
  });
});

describe('what the guide warns of', () => {
  const withoutBinding = (code: string) => code.replace('bindTransactions(orm);', '');

  it('leaves a stale entry if the flush comes after the eviction, though the ORM is bound', async () => {
    await run('bound');
    expect(await nameAfter('setName and a later flush')).toBe('0');
  });

  it.each([
    ['renameWithDecorator', '0'],
    ['renameWithCallback', '0'],
    ['renameWithFlush', '1'],
  ])('without bindTransactions, %s leaves the name %s', async (way, name) => {
    await run('bound', {}, withoutBinding);
    expect(await nameAfter(way)).toBe(name);
  });

  it.each([
    ['is not stored with', 'clients: [orm]', '0'],
    ['is stored without', 'clients: []', 'unflushed'],
  ])("the identity map's entity %s the ORM in clients", async (_, clients, name) => {
    await startTracked((code) => code.replace('clients: [orm]', clients));
    await manager.ready();
    class Careless {
      @hotspring.Cacheable('users')
      async name() {
        return (await orm.em.find(User, { name: '0' }, { orderBy: { id: 'asc' } }))[0].name;
      }
    }
    await inRequest(async () => {
      orm.em.setFlushMode('commit');
      (await orm.em.findOneOrFail(User, 1)).name = 'unflushed';
      await new Careless().name();
    });
    expect(await inRequest(() => new Careless().name())).toBe(name);
    expect(warnings()).toEqual(name === '0' ? [] : [expect.stringContaining('[unlisted-client]')]);
  });
});
