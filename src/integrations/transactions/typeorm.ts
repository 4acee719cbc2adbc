import { inTransaction } from '../../cache/write/scope';
import { type DataLayer, type Hook, onResult, read, rollback, statement, transactional } from './binding';

/** These methods of a manager open a transaction if it is in none, and subscribers and listeners run inside it. */
const PERSISTING = ['save', 'remove', 'softRemove', 'recover'];
/** These methods of a query builder give a new one that can write. */
const BUILDING = ['insert', 'update', 'delete', 'softDelete', 'restore', 'clone'];

export const typeOrm: DataLayer = {
  client: 'a TypeORM DataSource',
  targetOf: (db) => (read(db, '@instanceof') === Symbol.for('DataSource') ? db : undefined),

  bind(dataSource, binding) {
    const building: Hook = onResult((builder) => {
      for (const name of BUILDING) binding.hookDerived(builder, name, building);
      const opensOne = () => !!read(read(builder, 'expressionMap'), 'useTransaction') && !isInTransaction(builder);
      binding.hookDerived(builder, 'execute', transactionalIf(opensOne));
    });
    binding.hook(dataSource, 'createQueryBuilder', building);

    // `dataSource.transaction` only calls the manager's, and typeorm-transactional replaces it.
    const bindManager = (manager: unknown, hook: 'hook' | 'hookDerived' = 'hookDerived') => {
      binding[hook](manager, 'transaction', transactional);
      binding[hook](manager, 'createQueryBuilder', building);
      const persisting = transactionalIf(() => !isInTransaction(manager));
      for (const name of PERSISTING) binding[hook](manager, name, persisting);
    };
    bindManager(read(dataSource, 'manager'), 'hook');
    // Each query runner has a manager of its own, whose transactions are savepoints if the runner is in one.
    binding.hook(dataSource, 'createEntityManager', onResult(bindManager));

    const bindRunner = (runner: unknown) => {
      binding.hookDerived(runner, 'query', statement);
      binding.hookDerived(runner, 'rollbackTransaction', rollback);
    };
    binding.hook(dataSource, 'createQueryRunner', onResult(bindRunner));
  },
};

const isInTransaction = (holder: unknown) => !!read(read(holder, 'queryRunner'), 'isTransactionActive');

function transactionalIf(opensOne: () => boolean): Hook {
  return (proceed, ...args) => (opensOne() ? inTransaction(() => proceed(...args)) : proceed(...args));
}
