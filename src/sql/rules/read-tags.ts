import { distinct } from '../../lists';
import type { Key, Relation } from '../catalog/relation';
import type { Source } from '../parse/tree';
import { relationTag, scopesOf } from '../tags';
import { Bounds } from './bounds';
import { Events } from './events';
import type { Plan } from './plan';
import { ResultKeys, type Result } from './result';
import { valuesOf, type Patterns } from './rows';

/** Writes mostly name rows by the primary key, so a result's rows are listed by another key only if they are few. */
const MOST_BY_OTHER_KEY = 16;
/** A read that uses more columns than this takes every change of a row for one of them. */
const MOST_COLUMNS = 12;

/** One of these tags is evicted by every write that changes what the query gives. */
export function readTags(plan: Plan, parameters: readonly unknown[], result: Result | undefined): Set<string> {
  const { statement, names, catalog, reach } = plan;
  const tags = new Set<string>();
  const eventsOf = (relation: Relation, schema: string | undefined) => {
    tags.add(relationTag(relation.name));
    return scopesOf(catalog, relation, schema, 'read').map((scope) => new Events(scope, tags));
  };
  for (const relation of reach.reads) for (const events of eventsOf(relation, undefined)) events.anyWrite();

  const keys = result && statement.main && new ResultKeys(plan.outputs, result);
  const bounds = new Bounds(plan.uses, { names, parameters }, statement.main, keys);
  for (const [source, relation] of names.relations) {
    const returned = keys && source.block === statement.main ? returnedRows(plan, source, bounds, keys) : undefined;
    for (const events of eventsOf(relation, source.table!.schema)) {
      // A policy may use any column, and hide a row that the keys promise.
      if (relation.tables.some(({ readCode }) => readCode !== '')) events.anyWrite();
      else subscribe(events, plan, source, bounds, returned);
    }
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
  const rows = keys.patterns(distinct(relation.keys.flatMap(({ columns }) => columns)), textsOf);
  return rows && relation.keys.some((key) => valuesOf(key, rows)) ? rows : undefined;
}

function subscribe(events: Events, plan: Plan, source: Source, bounds: Bounds, returned: Patterns | undefined): void {
  const { keys } = plan.names.relations.get(source)!;
  const { shown, deciding } = plan.uses.of(source);
  const bound = bounds.of(source);
  const key = keys.find((each) => valuesOf(each, bound));
  const hasEveryRow = !!key && bounds.hasEveryRow(source, key, returned && valuesOf(key, returned));
  const columns = returned && hasEveryRow ? [] : distinct([...deciding, ...(returned ? [] : shown)]);
  const usesWholeRows = columns.includes('*') || columns.length > MOST_COLUMNS;
  if (!key && (usesWholeRows || keys.length === 0)) return events.anyWrite();

  if (key) events.rows(key, valuesOf(key, bound));
  if (!hasEveryRow) events.moves(key, 'enter');
  if (usesWholeRows) {
    for (const other of keys) if (other !== key) events.touches(key, other);
    return;
  }
  for (const column of columns) events.sets(key, column);
  if (!returned || !(hasEveryRow || bounds.ignoresOtherRows(source))) events.moves(key, 'leave');
  if (!returned || (shown.size === 0 && !hasEveryRow && !bounds.ignoresOtherRows(source))) return;
  for (const other of keys)
    if (other !== key) events.touches(key, other, listed(other, keys[0]!, returned) ?? valuesOf(other, bound));
}

function listed(key: Key, primary: Key, rows: Patterns): string[] | undefined {
  const values = valuesOf(key, rows);
  return key === primary || new Set(values).size <= MOST_BY_OTHER_KEY ? values : undefined;
}
