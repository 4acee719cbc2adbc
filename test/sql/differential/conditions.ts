import { INT } from './column-types';
import type { Draft, Source } from './draft';
import { alike, type Column } from './tables';

/** Holds the column to a few values, or only looks as if it did. */
export function bound(draft: Draft, source: Source, column: Column): string {
  const { random, isPostgres, binds, world } = draft;
  const name = draft.column(source, column);
  const value = () => draft.value(column);
  const list = () => random.times(1, 3, value).join(', ');
  const array = () => draft.bind(random.times(1, 3, () => draft.datum(column.type)));
  return random.weighted(
    [30, () => `${name} = ${value()}`],
    [2, () => `${value()} = ${name}`],
    [2, () => `((${name} = ${value()}))`],
    [6, () => `${name} IN (${list()})`],
    [isPostgres && binds > 0 && 3, () => `${name} = ANY(${array()})`],
    [world.interpolates && binds > 0 && 2, () => `${name} IN (${array()})`],
    [2, () => `(${name} = ${value()} OR ${name} = ${value()})`],
    [1, () => `${name} ${isPostgres ? 'IS NOT DISTINCT FROM' : '<=>'} ${random.chance(0.5) ? value() : 'NULL'}`],
    [4, () => nearlyBound(draft, source, column)],
  );
}

function nearlyBound(draft: Draft, source: Source, column: Column): string {
  const { random, isPostgres, binds } = draft;
  const name = draft.column(source, column);
  const value = () => draft.value(column);
  const other = () => filter(draft, source);
  const twin = () => draft.column(source, random.pick(alike(source.relation, column)));
  return random.weighted(
    [2, () => `${name} = ${value()} OR ${other()}`],
    [1, () => `(${other()} OR ${other()} AND ${name} = ${value()})`],
    [1, () => `NOT ${name} = ${value()}`],
    [1, () => `NOT (${other()} AND ${name} = ${value()})`],
    [1, () => `${name} NOT IN (${value()}, ${value()})`],
    [1, () => `${name} IN (${value()}, ${twin()})`],
    [1, () => `(${name} = ${value()}) IS NOT TRUE`],
    [1, () => `${name} = ${value()} IS FALSE`],
    [1, () => `${name} IN (${value()}) = false`],
    [1, () => `${name} BETWEEN ${value()} AND ${value()}`],
    [1, () => `CASE WHEN ${other()} AND ${name} = ${value()} AND 1=1 THEN false ELSE true END`],
    [1, () => `${name} IS NULL`],
    [1, () => `/* ${draft.name(column)} = 1 AND */ ${other()}`],
    [column.type.family === 'number', () => `1 + ${name} = ${value()}`],
    [isPostgres && binds > 0, () => `${name} <> ALL(${draft.bind([draft.datum(column.type)])})`],
    [!isPostgres, () => `${name} = ${value()} ${random.pick(['XOR', '||'])} ${other()}`],
    [!isPostgres && column.type === INT, () => `${draft.value({ type: INT })} BETWEEN 0 AND ${name} = ${value()}`],
  );
}

/** Picks rows by a whole unique key, or by some key column. */
export function pin(draft: Draft, source: Source): string {
  const { random } = draft;
  const { columns, uniques } = source.relation;
  const keys = columns.filter(({ isKey }) => isKey);
  const each = (key: Column[]) => key.map((column) => bound(draft, source, column)).join(' AND ');
  const tuples = (key: Column[]) => {
    const rows = random.times(1, 3, () => `(${key.map((column) => draft.value(column)).join(', ')})`);
    const names = `(${key.map((column) => draft.column(source, column)).join(', ')})`;
    return random.chance(0.7) ? `${names} IN (${rows.join(', ')})` : `${names} = ${rows[0]}`;
  };
  return random.weighted(
    [uniques.length > 0 && 10, () => each(uniques[0]!)],
    [uniques.length > 0 && 4, () => each(random.pick(uniques))],
    [keys.length > 0 && 7, () => each([random.pick(keys)])],
    [
      keys.length > 1,
      () =>
        `(${random
          .some(keys, 2, 2)
          .map((key) => bound(draft, source, key))
          .join(' OR ')})`,
    ],
    [1, () => tuples(random.some(keys.length > 1 ? keys : columns, 2, 2))],
  );
}

/** Lets many rows through, mostly by a column that is no key. */
export function filter(draft: Draft, source: Source): string {
  const { random } = draft;
  const { columns } = source.relation;
  const plain = columns.filter(({ isKey }) => !isKey);
  const column = random.pick(plain.length > 0 && random.chance(0.85) ? plain : columns);
  const name = draft.column(source, column);
  return random.weighted(
    [10, () => `${name} ${random.pick(['=', '<>', '<>', '<', '>', '<=', '>='])} ${draft.value(column)}`],
    [2, () => `${name} IS ${random.maybe(0.6, 'NOT ')}NULL`],
    [1, () => `${name} BETWEEN ${draft.value(column, 2)} AND ${draft.value(column, 4)}`],
    [1, () => `COALESCE(${name}, ${draft.value(column)}) <> ${draft.value(column)}`],
    [1, () => `${name} <> ${draft.column(source, random.pick(alike(source.relation, column)))}`],
  );
}

/** Relates two mentions, by a foreign key where there is one. */
export function link(draft: Draft, left: Source, right: Source): string {
  const { random } = draft;
  const equal = (...sides: string[]) => random.shuffle(sides).join(random.chance(0.96) ? ' = ' : ' < ');
  const declared = [
    [left, right],
    [right, left],
  ].flatMap(([child, parent]) =>
    child!.relation.foreignKeys
      .filter((key) => key.parent.name === parent!.relation.name)
      .map((key) =>
        key.columns.map((column, at) => [draft.column(child!, column), draft.column(parent!, key.references[at]!)]),
      ),
  );
  if (declared.length > 0 && random.chance(0.8)) {
    const pairs = random.pick(declared).slice(0, random.chance(0.85) ? undefined : 1);
    return pairs.map((pair) => equal(...pair)).join(' AND ');
  }
  const pairs = left.relation.columns.flatMap((one) =>
    alike(right.relation, one).map((other) => [one, other] as const),
  );
  const keyed = pairs.filter(([one, other]) => one.isKey || other.isKey);
  const [one, other] = random.pick(keyed.length > 0 && random.chance(0.8) ? keyed : pairs);
  return equal(draft.column(left, one), draft.column(right, other));
}

/** Gives a mention of a relation that a foreign key ties to `source`, more often than not. */
export function neighbour(draft: Draft, { relation }: Source): Required<Source> {
  const parents = relation.foreignKeys.map(({ parent }) => parent);
  const children = draft.world.tables.filter((table) => table.foreignKeys.some(({ parent }) => parent === relation));
  const near = [...parents, ...children];
  return draft.source(near.length > 0 && draft.random.chance(0.75) ? draft.random.pick(near) : undefined);
}

export const where = (conditions: string[]) => (conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '');
