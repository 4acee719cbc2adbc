import { bound, filter, link, neighbour, pin, where } from './conditions';
import type { Draft, Source } from './draft';
import { alike, type Column, type Relation } from './tables';

/** Rows that tie in this order are the same, so LIMIT has only one right answer. */
export function totalOrder(draft: Draft, sources: Source[]): string[] {
  const exact = (name: string) => (draft.isPostgres ? `${name}::text COLLATE "C"` : `BINARY ${name}`);
  return sources.flatMap((source) => {
    const { identity, columns } = source.relation;
    if (identity) return identity.map((column) => draft.column(source, column) + draft.random.maybe(0.2, ' DESC'));
    return columns.map((column) => exact(draft.column(source, column)));
  });
}

export const numbers = ({ relation }: Source) => relation.columns.filter(({ type }) => type.family === 'number');

export function firstRows(draft: Draft, source: Source, count: number): string {
  const lead = draft.random.some(source.relation.columns, 0, 1).map((column) => draft.column(source, column));
  return ` ORDER BY ${[...lead, ...totalOrder(draft, [source])].join(', ')} LIMIT ${count}`;
}

function fromRelated(draft: Draft, outer: Source, inner: Source): string {
  const { random } = draft;
  const conditions = [random.chance(0.85) ? link(draft, outer, inner) : pin(draft, inner)];
  // A name without an alias belongs to the innermost table that has it.
  if (random.chance(0.35)) conditions.push(filter(draft, random.chance(0.3) ? { relation: inner.relation } : inner));
  if (random.chance(0.1)) conditions.push(pin(draft, outer));
  if (random.chance(0.85)) return `FROM ${draft.table(inner)}${where(conditions)}`;
  const third = neighbour(draft, inner);
  const join = `${random.maybe(0.4, 'LEFT ')}JOIN ${draft.table(third)} ON ${link(draft, inner, third)}`;
  return `FROM ${draft.table(inner)} ${join} WHERE ${link(draft, outer, inner)}`;
}

/** Gives a subquery whose value is one number, and which mostly depends on the outer row. */
export function scalar(draft: Draft, outer: Source): string {
  const { random, world } = draft;
  const inner = neighbour(draft, outer);
  const number = draft.column(inner, random.pick(numbers(inner)));
  const from = () => fromRelated(draft, outer, inner);
  return random.weighted(
    [4, () => `(SELECT count(*) ${from()})`],
    [3, () => `(SELECT ${random.pick(['sum', 'max', 'min', 'count'])}(${number}) ${from()})`],
    [3, () => `(SELECT ${number} ${from()}${firstRows(draft, inner, 1)})`],
    [2, () => `CASE WHEN EXISTS (SELECT 1 ${from()}) THEN 1 ELSE 0 END`],
    [world.hasFunctions && 2, () => `tally(${draft.nth()})`],
  );
}

/** Gives a condition on the outer row that reads another table. */
export function lookup(draft: Draft, outer: Source): string {
  const { random } = draft;
  const inner = neighbour(draft, outer);
  const not = random.maybe(0.35, 'NOT ');
  const column = random.pick(outer.relation.columns.filter((column) => alike(inner.relation, column).length > 0));
  const members = () => {
    const condition = random.chance(0.6) ? pin(draft, inner) : filter(draft, inner);
    return `SELECT ${draft.column(inner, random.pick(alike(inner.relation, column)))} FROM ${draft.table(inner)} WHERE ${condition}`;
  };
  return random.weighted(
    [3, () => `${not}EXISTS (SELECT ${random.pick(['1', '*'])} ${fromRelated(draft, outer, inner)})`],
    [3, () => `${draft.column(outer, column)} ${not}IN (${members()})`],
    [2, () => `${scalar(draft, outer)} ${random.pick(['>', '=', '<'])} ${random.int(0, 2)}`],
  );
}

/**
 * Gives the body of a view, a derived table or a CTE, and the relation that it makes. That relation has the columns of
 * its table, though two of them may have swapped names.
 */
export function derive(draft: Draft, name: string, outer?: Source): { sql: string; relation: Relation } {
  const { random } = draft;
  const inner = draft.source(random.pick(draft.world.tables));
  const { columns } = inner.relation;
  const one = random.pick(columns);
  const other = random.chance(0.3) ? random.pick(columns.filter(({ type }) => type === one.type)) : one;
  const swap = (column: Column) => (column === one ? other : column === other ? one : column);
  const renamed = columns.map((column) => `${draft.column(inner, swap(column))} AS ${draft.name(column)}`);
  const list = one === other && random.chance(0.5) ? '*' : renamed.join(', ');

  const conditions = random.weighted<string[]>(
    [2, () => []],
    [3, () => [filter(draft, inner)]],
    [2, () => [bound(draft, inner, random.pick(columns))]],
    [1, () => [lookup(draft, inner)]],
  );
  if (outer) conditions.push(link(draft, outer, inner));
  const limit = random.chance(0.25) ? firstRows(draft, inner, random.int(1, 3)) : '';
  return {
    sql: `SELECT ${list} FROM ${draft.table(inner)}${where(conditions)}${limit}`,
    relation: { ...inner.relation, name, schema: '', identity: inner.relation.identity?.map(swap), readOnly: !!limit },
  };
}
