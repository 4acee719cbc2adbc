import { suspectMarker } from '../../cache/write/scope';
import { type DataLayer, isCallable, offers, read, rollback, statement, transactional } from './binding';

export const sequelize: DataLayer = {
  client: 'Sequelize',
  targetOf: (db) => (offers(db, 'transaction', 'getQueryInterface', 'define') ? db : undefined),

  bind(db, binding) {
    binding.hook(db, 'transaction', (proceed, ...args) => {
      // A savepoint that is begun by hand may be rolled back unseen.
      if (!args.some(isCallable) && read(args[0], 'transaction')) suspectMarker()();
      return transactional(proceed, ...args);
    });
    binding.hook(db, 'query', statement);
    binding.hook(read(db, 'queryInterface'), 'rollbackTransaction', rollback);
  },
};
