import { mistake } from '../../config/options';
import { append } from '../../lists';
import type { Verb } from '../parse/tree';
import { Catalog } from './catalog';
import type { ColumnRow, Effect, ForeignKeyRow, Query, RoutineRow, TableRow } from './description';
import type { KeyType } from './values';

type Row = (string | null)[];

const BITS = new Map([
  ['tinyint', 8],
  ['smallint', 16],
  ['mediumint', 24],
  ['int', 32],
  ['bigint', 64],
]);
/** In these collations, two texts of printable ASCII are equal only if they differ in case and trailing spaces alone. */
const PLAIN_COLLATION =
  /^(?:utf8\w*?|latin1|ascii)_(?:(?:nopad_)?bin|general_(?:nopad_)?c[is]|unicode_(?:520_)?(?:nopad_)?ci|(?:0900|uca1400)_(?:nopad_)?(?:a[is]_c[is]|bin)|swedish_(?:nopad_)?ci)$/;
/** The tables of any other engine have rows that are kept elsewhere. */
const OWN_ROWS = ['innodb', 'rocksdb', 'myisam', 'aria', 'memory', 'archive'];
const TRANSACTIONAL = ['innodb', 'rocksdb'];

const named = (names: string, effect: Effect, shape?: RoutineRow['shape']) =>
  names.split(/\s+/).map((name) => ({ name, effect, shape }));

/** The server does not list its own functions. Any that is not here is taken to be pure. */
const BUILT_INS: readonly RoutineRow[] = [
  ...named(
    `now sysdate curdate curtime current_date current_time current_timestamp localtime localtimestamp utc_date utc_time
    utc_timestamp unix_timestamp rand random_bytes uuid uuid_short uuid_v4 uuid_v7 sys_guid last_insert_id row_count
    found_rows rownum connection_id get_lock release_lock release_all_locks is_free_lock is_used_lock nextval lastval
    setval load_file`,
    'volatile',
  ),
  ...named('user current_user session_user system_user current_role', 'session'),
  ...named(
    `count sum avg min max group_concat json_arrayagg json_objectagg bit_and bit_or bit_xor std stddev stddev_pop
    stddev_samp variance var_pop var_samp st_collect`,
    'pure',
    'aggregate',
  ),
];

export async function readMySqlCatalog(query: Query): Promise<Catalog> {
  // MySQL 8 gives some of these texts as bytes.
  const ask = async (sql: string): Promise<Row[]> =>
    (await query(sql)).map((row) => row.map((value) => (value === null ? null : `${value as string}`)));
  const select = (columns: string, view: string, schema: string, order = '1, 2') =>
    ask(`SELECT ${columns} FROM information_schema.${view} WHERE ${schema} = DATABASE() ORDER BY ${order}`);
  const byTable = async (...args: Parameters<typeof select>) => groupBy(await select(...args));

  const [database, serverId, mode] = (await ask('SELECT DATABASE(), CONCAT(@@hostname, @@port), @@sql_mode'))[0]!;
  if (!database) throw mistake('watchDatabase connection', 'names no database. Add its name, as in mysql://host/shop.');
  const columns = await byTable(
    `table_name, column_name, data_type, column_type, collation_name, character_maximum_length, is_nullable,
    column_default, extra`,
    'columns',
    'table_schema',
    'table_name, ordinal_position',
  );
  const uniqueKeys = await byTable(
    `table_name, index_name, IF(sub_part IS NULL, column_name, NULL)`,
    'statistics',
    'non_unique = 0 AND table_schema',
    `table_name, index_name <> 'PRIMARY', index_name, seq_in_index`,
  );
  const references = await byTable(
    'table_name, constraint_name, column_name, referenced_table_name, referenced_column_name, referenced_table_schema',
    'key_column_usage',
    'referenced_table_name IS NOT NULL AND table_schema',
    'table_name, constraint_name, ordinal_position',
  );
  const rules = await byTable(
    'table_name, constraint_name, delete_rule, update_rule',
    'referential_constraints',
    'constraint_schema',
  );
  const triggers = await byTable(
    'event_object_table, trigger_name, event_manipulation, action_timing, action_statement',
    'triggers',
    'event_object_schema',
  );
  const views = await byTable('table_name, view_definition', 'views', 'table_schema');
  const routines = await select('routine_name, routine_type, routine_definition', 'routines', 'routine_schema');
  const grants = (await ask('SHOW GRANTS')).map(([grant]) => grant!);
  const schemas = await ask('SELECT schema_name FROM information_schema.schemata WHERE schema_name <> DATABASE()');

  const tables = (await select('table_name, table_type, LOWER(engine)', 'tables', 'table_schema')).map(
    ([name, type, engine]): TableRow => ({
      schema: database,
      name: name!,
      kind: type === 'VIEW' ? 'view' : type !== 'SEQUENCE' && OWN_ROWS.includes(engine!) ? 'table' : 'opaque',
      parents: [],
      inherits: false,
      isTransactional: type === 'VIEW' || TRANSACTIONAL.includes(engine!),
      hasRules: false,
      hasRowSecurity: false,
      readCode: type === 'VIEW' ? views.get(name!)?.[0]![0] || null : '',
      writeCode: '',
      columns: (columns.get(name!) ?? []).map(columnOf),
      uniqueKeys: [...groupBy(uniqueKeys.get(name!)).values()].map((parts) => parts.map(([column]) => column ?? '')),
      foreignKeys: foreignKeysOf(references.get(name!), rules.get(name!), database),
      triggers: (triggers.get(name!) ?? []).map(([, event, timing, code]) => ({
        verbs: [event!.toLowerCase() as Verb],
        canAssign: timing === 'BEFORE',
        code: code || null,
      })),
    }),
  );
  return new Catalog(
    'mysql',
    { database, tables, routines: [...BUILT_INS, ...routines.map(routineOf)] },
    {
      serverId: serverId!,
      otherSchemas: schemas.map(([name]) => name!),
      otherWords: undefined,
      hasUnusualEscapes: mode!.includes('NO_BACKSLASH_ESCAPES'),
      mayHideTriggers: !grants.some((grant) => showsTriggers(grant, database)),
    },
  );
}

