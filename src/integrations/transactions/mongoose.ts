import { inTransaction, rollbackMarker } from '../../cache/write/scope';
import {
  type Binding,
  type DataLayer,
  type Hook,
  isCallable,
  offers,
  onResult,
  read,
  rollback,
  watchingFailure,
} from './binding';

export const mongoose: DataLayer = {
  client: 'a Mongoose connection',
  targetOf: (db) => (offers(db, 'transaction', 'startSession', 'model') ? db : undefined),

  // Every session comes from the driver's client, which a connection gets anew each time that it opens.
  bind(connection, binding) {
    const includeClient = () => {
      const client = read(connection, 'client');
      if (client) binding.include(client, bindClient);
    };
    includeClient();
    for (const name of ['onOpen', 'getClient', 'withSession'])
      binding.hook(connection, name, (proceed, ...args) => (includeClient(), proceed(...args)));
  },
};

function bindClient(client: object, binding: Binding): void {
  const bindSession = (session: unknown) => {
    // The driver starts a session of its own for each operation that is given none.
    if (read(session, 'explicit') === false) return;
    binding.hookDerived(session, 'withTransaction', withTransaction);
    binding.hookDerived(session, 'abortTransaction', rollback);
  };
  binding.hook(client, 'startSession', onResult(bindSession));
}

/** The driver runs the callback again after a conflict, and resolves if the callback has aborted by itself. */
const withTransaction: Hook = (proceed, work, ...options) => {
  if (!isCallable(work)) return proceed(work, ...options);
  return inTransaction(() => {
    const markRollback = rollbackMarker();
    let attempts = 0;
    const attempt = async (session: { inTransaction(): boolean }) => {
      if (++attempts > 1) markRollback();
      const result = await work(session);
      if (!session.inTransaction()) markRollback();
      return result;
    };
    return proceed(...watchingFailure([attempt]), ...options);
  });
};
