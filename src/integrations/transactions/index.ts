import { describe, mistake } from '../../config/options';
import { type DataLayer, share } from './binding';
import { drizzle } from './drizzle';
import { knex } from './knex';
import { kysely } from './kysely';
import { mikroOrm } from './mikro-orm';
import { mongoose } from './mongoose';
import { prisma } from './prisma';
import { sequelize } from './sequelize';
import { typeOrm } from './typeorm';

const LAYERS: readonly DataLayer[] = [typeOrm, prisma, knex, kysely, drizzle, sequelize, mikroOrm, mongoose];

/**
 * This makes every callback transaction of a client a cache transaction: puts and evictions inside wait for its end.
 * Transactions that are begun and committed by hand need `@CacheTransaction()` or `withCacheTransaction`.
 *
 * @param db The client is a TypeORM `DataSource`, a client of Prisma, Knex, Kysely, Drizzle, Sequelize or MikroORM, or
 *   a Mongoose connection.
 * @returns The returned function undoes the binding.
 */
export function bindTransactions(db: object): () => void {
  const [layer, target] = recognize(db);
  return share(target, layer.bind);
}

function recognize(db: unknown): [DataLayer, object] {
  if ((typeof db === 'object' && db !== null) || typeof db === 'function') {
    for (const layer of LAYERS) {
      const target = layer.targetOf(db);
      if (target) return [layer, target];
    }
  }
  // A string may be a URL with a password, so only its type is named.
  const given = db ? `this ${typeof db}` : describe(db);
  throw mistake(
    'bindTransactions',
    `takes ${LAYERS.map(({ client }) => client).join(', ')}, and ${given} is none of them. ` +
      'Pass the client itself, not a transaction or a promise. For any other client, use @CacheTransaction().',
  );
}
