import { append, distinct, distinctBy, isSameList } from '../../lists';
import type { ColumnRow, ForeignKeyRow, TableRow, TriggerRow } from './description';

/** A write names the rows that it changes by a key's values. Each further key costs every write some tags. */
export interface Key {
  readonly name: string;
  readonly columns: readonly string[];
  readonly isUnique: boolean;
}

const MOST_KEYS = 10;

/**
 * A relation stands for all tables whose rows a name may mean: a table with its partitions and heirs, and its namesakes
 * in other schemas. It has only the keys that all of them have, and the triggers of each.
 */
export class Relation {
  readonly name: string;
  /** The map has every column, with its type only if all the tables agree on it. */
  readonly columns = new Map<string, ColumnRow>();
  /** An insert that names no columns gives them in this order. */
  readonly columnOrder: readonly string[] | undefined;
  /** Unique keys come first. */
  readonly keys: readonly Key[];
  readonly keyColumns: readonly string[];
  /** A row may conflict with another in any of these. */
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly triggers: readonly TriggerRow[];
  /** The foreign keys of these relations refer to this one. */
  readonly referrers: { readonly relation: Relation; readonly key: ForeignKeyRow }[] = [];
  /** If the tables are namesakes that share no rows, each schema has a relation of its own for statements that name it. */
  readonly bySchema = new Map<string, Relation>();
  readonly hasPartitions: boolean;
  readonly isOpaque: boolean;
  readonly isView: boolean;
  readonly hasReadCode: boolean;

  /** A relation has a `schema` if it is one of another's `bySchema`. */
  constructor(
    readonly tables: readonly TableRow[],
    readonly schema?: string,
  ) {
    this.name = (tables.find(({ parents }) => parents.length === 0) ?? tables[0]!).name;
    this.hasPartitions = tables.some(({ parents }) => parents.length > 0);
    this.isOpaque = tables.some(({ kind }) => kind === 'opaque');
    this.isView = tables.some(({ kind }) => kind === 'view');
    this.hasReadCode = tables.some(({ readCode }) => readCode !== '');
    this.addColumns();
    const orders = tables.map(({ columns }) => columns.map(({ name }) => name));
    this.columnOrder = orders.every((order) => isSameList(order, orders[0]!)) ? orders[0] : undefined;
    this.uniqueKeys = distinctBy(
      tables.flatMap(({ uniqueKeys }) => uniqueKeys),
      String,
    );
    this.triggers = distinctBy(
      tables.flatMap(({ triggers }) => triggers),
      (trigger) => JSON.stringify(trigger),
    );
    this.keys = this.findKeys();
    this.keyColumns = distinct(this.keys.flatMap(({ columns }) => columns));
    const schemas = new Map<string, TableRow[]>();
    for (const table of this.hasPartitions ? [] : tables) append(schemas, table.schema, table);
    if (schemas.size > 1) for (const [name, own] of schemas) this.bySchema.set(name, new Relation(own, name));
  }

  private addColumns(): void {
    const versions = new Map<string, ColumnRow[]>();
    for (const column of this.tables.flatMap(({ columns }) => columns)) append(versions, column.name, column);
    for (const [name, all] of versions) {
      const agree =
        all.length === this.tables.length && distinct(all.map(({ type }) => JSON.stringify(type))).length === 1;
      this.columns.set(name, {
        name,
        type: agree ? all[0]!.type : undefined,
        isNullable: all.every(({ isNullable }) => isNullable),
        hasDefault: all.some(({ hasDefault }) => hasDefault),
        isComputed: all.some(({ isComputed }) => isComputed),
        isAutoIncrement: all.some(({ isAutoIncrement }) => isAutoIncrement),
      });
    }
  }

  private findKeys(): Key[] {
    const { tables } = this;
    const isInEvery = (columns: readonly string[]) =>
      tables.every(({ uniqueKeys, inherits }) => !inherits && uniqueKeys.some((key) => isSameList(key, columns)));
    const unique = this.uniqueKeys
      .filter(isInEvery)
      .map((columns) => ({ name: columns.join(), columns, isUnique: true }));
    // The last column of a key tends to have more values than the first, which may be a tenant's.
    const parts = [
      ...tables.flatMap(({ foreignKeys }) => foreignKeys.map(({ columns }) => columns)),
      ...this.uniqueKeys,
    ];
    const others = distinct(parts.flatMap((columns) => columns.toReversed()))
      .filter((name) => !unique.some((key) => key.name === name))
      .map((name) => ({ name, columns: [name], isUnique: false }));
    const keys = [...unique, ...others].filter(({ columns }) => columns.every((name) => this.columns.get(name)?.type));
    return keys.slice(0, MOST_KEYS);
  }
}
