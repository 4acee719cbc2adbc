import type { Verb } from '../parse/tree';
import { Catalog } from './catalog';
import type { ColumnRow, Effect, ForeignKeyRow, Query, RoutineRow, TableRow, TriggerRow } from './description';
import { CATALOG_QUERY, SERVER_QUERY } from './postgres-query';
import type { KeyType } from './values';

interface Table extends Omit<TableRow, 'kind' | 'columns' | 'uniqueKeys' | 'foreignKeys' | 'triggers'> {
  readonly kind: string;
  readonly isPartition: boolean;
  readonly columns: (Omit<ColumnRow, 'type'> & { type: string; isDeterministic: boolean })[];
  readonly uniqueKeys: { columns: string[] }[];
  readonly foreignKeys: (Omit<ForeignKeyRow, 'onDelete' | 'onUpdate'> & { onDelete: string; onUpdate: string })[];
  readonly triggers: { type: number; routine: string; arguments: string; code: string | null }[];
}

interface Routine {
  readonly name: string;
  readonly volatility: 'i' | 's' | 'v';
  readonly kind: string;
  readonly returnsSet: boolean;
  readonly isBuiltIn: boolean;
  readonly code: string | null;
}

interface Answer {
  readonly database: string;
  readonly tables: Table[];
  readonly routines: Routine[];
  readonly otherWords: string[];
  readonly hasUnusualEscapes: boolean;
}

const INTEGER: KeyType = { kind: 'integer', domain: 'integer' };
const TEXT: KeyType = { kind: 'text', domain: 'text' };
const TYPES = new Map<string, KeyType>([
  ['int2', INTEGER],
  ['int4', INTEGER],
  ['int8', INTEGER],
  ['text', TEXT],
  ['varchar', TEXT],
  ['bpchar', { kind: 'text', domain: 'char' }],
  ['citext', { kind: 'folded text', domain: 'citext' }],
  ['uuid', { kind: 'uuid', domain: 'uuid' }],
]);

/** These are the bits of `pg_trigger.tgtype`. */
const BEFORE_EACH_ROW = 3;
const VERB_BITS: readonly [Verb, number][] = [
  ['insert', 4],
  ['delete', 8],
  ['update', 16],
  ['truncate', 32],
];
/** These triggers are written in C, and set only columns that their arguments name. */
const COLUMN_SETTERS =
  /^(?:moddatetime|insert_username|autoinc|tsvector_update_trigger(?:_column)?|suppress_redundant_updates_trigger)$/;

const BUILT_IN_EFFECTS: readonly [RegExp, Effect][] = [
  [/^pg_(?:sleep.*|typeof|column_size|size_pretty)$/, 'pure'],
  [
    /^(?:current_setting|set_config|current_user|session_user|has_\w+_privilege|pg_has_role|row_security_active)$/,
    'session',
  ],
  [/^(?:query_to_xml.*|ts_stat|ts_rewrite)$/, 'unknown'],
  [/^(?:now|age|(?:statement|transaction)_timestamp|txid_.*|pg_.*|inet_(?:client|server)_.*|.*_to_xml.*)$/, 'volatile'],
];

export async function readPostgresCatalog(query: Query): Promise<Catalog> {
  const answer = JSON.parse((await query(CATALOG_QUERY))[0]![0] as string) as Answer;
  // Some hosted servers refuse this, and their databases are then told apart by name alone.
  const serverId = await query(SERVER_QUERY).then(
    (rows) => String(rows[0]![0]),
    () => '',
  );
  const { database, tables, routines, otherWords, hasUnusualEscapes } = answer;
  return new Catalog(
    'postgres',
    { database, tables: tables.map(tableOf), routines: routines.map(routineOf) },
    {
      serverId,
      otherSchemas: ['information_schema', 'pg_temp'],
      otherWords,
      hasUnusualEscapes,
      mayHideTriggers: false,
    },
  );
}

function tableOf(table: Table): TableRow {
  const actionOf = (code: string) => (['c', 'n', 'd'].includes(code) ? 'update' : undefined);
  return {
    ...table,
    kind: table.kind === 'v' ? 'view' : table.kind === 'f' || table.kind === 'S' ? 'opaque' : 'table',
    inherits: table.parents.length > 0 && !table.isPartition,
    isTransactional: true,
    columns: table.columns.map(({ isDeterministic, type, ...column }) => ({
      ...column,
      type: isDeterministic ? TYPES.get(type) : undefined,
      isAutoIncrement: false,
    })),
    uniqueKeys: table.uniqueKeys.map(({ columns }) => columns),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      onDelete: key.onDelete === 'c' ? 'delete' : actionOf(key.onDelete),
      onUpdate: actionOf(key.onUpdate),
    })),
    triggers: table.triggers.map(triggerOf),
  };
}

function triggerOf({ type, routine, arguments: given, code }: Table['triggers'][number]): TriggerRow {
  const assignments = given.split('\\000').map((column) => `NEW."${column.replaceAll('"', '""')}" := NULL`);
  return {
    verbs: VERB_BITS.filter(([, bit]) => type & bit).map(([verb]) => verb),
    canAssign: (type & BEFORE_EACH_ROW) === BEFORE_EACH_ROW,
    code: code ?? (COLUMN_SETTERS.test(routine) ? assignments.join(';') : null),
  };
}

function routineOf({ name, volatility, kind, returnsSet, isBuiltIn, code }: Routine): RoutineRow {
  const shape = returnsSet ? 'set' : kind === 'a' ? 'aggregate' : undefined;
  if (code !== null) return { name, effect: 'pure', code, shape };
  // A function that is not volatile cannot write, though a stable one may read.
  if (!isBuiltIn) return { name, effect: ({ i: 'pure', s: 'volatile', v: 'unknown' } as const)[volatility], shape };
  const effect = BUILT_IN_EFFECTS.find(([names]) => names.test(name))?.[1];
  return { name, effect: effect ?? (volatility === 'v' ? 'volatile' : 'pure'), shape };
}
