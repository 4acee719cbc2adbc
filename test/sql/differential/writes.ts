import { VALUES } from './column-types';
import { filter, link, neighbour, pin, where } from './conditions';
import type { Draft, Source } from './draft';
import { lookup, scalar } from './subqueries';
import { alike, type Column, type Relation, writable } from './tables';

/** Gives one statement that writes rows. It may well break a constraint, or match no row. */
export function generateWrite(draft: Draft, relation = draft.relation(({ readOnly }) => !readOnly)): string {
  const { random, isPostgres, world } = draft;
  return random.weighted(
    [40, () => update(draft, relation)],
    [24, () => insert(draft, relation) + returning(draft, relation)],
    [relation.uniques.length > 0 && 10, () => upsert(draft, relation)],
    [7, () => remove(draft, relation)],
    [4, () => joinedWrite(draft, relation)],
    [isPostgres && 2, () => writingCte(draft, relation)],
    [isPostgres && 2, () => merge(draft, relation)],
    [isPostgres && 0.5, () => `EXPLAIN ANALYZE ${update(draft, relation)}`],
    [!isPostgres && 0.5, () => `ANALYZE ${update(draft, relation)}`],
    [world.hasFunctions && 3, () => `${random.pick(['SELECT bump', 'CALL shift'])}(${draft.nth()})`],
  );
}

function newValue(draft: Draft, column: Column): string {
  const { random } = draft;
  if (!column.required && random.chance(0.1)) return random.chance(draft.binds) ? draft.bind(null) : 'NULL';
  if (column.filled === 'serial' && !draft.isPostgres && random.chance(0.15)) return random.pick(['NULL', '0']);
  if (column.filled && random.chance(0.1)) return 'DEFAULT';
  // A row's own keys must be free, while those that it refers to must be taken.
  return draft.value(column, ['id', 'code'].includes(column.name) ? random.int(1, VALUES) : random.int(1, 4));
}

/** `qualifies` says whether the assigned names carry the alias, which only MariaDB allows. */
function assignments(draft: Draft, target: Source, from = target, qualifies = false): string {
  const { random } = draft;
  const all = writable(target.relation);
  const columns = random.weighted(
    [6, () => [random.pick(all.filter(({ isKey }) => !isKey))]],
    [3, () => [random.pick(all.filter(({ isKey }) => isKey))]],
    [2, () => random.some(all, 2, 3)],
  );
  if (draft.isPostgres && columns.length > 1 && random.chance(0.3))
    return `(${draft.names(columns)}) = (${columns.map((column) => newValue(draft, column)).join(', ')})`;
  const assign = (column: Column) => {
    const twins = alike(from.relation, column);
    const isNumber = column.type.family === 'number';
    const value = random.weighted(
      [10, () => newValue(draft, column)],
      [
        isNumber && 2,
        () => random.pick([`${draft.column(target, column)} % 4 + 1`, `1 + ${draft.column(target, column)}`]),
      ],
      [twins.length > 0 && (from === target ? 1 : 15), () => draft.column(from, random.pick(twins))],
      [isNumber && !!target.alias && target === from && 2, () => scalar(draft, target)],
    );
    return `${qualifies ? draft.column(target, column) : draft.name(column)} = ${value}`;
  };
  return columns.map(assign).join(', ');
}

function chosenRows(draft: Draft, target: Source): string {
  const conditions = draft.random.weighted<string[]>(
    [20, () => [pin(draft, target)]],
    [4, () => draft.random.shuffle([pin(draft, target), filter(draft, target)])],
    [2, () => [filter(draft, target)]],
    [!!target.alias && 4, () => [lookup(draft, target)]],
    [0.3, () => []],
  );
  return where(conditions) + (draft.isPostgres ? '' : draft.random.maybe(0.05, ' ORDER BY n LIMIT 1'));
}

function returning(draft: Draft, relation: Relation, alias?: string): string {
  const { random } = draft;
  const some = (count: number) =>
    random.some(relation.columns, 1, count).map((column) => draft.column({ relation, alias }, column));
  const list = random.weighted(
    [3, () => '*'],
    [3, () => some(4).join(', ')],
    [2, () => draft.column({ relation, alias }, relation.columns[0]!)],
    [1, () => `${some(1)[0]} AS id`],
  );
  return random.maybe(0.4, ` RETURNING ${list}`);
}

function update(draft: Draft, relation: Relation): string {
  const target: Source = draft.random.chance(0.25) ? draft.source(relation) : { relation };
  const text = `${draft.table(target)} SET ${assignments(draft, target)}${chosenRows(draft, target)}`;
  if (draft.isPostgres) return `UPDATE ${text}${returning(draft, relation)}`;
  return `UPDATE ${draft.random.maybe(0.07, 'IGNORE ')}${text}`;
}

function remove(draft: Draft, relation: Relation): string {
  const target = { relation, alias: draft.random.chance(0.25) ? relation.name : undefined };
  return `DELETE FROM ${draft.table({ relation })}${chosenRows(draft, target)}${returning(draft, relation)}`;
}

