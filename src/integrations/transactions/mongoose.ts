import { inTransaction, rollbackMarker } from '../../cache/write/scope';
import { type DataLayer, type Hook, isCallable, offers, onCallback, watchingFailure } from './binding';

export const mongoose: DataLayer = {
  client: 'a Mongoose connection',
  targetOf: (db) => (offers(db, 'transaction', 'startSession', 'model') ? db : undefined),

  // `connection.transaction` is `startSession` and then the session's `withTransaction`.
  bind(connection, binding) {
    const bindSession = (session: unknown) => binding.hookDerived(session, 'withTransaction', withTransaction);
    binding.hook(connection, 'startSession', async (proceed, ...args) => {
      const session = await proceed(...args);
      bindSession(session);
      return session;
    });
    binding.hook(connection, 'withSession', (proceed, ...args) => proceed(...onCallback(args, bindSession)));
  },
};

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
