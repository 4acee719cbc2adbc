import { distinct } from '../../lists';
import type { Key, Relation } from '../catalog/relation';
import type { Source } from '../parse/tree';
import { Bounds } from './bounds';
import type { Plan } from './plan';
import { ResultKeys, type Result } from './result';
import { valuesOf, type Patterns } from './rows';
import { addWithValues, tableTagsOf } from './table-tags';

/** Writes mostly name rows by the primary key, so a result's rows are listed by another key only if they are few. */
const MOST_BY_OTHER_KEY = 16;
/** A read that uses more columns than this takes every change of a row for one of them. */
const MOST_COLUMNS = 12;

/** One of these tags is evicted by every write that changes what the query gives. */
export function readTags(plan: Plan, parameters: readonly unknown[], result: Result | undefined): Set<string> {
  const { statement, names, catalog, reach } = plan;
  const tags = new Set<string>();
  const mention = (relation: Relation) => {
    const table = tableTagsOf(catalog, relation);
    for (const tag of table.ofEveryRead) tags.add(tag);
    return table;
  };
  for (const relation of reach.reads) tags.add(mention(relation).anyWrite);

  const keys = result && statement.main && new ResultKeys(plan.outputs, result);
  const bounds = new Bounds(plan.uses, { names, parameters }, statement.main, keys);
  for (const [source, relation] of names.relations) {
    const returned = keys && source.block === statement.main ? returnedRows(plan, source, bounds, keys) : undefined;
    const table = mention(relation);
    // A policy may use any column, and hide a row that the keys promise.
    if (relation.hasReadCode) tags.add(table.anyWrite);
    else subscribe(tags, plan, source, bounds, returned);
  }
  return tags;
}

/** The result has the source's row in each row of the query's result, if that shows one of its keys. */
function returnedRows({ names, uses }: Plan, source: Source, bounds: Bounds, keys: ResultKeys): Patterns | undefined {
  const relation = names.relations.get(source)!;
  const equalities = bounds.isInEveryRow(source) ? uses.of(source).equalities : [];
  const textsOf = (name: string) => {
    const equal = equalities.find(({ column }) => column === name)?.other;
    return keys.column(source, name) ?? (equal && keys.column(equal.source, equal.name));
  };
  const rows = keys.patterns(relation.keyColumns, textsOf);
  return rows && relation.keys.some((key) => valuesOf(key, rows)) ? rows : undefined;
}

function subscribe(
  tags: Set<string>,
  plan: Plan,
  source: Source,
  bounds: Bounds,
  returned: Patterns | undefined,
): void {
  const relation = plan.names.relations.get(source)!;
  const { keys } = relation;
  const { shown, deciding } = plan.uses.of(source);
  const bound = bounds.of(source);
  const key = keys.find((each) => valuesOf(each, bound));
  const hasEveryRow = !!key && bounds.hasEveryRow(source, key, returned && valuesOf(key, returned));
  const columns = returned && hasEveryRow ? [] : distinct([...deciding, ...(returned ? [] : shown)]);
  const usesWholeRows = columns.includes('*') || columns.length > MOST_COLUMNS;
  const table = tableTagsOf(plan.catalog, relation);
  if (!key && (usesWholeRows || keys.length === 0)) return void tags.add(table.anyWrite);

  const events = table.eventsOf(key);
  const otherKeys = keys.filter((other) => other !== key);
  if (key) addWithValues(tags, events.rows, valuesOf(key, bound));
  if (!hasEveryRow) tags.add(events.enter);
  if (usesWholeRows) return otherKeys.forEach((other) => tags.add(events.touch(other)));
  for (const column of columns) tags.add(events.set(column));
  const onlyReturnedCount = !!returned && (hasEveryRow || bounds.ignoresOtherRows(source));
  if (!onlyReturnedCount) tags.add(events.leave);
  if (!returned || (shown.size === 0 && !onlyReturnedCount)) return;
  for (const other of otherKeys)
    addWithValues(tags, events.touch(other), listed(other, keys[0]!, returned) ?? valuesOf(other, bound));
}

function listed(key: Key, primary: Key, rows: Patterns): string[] | undefined {
  const values = valuesOf(key, rows);
  return key === primary || new Set(values).size <= MOST_BY_OTHER_KEY ? values : undefined;
}