function insert(draft: Draft, relation: Relation, verb = 'INSERT'): string {
  const { random, isPostgres } = draft;
  const isGiven = ({ filled, required }: Column) => random.chance(filled ? 0.5 : required ? 1 : 0.85);
  const columns = random.shuffle(writable(relation).filter((column) => column.name === 'n' || isGiven(column)));
  const value = (column: Column) => (column.filled === 'generated' ? 'DEFAULT' : newValue(draft, column));
  const tuples = (list: Column[]) =>
    random.times(1, random.pick([1, 1, 3]), () => `(${list.map(value).join(', ')})`).join(', ');
  const selected = () => {
    const source = draft.source();
    const item = (column: Column) => {
      const twins = alike(source.relation, column);
      if (twins.length > 0 && random.chance(0.5)) return draft.column(source, random.pick(twins));
      return draft.literal(draft.datum(column.type));
    };
    return `SELECT ${columns.map(item).join(', ')} FROM ${draft.table(source)} WHERE ${pin(draft, source)}`;
  };
  const rest = random.weighted(
    [14, () => `(${draft.names(columns)}) VALUES ${tuples(columns)}`],
    [3, () => `VALUES ${tuples(relation.columns)}`],
    [2, () => `(${draft.names(columns)}) ${selected()}`],
    [0.5, () => (isPostgres ? 'DEFAULT VALUES' : '() VALUES ()')],
    [!isPostgres && 2, () => `SET ${columns.map((column) => `${draft.name(column)} = ${value(column)}`).join(', ')}`],
  );
  return `${verb} INTO ${draft.table({ relation })} ${rest}`;
}

function upsert(draft: Draft, relation: Relation): string {
  const { random } = draft;
  const target = { relation, alias: relation.name };
  const end = returning(draft, relation);
  if (draft.isPostgres) {
    const set = assignments(draft, target, { relation, alias: 'excluded' });
    const action = `(${draft.names(random.pick(relation.uniques))}) DO UPDATE SET ${set}`;
    return `${insert(draft, relation)} ON CONFLICT ${random.chance(0.75) ? action : 'DO NOTHING'}${end}`;
  }
  if (random.chance(0.5)) return insert(draft, relation, random.pick(['REPLACE', 'INSERT IGNORE'])) + end;
  const name = draft.name(random.pick(writable(relation)));
  const set = random.chance(0.5) ? `${name} = VALUES(${name})` : assignments(draft, target);
  return `${insert(draft, relation)} ON DUPLICATE KEY UPDATE ${set}${end}`;
}

function joinedWrite(draft: Draft, relation: Relation): string {
  const { random } = draft;
  const target = draft.source(relation);
  const other = neighbour(draft, target);
  const [first, second, on] = [draft.table(target), draft.table(other), link(draft, target, other)];
  const chosen = pin(draft, random.pick([target, other]));
  const deletes = random.chance(0.25);
  if (draft.isPostgres) {
    const start = deletes
      ? `DELETE FROM ${first} USING`
      : `UPDATE ${first} SET ${assignments(draft, target, other)} FROM`;
    return `${start} ${second} WHERE ${on} AND ${chosen}${returning(
      draft,
      ...random.pick<[Relation, string]>([
        [relation, target.alias],
        [other.relation, other.alias],
      ]),
    )}`;
  }
  const joined = `${first} ${random.maybe(0.3, 'LEFT ')}JOIN ${second} ON ${on}`;
  const written = random.some([target, other], 1, 2);
  if (deletes) return `DELETE ${written.map(({ alias }) => alias).join(', ')} FROM ${joined} WHERE ${chosen}`;
  const sets = written.map((source) => assignments(draft, source, source === target ? other : target, true));
  return `UPDATE ${joined} SET ${sets.join(', ')} WHERE ${chosen}`;
}

function writingCte(draft: Draft, relation: Relation): string {
  const inner = draft.random
    .pick([update, update, insert, remove])(draft, relation)
    .replace(/ RETURNING .*|$/, ' RETURNING *');
  const outer = draft.random.chance(0.5) ? 'SELECT * FROM w' : update(draft, draft.random.pick(draft.world.tables));
  return `WITH w AS (${inner}) ${outer}`;
}

function merge(draft: Draft, relation: Relation): string {
  const target = draft.source(relation);
  const other = neighbour(draft, target);
  const columns = writable(relation);
  const matched = draft.random.chance(0.8) ? `UPDATE SET ${assignments(draft, target, other)}` : 'DELETE';
  const inserted = `INSERT (${draft.names(columns)}) VALUES (${columns.map((column) => newValue(draft, column)).join(', ')})`;
  return (
    `MERGE INTO ${draft.table(target)} USING ${draft.table(other)} ON ${link(draft, target, other)} ` +
    `WHEN MATCHED AND ${pin(draft, other)} THEN ${matched} WHEN NOT MATCHED AND ${pin(draft, other)} THEN ${inserted}`
  );
}
