import { shapeOf } from '../../shape';
import { blank, type LibraryType, Refusal } from '../library';
import { baseOf, type Instance, isDerived, type Model } from './internals';
import { PLAIN_DATA, QueryReader, QueryWriter } from './query';

const modelOf = (instance: Instance) => instance.constructor as unknown as Model;

/**
 * The row, its changes and its included rows are ordinary properties. `_options` is the query that found the row, which
 * `toJSON`, `set` and `reload` go by.
 */
export const SEQUELIZE_MODEL: LibraryType<Instance, Model, [model: unknown, options: unknown]> = {
  name: 'sequelize:Model',
  matches: (prototype) => ['_setInclude', 'getDataValue', 'rawAttributes'].every((name) => name in prototype),
  makerOf: (instance) => baseOf(modelOf(instance)),
  describe(model) {
    // With the model of another database, `save()` would write there.
    const { config, options } = model.sequelize;
    const place = [config.host, config.port, config.database, config.username, options.storage, options.searchPath];
    const replication = options.replication as { write?: Record<string, unknown> } | false | undefined;
    const { host, port, database, username } = (replication && replication.write) || {};
    return [
      place,
      [host, port, database, username],
      model.name,
      model.getTableName(),
      Object.keys(model.rawAttributes),
    ];
  },
  covers: (key) => key === '_options',
  encode(instance, context) {
    const { opaque } = shapeOf(instance);
    if (opaque) throw new Refusal(`is ${opaque}`, PLAIN_DATA);
    const model = modelOf(instance);
    const writer = new QueryWriter(model.sequelize, context.memo, (base) => context.labelOf(SEQUELIZE_MODEL, base));
    return [isDerived(model) ? writer.write(model) : null, writer.write(instance._options)];
  },
  decode([derived, options], base, context) {
    const reader = new QueryReader(base.sequelize, context);
    const instance = blank(derived ? (reader.read(derived) as Model) : base);
    instance._options = reader.read(options) as object;
    return instance;
  },
  alsoStoredAs: (instance) => (isDerived(modelOf(instance)) ? [] : [instance]),
};
