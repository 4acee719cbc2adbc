import { inTransaction, rollbackMarker, suspectMarker } from '../../cache/write/scope';
import {
  type Binding,
  type DataLayer,
  type Hook,
  isCallable,
  offers,
  onCallback,
  onResult,
  read,
  statement,
  watchingFailure,
} from './binding';

export const knex: DataLayer = {
  client: 'Knex',
  // The client's methods are read-only, and only call those of its context.
  targetOf: (db) =>
    offers(db, 'transaction', 'transactionProvider') && !read(db, 'isTransaction')
      ? (read(db, 'context') as object | undefined)
      : undefined,

  bind(context, binding) {
    const transaction = transactionHook(binding);
    const withUserParams: Hook = onResult((clone) => {
      binding.hookDerived(read(clone, 'context'), 'transaction', transaction);
      binding.hookDerived(read(clone, 'context'), 'withUserParams', withUserParams);
    });
    binding.hook(context, 'transaction', transaction);
    binding.hook(context, 'withUserParams', withUserParams);
  },
};

function transactionHook(binding: Binding): Hook {
  const transaction: Hook = (proceed, ...args) => {
    if (!isCallable(args[0])) return proceed(...args);
    // Knex returns an event emitter that stands for the promise in this field.
    let running!: { _promise: unknown };
    const ended = inTransaction(() => {
      const [markRollback, markSuspect] = [rollbackMarker(), suspectMarker()];
      const watchInside = (trx: unknown) => watch(trx, markRollback, markSuspect);
      running = proceed(...onCallback(watchingFailure(args), watchInside)) as typeof running;
      return running._promise;
    });
    running._promise = ended;
    return running;
  };

  function watch(trx: unknown, markRollback: () => void, markSuspect: () => void) {
    // After a `trx.rollback()` with no error, the transaction resolves.
    binding.hookDerived(trx, 'rollback', (proceed, ...args) => (markRollback(), proceed(...args)));
    binding.hookDerived(read(trx, 'client'), 'query', statement);
    binding.hookDerived(read(trx, 'context'), 'transaction', (proceed, ...args) => {
      // A savepoint that is begun by hand may be rolled back unseen.
      if (!isCallable(args[0])) markSuspect();
      return transaction(proceed, ...args);
    });
  }
  return transaction;
}
