import type { Verb } from '../parse/tree';
import type { KeyType } from './values';

// A description is what either kind of database tells of itself. Its names may be in any case.

export interface TableRow {
  readonly schema: string;
  readonly name: string;
  /** An opaque table has rows that change with no statement, as a foreign table or a sequence has. */
  readonly kind: 'table' | 'view' | 'opaque';
  /** The table is a partition of these, or inherits from them. */
  readonly parents: readonly string[];
  /** By inheritance, two rows may have one value in a unique key. */
  readonly inherits: boolean;
  readonly isTransactional: boolean;
  readonly hasRules: boolean;
  readonly hasRowSecurity: boolean;
  /** A read runs this SQL, which is a view's query and the table's policies. With `null`, it is hidden. */
  readonly readCode: string | null;
  /** A write runs this SQL, which is the table's defaults and checks. */
  readonly writeCode: string;
  readonly columns: readonly ColumnRow[];
  /** Each unique key has its columns. A part that is no whole column is `''`. The primary key comes first. */
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly foreignKeys: readonly ForeignKeyRow[];
  readonly triggers: readonly TriggerRow[];
}

export interface ColumnRow {
  readonly name: string;
  /** Only a column whose values can be compared here has a type. */
  readonly type: KeyType | undefined;
  readonly isNullable: boolean;
  readonly hasDefault: boolean;
  /** The database sets the column at every write, as it does a generated one. */
  readonly isComputed: boolean;
  readonly isAutoIncrement: boolean;
}

export interface ForeignKeyRow {
  readonly columns: readonly string[];
  readonly targetSchema: string;
  readonly target: string;
  readonly targetColumns: readonly string[];
  /** When a row of the target is deleted or gets another key, this is done to the rows that refer to it. */
  readonly onDelete: 'delete' | 'update' | undefined;
  readonly onUpdate: 'update' | undefined;
}

export interface TriggerRow {
  readonly verbs: readonly Verb[];
  /** The trigger runs for each row before that is written, and so can change it. */
  readonly canAssign: boolean;
  /** With `null`, the body is hidden or is no SQL. */
  readonly code: string | null;
}

/**
 * A routine with no code is judged by its effect. A `session` one answers by the connection's role or settings, and a
 * `volatile` one may answer differently each time. An `unknown` one may write anything.
 */
export type Effect = 'pure' | 'session' | 'volatile' | 'unknown';

export interface RoutineRow {
  readonly name: string;
  readonly effect: Effect;
  readonly code?: string | undefined;
  /** An aggregate makes one row of many, and a set function may make any number of one. */
  readonly shape?: 'aggregate' | 'set' | undefined;
}

export interface Description {
  readonly database: string;
  readonly tables: readonly TableRow[];
  readonly routines: readonly RoutineRow[];
}

/** These facts are of the server and the user, and may differ between processes that see the same schema. */
export interface Surroundings {
  /** Two servers may have databases of one name. */
  readonly serverId: string;
  /** These schemas exist, and are not described. */
  readonly otherSchemas: readonly string[];
  /** These words may stand before a bracket with no routine of their name. Without a list, any word may. */
  readonly otherWords: readonly string[] | undefined;
  /** The server does not read a backslash as it does by default. */
  readonly hasUnusualEscapes: boolean;
  readonly mayHideTriggers: boolean;
}

/** A query gives its rows as lists of values, for each command that it has. */
export type Query = (sql: string) => Promise<unknown[][]>;
