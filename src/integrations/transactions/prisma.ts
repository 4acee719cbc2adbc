import { inTransaction } from '../../cache/write/scope';
import { type DataLayer, offers, read, statement, watchForRollback, watchingFailure } from './binding';

export const prisma: DataLayer = {
  client: 'a PrismaClient',
  // Extended clients, and those that a transaction hands out, are views of the original one.
  targetOf: (db) => (offers(db, '$transaction', '$connect') ? (read(db, '_originalClient') ?? db) : undefined),

  bind(client, binding) {
    binding.hook(client, '$transaction', (proceed, ...args) => inTransaction(() => proceed(...watchingFailure(args))));
    binding.hook(client, '_request', statement);
    // @nestjs-cls/transactional makes its savepoints with statements of its own.
    binding.hook(client, '$executeRawUnsafe', (proceed, sql, ...values) => {
      watchForRollback(sql);
      return proceed(sql, ...values);
    });
  },
};
