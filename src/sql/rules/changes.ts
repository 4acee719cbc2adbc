import type { Catalog } from '../catalog/catalog';
import type { ColumnRow } from '../catalog/description';
import type { Relation } from '../catalog/relation';
import { fits, NULL, textOf } from '../catalog/values';
import type { Operand, Verb, Write } from '../parse/tree';
import type { Plan } from './plan';
import { ResultKeys, type Result } from './result';
import { ANY_ROW, MOST_ROWS, rowsPassing, textOfOperand, valuesOf, type Pattern, type Patterns } from './rows';

/** Each list of patterns is true of the same rows, so whichever has a key's values tells them. */
export type Knowledge = readonly Patterns[];

/** A change is what a write does to some rows of one relation. */
export interface Change {
  readonly relation: Relation;
  readonly verb: Verb;
  /** The rows were like this before, unless they are inserted. */
  readonly before: Knowledge;
  /** The rows are like this afterwards, unless they are deleted. */
  readonly after: Knowledge;
  /** An update may set these columns. With `undefined`, any column of any row may change. */
  readonly columns: readonly string[] | undefined;
}

export function changesOf(
  plan: Plan,
  write: Write,
  parameters: readonly unknown[],
  result: Result | undefined,
): Change[] {
  const { catalog, names, statement } = plan;
  const { target, assignments = [], conflict } = write;
  const relation = names.relations.get(target)!;
  const own = target.block === statement.main ? result : undefined;
  // A trigger may take a row away from the statement, and write it elsewhere.
  if (own?.count === 0 && relation.triggers.length === 0 && !conflict) return [];
  const returned = own && target.block.items.length > 0 ? returnedRows(plan, write, own) : [];

  const update = (rows: Patterns): Change => {
    const named = assignments.map(({ column }) => column);
    const texts = assignments.map(({ column, value }) => storedText(relation.columns.get(column)!, value, parameters));
    const change = updateOf(catalog, relation, [rows], named, texts);
    const unchanged = returned.map((patterns) => without(patterns, change.columns ?? []));
    return { ...change, before: [...change.before, ...unchanged], after: [...change.after, ...returned] };
  };
  const deletion = (before: Knowledge): Change => ({ relation, verb: 'delete', before, after: [], columns: [] });

  if (write.verbs[0] !== 'insert') {
    const rows = rowsPassing(target.block.where, target, target.block, { names, parameters });
    return [write.verbs[0] === 'update' ? update(rows) : deletion([rows, ...returned])];
  }
  const automatic = setByDatabase(catalog, relation, 'insert');
  const rows = automatic ? without(insertedRows(relation, write, parameters, own), automatic) : ANY_ROW;
  const insert: Change = { relation, verb: 'insert', before: [], after: [rows, ...returned], columns: [] };
  if (!conflict) return [insert];
  const met = (conflict.columns ? [conflict.columns] : relation.uniqueKeys)
    .filter(
      (columns) =>
        relation.triggers.length > 0 || !columns.some((name) => isGenerated(relation.columns.get(name), write)),
    )
    .map((columns) => (columns.length > 0 && valuesOf({ columns }, rows) ? only(rows, columns) : ANY_ROW));
  return [insert, ...met.map((old) => (conflict.verb === 'update' ? update(old) : deletion([old])))];
}

/** `texts` has the new value of each named column, where that is known. */
export function updateOf(
  catalog: Catalog,
  relation: Relation,
  before: Knowledge,
  named: readonly string[],
  texts: readonly (string | undefined)[],
): Change {
  const automatic = setByDatabase(catalog, relation, 'update');
  const columns = automatic && [...new Set([...named, ...automatic])];
  const updated = (pattern: Pattern) => {
    const next = new Map(pattern);
    named.forEach((column, at) => (texts[at] === undefined ? next.delete(column) : next.set(column, texts[at])));
    for (const column of automatic ?? []) next.delete(column);
    return next;
  };
  return { relation, verb: 'update', before, after: before.map((patterns) => patterns.map(updated)), columns };
}

/** The result has the columns that the database may set by itself. It is `undefined` if that may be any. */
function setByDatabase(
  catalog: Catalog,
  { columns, triggers, hasPartitions }: Relation,
  verb: Verb,
): string[] | undefined {
  const names: string[] = [];
  for (const { name, isComputed } of columns.values()) if (isComputed) names.push(name);
  for (const { canAssign, verbs, code } of triggers) {
    if (!canAssign || !(verbs.includes(verb) || hasPartitions)) continue;
    const assigned = code === null ? undefined : catalog.scan(code)?.assigns;
    if (!assigned) return undefined;
    names.push(...assigned);
  }
  return names;
}

function insertedRows(
  relation: Relation,
  write: Write,
  parameters: readonly unknown[],
  result: Result | undefined,
): Patterns {
  const { rows, columns = relation.columnOrder } = write;
  if (!rows || !columns || rows.length > MOST_ROWS || rows.some((row) => row.length !== columns.length)) return ANY_ROW;
  const keyColumns = [...relation.columns.values()].filter(({ type }) => type);
  const insertId =
    rows.length === 1 && !write.conflict && relation.triggers.length === 0 ? result?.insertId : undefined;
  return rows.map((row) => {
    const pattern = new Map<string, string>();
    for (const column of keyColumns) {
      const at = columns.indexOf(column.name);
      const isLeftOut = at < 0 || row[at]?.token.text === 'default';
      let text = isLeftOut
        ? column.isNullable && !column.hasDefault
          ? NULL
          : undefined
        : storedText(column, row[at], parameters);
      if (column.isAutoIncrement && insertId) text ??= textOf(column.type!, insertId);
      if (text !== undefined) pattern.set(column.name, text);
    }
    return pattern;
  });
}

/** A lenient server stores something else for a value that its column cannot hold. */
function storedText(
  column: ColumnRow,
  operand: Operand | undefined,
  parameters: readonly unknown[],
): string | undefined {
  const text = column.type && textOfOperand(column.type, operand, parameters);
  if (text === undefined || (column.isAutoIncrement && (text === '0' || text === NULL))) return undefined;
  return (text === NULL ? column.isNullable : fits(column.type!, text)) ? text : undefined;
}

/** A value that the server counts up is new, and so meets no row. */
function isGenerated(column: ColumnRow | undefined, { columns }: Write): boolean {
  return !!column?.isAutoIncrement && !!columns && !columns.includes(column.name);
}

function returnedRows(plan: Plan, { target }: Write, result: Result): Knowledge {
  const keys = new ResultKeys(plan.outputs, result);
  const columns = plan.outputs.map(({ name }) => name);
  const patterns = result.rows.length > 0 ? keys.patterns(columns, (name) => keys.column(target, name)) : undefined;
  return patterns ? [patterns] : [];
}

function without(patterns: Patterns, columns: readonly string[]): Patterns {
  if (columns.length === 0) return patterns;
  return patterns.map((pattern) => new Map([...pattern].filter(([column]) => !columns.includes(column))));
}

function only(patterns: Patterns, columns: readonly string[]): Patterns {
  return patterns.map((pattern) => new Map(columns.map((column) => [column, pattern.get(column)!])));
}
