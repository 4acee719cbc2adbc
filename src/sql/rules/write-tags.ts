import type { Key, Relation } from '../catalog/relation';
import { TRACKED } from '../tags';
import { changesOf, updateOf, type Change, type Knowledge } from './changes';
import type { Plan } from './plan';
import { Reach } from './reach';
import type { Result } from './result';
import { valuesOf } from './rows';
import { addWithValues, tableTagsOf } from './table-tags';

/** A longer chain of cascades may be a circle. */
const LONGEST_CASCADE = 4;

/** These tags reach every read whose result the statement may have changed. */
export interface Eviction {
  readonly tags: Set<string>;
  /** These tags reach all reads of the written tables. */
  readonly tables: readonly string[];
  /** Nobody else sees the write until it is committed. */
  readonly isTransactional: boolean;
  /** This says why the tags are those of everything. */
  readonly problem: string | undefined;
}

export function writeTags(plan: Plan, parameters: readonly unknown[], result: Result | undefined): Eviction {
  const tags = new Set<string>();
  const further = new Reach(plan.catalog);
  const written = new Set<Relation>();
  const wholeOf = (relation: Relation) => tableTagsOf(plan.catalog, relation).whole;
  const apply = (change: Change, depth: number) => {
    written.add(change.relation);
    if (depth > LONGEST_CASCADE || !publish(plan, change, tags)) tags.add(wholeOf(change.relation));
    if (depth > LONGEST_CASCADE || !change.columns) return further.write(change.relation, change.verb);
    for (const cascade of cascadesOf(plan, change)) {
      further.fire(cascade.relation, cascade.verb);
      if (knowsAnyKey(cascade)) apply(cascade, depth + 1);
      else further.write(cascade.relation, cascade.verb);
    }
  };
  for (const write of plan.writes) for (const change of changesOf(plan, write, parameters, result)) apply(change, 0);
  for (const relation of [...plan.reach.writes.keys(), ...further.writes.keys()]) {
    written.add(relation);
    tags.add(wholeOf(relation));
  }
  const problem = plan.reach.unknownWrite ?? further.unknownWrite;
  if (plan.statement.changesSchema) return everything(plan, undefined);
  if (problem !== undefined) return everything(plan, problem);
  const relations = [...written];
  const isTransactional = relations.every(({ tables }) => tables[0]!.isTransactional);
  return { tags, tables: relations.map(wholeOf), isTransactional, problem };
}

export function everything({ catalog }: Plan, problem: string | undefined): Eviction {
  return { tags: new Set([TRACKED]), tables: [TRACKED], isTransactional: catalog.dialect === 'postgres', problem };
}

function known(key: Pick<Key, 'columns'>, knowledge: Knowledge): string[] | undefined {
  for (const patterns of knowledge) {
    const values = valuesOf(key, patterns);
    if (values) return values;
  }
  return undefined;
}

const knowsAnyKey = ({ relation, before }: Change) => relation.keys.some((key) => known(key, before));

/** The result is false if the change may be to any row. */
function publish({ catalog }: Plan, change: Change, tags: Set<string>): boolean {
  const { relation, verb, before, after, columns } = change;
  const by = verb === 'insert' ? undefined : relation.keys.find((key) => known(key, before));
  if (!columns || (verb !== 'insert' && !by)) return false;
  const touched = by && known(by, before);
  const names = tableTagsOf(catalog, relation);
  for (const tag of names.ofEveryWrite) tags.add(tag);
  for (const key of [...relation.keys, undefined]) {
    const events = names.eventsOf(key);
    const moves = verb === 'update' && !!key?.columns.some((column) => columns.includes(column));
    const old = key && by && known(key, before);
    const arrives = verb === 'insert' || moves;
    const fresh = key && arrives ? known(key, after) : undefined;
    if (old ?? fresh) addWithValues(tags.add(events.rows), events.rows, [...(old ?? []), ...(fresh ?? [])]);
    if (arrives && !fresh) tags.add(events.enter);
    if (!by || old) continue;
    addWithValues(tags.add(events.touch(by)), events.touch(by), touched);
    if (verb === 'delete' || moves) tags.add(events.leave);
    else for (const column of columns) tags.add(events.set(column));
  }
  return true;
}

/** The rows that refer to changed ones are known by the values that they refer to. */
function cascadesOf({ catalog }: Plan, { relation, verb, before, columns }: Change): Change[] {
  return relation.referrers.flatMap(({ relation: referrer, key }): Change[] => {
    const changesTarget = verb === 'update' && key.targetColumns.some((column) => columns!.includes(column));
    const action = verb === 'delete' ? key.onDelete : changesTarget ? key.onUpdate : undefined;
    if (!action) return [];
    const isAlike = (column: string, at: number) =>
      referrer.columns.get(column)?.type?.domain === relation.columns.get(key.targetColumns[at]!)?.type?.domain;
    const rows = before
      .filter((patterns) => key.columns.every(isAlike) && valuesOf({ columns: key.targetColumns }, patterns))
      .map((patterns) =>
        patterns.map((row) => new Map(key.columns.map((name, at) => [name, row.get(key.targetColumns[at]!)!]))),
      );
    if (action === 'update') return [updateOf(catalog, referrer, rows, key.columns, [])];
    return [{ relation: referrer, verb: 'delete', before: rows, after: [], columns: [] }];
  });
}
