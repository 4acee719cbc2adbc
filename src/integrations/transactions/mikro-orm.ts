import { types } from 'node:util';
import { type DataLayer, offers, onResult, read, rollback, statement, transactional } from './binding';
import { knex } from './knex';
import { kysely } from './kysely';

export const mikroOrm: DataLayer = {
  client: 'MikroORM',
  // Every request has a fork of the entity manager, but all their transactions and savepoints go to one connection.
  targetOf(db) {
    const em = read(db, 'em') ?? db;
    if (!offers(em, 'transactional', 'fork', 'getConnection')) return undefined;
    return (em as { getConnection(type: 'write'): object }).getConnection('write');
  },

  bind(connection, binding) {
    binding.hook(connection, 'transactional', transactional);
    binding.hook(connection, 'execute', statement);
    binding.hook(connection, 'rollback', rollback);

    // The connection hands out the query builder that it runs on, and makes a new one after it has been closed.
    const include = (builder: unknown) => {
      for (const layer of [knex, kysely]) {
        const target = builder ? layer.targetOf(builder) : undefined;
        if (target) binding.include(target, layer.bind);
      }
    };
    for (const getter of ['getKnex', 'getClient']) binding.hook(connection, getter, onResult(include));
    include(builderOf(connection));
  },
};

/** The program may hold the builder already. It is Knex up to version 6, and Kysely from version 7. */
function builderOf(connection: object): unknown {
  if (!offers(connection, 'createKysely')) return read(connection, 'client');
  // Asking makes a Kysely if there is none. A driver that does so asynchronously would end up with two.
  if (!read(connection, 'connected') && types.isAsyncFunction(read(connection, 'createKyselyDialect')))
    return undefined;
  try {
    return (connection as { getClient(): unknown }).getClient();
  } catch {
    // There was none yet, and MikroORM reports the error when it connects.
    return undefined;
  }
}
