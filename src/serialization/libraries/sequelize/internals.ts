/** These types describe what is used of Sequelize 6, beyond its documented API. */

export type Fields = Record<string | symbol, unknown>;

export interface Instance {
  _options: object;
}

export interface Model {
  readonly name: string;
  readonly prototype: Instance;
  readonly sequelize: Sequelize;
  readonly rawAttributes: object;
  readonly associations: Readonly<Record<string, Fields | undefined>>;
  getTableName(): unknown;
  unscoped(): Model;
  schema(name: string): Model;
}

export interface Sequelize {
  readonly config: Readonly<Fields>;
  readonly options: Readonly<Fields>;
  readonly models: Readonly<Record<string, Model>>;
  readonly Sequelize: {
    readonly Model: abstract new () => object;
    readonly Association: abstract new () => { readonly source: Model; readonly as: string };
    readonly Utils: Readonly<Record<string, (abstract new () => object) | undefined>>;
  };
}

/** A model is derived if `scope()` or `schema()` made it. They make a new subclass at each call. */
export function isDerived(model: Model): boolean {
  return !Object.hasOwn(model, 'rawAttributes') && (Object.hasOwn(model, 'scoped') || Object.hasOwn(model, '_schema'));
}

export function baseOf(model: Model): Model {
  return isDerived(model) ? baseOf(Object.getPrototypeOf(model) as Model) : model;
}
