import { type DataLayer, type Hook, offers, onCallback, onResult, read, statement, transactional } from './binding';

const KIND = Symbol.for('drizzle:entityKind');

export const drizzle: DataLayer = {
  client: 'a Drizzle database',
  // The session runs the transactions, also for the copy that `withReplicas` makes. Only a transaction has `rollback`.
  targetOf(db) {
    const session = read(db, 'session');
    const isSession = offers(session, 'transaction') && read(read(session, 'constructor'), KIND) !== undefined;
    return isSession && !offers(db, 'rollback') ? (session as object) : undefined;
  },

  bind(session, binding) {
    const prepared = onResult((query) => binding.hookDerived(query, 'execute', statement));
    const bindInside = (tx: unknown) => {
      binding.hookDerived(tx, 'transaction', transaction);
      binding.hookDerived(read(tx, 'session'), 'prepareQuery', prepared);
    };
    const transaction: Hook = (proceed, ...args) => transactional(proceed, ...onCallback(args, bindInside));
    binding.hook(session, 'transaction', transaction);
  },
};
