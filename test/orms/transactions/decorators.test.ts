import * as mikro from '@mikro-orm/core';
import * as cls from '@nestjs-cls/transactional';
import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Global, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { CacheEvict, CacheTransaction } from 'hotspring';
import { ClsModule } from 'nestjs-cls';
import * as typeorm from 'typeorm-transactional';
import { cacheOnRedis, IS_NEWEST, startPostgres, TABLES } from '../support';
import { MikroUser, openMikroOrm, openPrisma, openTypeOrm, TypeOrmUser } from '../support/clients';
import { describeLayer, staleReads, usersOn } from './suite';

const id = 1;
let url: string;

const { warnings } = cacheOnRedis();
beforeAll(async () => {
  const postgres = await startPostgres();
  await postgres.admin.query(`${TABLES} INSERT INTO users VALUES (1, '0')`);
  url = postgres.url;
});

/** Runs work in methods that have these decorators. */
function decorated(required: MethodDecorator, requiresNew: MethodDecorator, nested: MethodDecorator) {
  class Service {
    @required
    async transaction(work) {
      return work();
    }
    @requiresNew
    async independent(work) {
      return work();
    }
    @nested
    async savepoint(work) {
      return work();
    }
    @CacheTransaction()
    @required
    async above(work) {
      return work();
    }
    @required
    @CacheTransaction()
    async below(work) {
      return work();
    }
  }
  const service = new Service();
  return {
    service,
    required,
    transaction: (work) => service.transaction(work),
    independent: (work) => service.independent(work),
    savepoint: (_tx, work) => service.savepoint(work),
  };
}

function more(layer) {
  it('has no stale read with @CacheTransaction above it as well', async () => {
    expect(await staleReads({ ...layer(), transaction: (work) => layer().service.above(work) }, 'commit')).toBe(0);
  });

  it.each(['above', 'below'])('evicts after the commit with @CacheEvict %s it', async (place) => {
    const evict = CacheEvict({ cacheNames: 'users', key: '#id' });
    const [upper, lower] = place === 'above' ? [evict, layer().required] : [layer().required, evict];
    class Writer {
      @upper
      @lower
      async rename(id, name) {
        return [id, await layer().write(name)];
      }
    }
    const users = usersOn(layer());
    await users.name(1);
    await new Writer().rename(1, 'Ada');
    expect(await users.name(1)).toBe('Ada');
  });

  it('warns of a @CacheTransaction below it', async () => {
    await layer().service.below(() => {});
    expect(warnings()).toEqual([expect.stringMatching(/Service\.below: .* Move @CacheTransaction\(\) above it/)]);
  });
}

describeLayer(
  'typeorm-transactional',
  async () => {
    const { Transactional, Propagation } = typeorm;
    typeorm.initializeTransactionalContext({ storageDriver: typeorm.StorageDriver.AUTO });
    const db = typeorm.addTransactionalDataSource(await openTypeOrm(url));
    const users = db.getRepository(TypeOrmUser);
    return {
      db,
      read: async () => (await users.findOneBy({ id })).name,
      write: (name) => users.update(id, { name }),
      ...decorated(Transactional(), Transactional({ propagation: Propagation.REQUIRES_NEW }), Transactional()),
      close: () => db.destroy(),
    };
  },
  // Its NESTED is no savepoint, but another REQUIRES_NEW.
  { savepoints: false, more },
);

async function startNest(db: object, adapter) {
  @Global()
  @Module({ providers: [{ provide: 'db', useValue: db }], exports: ['db'] })
  class Database {}
  @Module({ imports: [Database, ClsModule.forRoot({ plugins: [new cls.ClsPluginTransactional({ adapter })] })] })
  class App {}
  const app = await NestFactory.createApplicationContext(App, { logger: false, abortOnError: false });
  const { Transactional, Propagation } = cls;
  const methods = decorated(Transactional(), Transactional(Propagation.RequiresNew), Transactional(Propagation.Nested));
  return { app, host: app.get(cls.TransactionHost), methods };
}

describeLayer(
  '@nestjs-cls/transactional on TypeORM',
  async () => {
    const db = await openTypeOrm(url);
    const { app, host, methods } = await startNest(db, new TransactionalAdapterTypeOrm({ dataSourceToken: 'db' }));
    return {
      db,
      read: async () => (await host.tx.findOneBy(TypeOrmUser, { id })).name,
      write: (name) => host.tx.update(TypeOrmUser, id, { name }),
      ...methods,
      close: () => Promise.all([app.close(), db.destroy()]),
    };
  },
  { more },
);

describeLayer(
  '@nestjs-cls/transactional on Prisma',
  async () => {
    const db = openPrisma(url);
    const adapter = new TransactionalAdapterPrisma({ prismaInjectionToken: 'db', sqlFlavor: 'postgresql' });
    const { app, host, methods } = await startNest(db, adapter);
    return {
      db,
      read: async () => (await host.tx.user.findUnique({ where: { id } })).name,
      write: (name) => host.tx.user.update({ where: { id }, data: { name } }),
      ...methods,
      close: () => Promise.all([app.close(), db.$disconnect()]),
    };
  },
  { more },
);

describeLayer(
  "MikroORM's @Transactional",
  async () => {
    const db = await openMikroOrm(url);
    const em = () => mikro.TransactionContext.getEntityManager() ?? db.em.fork();
    const { Transactional } = IS_NEWEST ? jest.requireActual('@mikro-orm/decorators/legacy') : mikro;
    const under = (propagation) => Transactional({ context: em, propagation });
    const { REQUIRED, REQUIRES_NEW, NESTED } = mikro.TransactionPropagation;
    return {
      db,
      read: async () => (await em().findOne(MikroUser, id, { refresh: true })).name,
      write: (name) => em().nativeUpdate(MikroUser, id, { name }),
      ...decorated(under(REQUIRED), under(REQUIRES_NEW), under(NESTED)),
      close: () => db.close(),
    };
  },
  { more },
);