/** A grant may name its databases by a pattern. */
function showsTriggers(grant: string, database: string): boolean {
  const [, scope] = /\b(?:ALL PRIVILEGES|TRIGGER)\b.* ON [`"]?(.+?)[`"]?\.\* TO /.exec(grant) ?? [];
  const [start, ...rest] = scope?.replaceAll('\\', '').split('%') ?? [];
  return start === '*' || start === database || (rest.length > 0 && database.startsWith(start!));
}

/** The map has the rest of each row under its first value. */
function groupBy(rows: readonly Row[] = []): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const [name, ...rest] of rows) append(groups, name!, rest);
  return groups;
}

function columnOf([name, type, fullType, collation, length, nullable, initial, extra]: Row): ColumnRow {
  const isAutoIncrement = /auto_increment/i.test(extra!);
  return {
    name: name!,
    // A `*` leaves an invisible column out, and another table's may then be taken for it.
    type: /invisible/i.test(extra!) ? undefined : typeOf(type!, fullType!, collation ?? '', Number(length)),
    isNullable: nullable === 'YES',
    hasDefault: isAutoIncrement || (initial !== null && initial !== 'NULL'),
    isComputed: /on update|(?:virtual|stored) generated/i.test(extra!),
    isAutoIncrement,
  };
}

function typeOf(type: string, fullType: string, collation: string, length: number): KeyType | undefined {
  const bits = BITS.get(type);
  if (bits !== undefined) {
    const least = fullType.includes('unsigned') ? 0 : -(2 ** (bits - 1));
    return { kind: 'integer', domain: 'integer', least, most: least + 2 ** bits - 1 };
  }
  if (type === 'uuid') return { kind: 'uuid', domain: 'uuid' };
  const isText = (type === 'char' || type === 'varchar') && PLAIN_COLLATION.test(collation);
  return isText ? { kind: 'folded text', domain: collation, most: length } : undefined;
}

/** A user who may not see a key's rules gets those that change the most. */
function foreignKeysOf(references: Row[] | undefined, rules: Row[] | undefined, database: string): ForeignKeyRow[] {
  const ruled = groupBy(rules);
  return [...groupBy(references)].map(([name, parts]) => {
    const [onDelete, onUpdate] = ruled.get(name)?.[0] ?? ['CASCADE', 'CASCADE'];
    const actionOf = (rule: string | null | undefined) => (/CASCADE|SET/.test(rule!) ? 'update' : undefined);
    return {
      columns: parts.map(([column]) => column!),
      targetSchema: database,
      target: parts[0]![3] === database ? parts[0]![1]! : '',
      targetColumns: parts.map((part) => part[2]!),
      onDelete: onDelete === 'CASCADE' ? 'delete' : actionOf(onDelete),
      onUpdate: actionOf(onUpdate),
    };
  });
}

function routineOf([name, , code]: Row): RoutineRow {
  if (!code) return { name: name!, effect: 'unknown' };
  return { name: name!, effect: 'pure', code, shape: /FETCH\s+GROUP/i.test(code) ? 'aggregate' : undefined };
}
