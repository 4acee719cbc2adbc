import { bound, filter, link, neighbour, pin, where } from './conditions';
import type { Draft, Source } from './draft';
import { numbers, scalar, totalOrder } from './subqueries';

/**
 * Gives the kind of read that an application sends, and that the cache follows most finely: a page of one table's rows
 * with their keys, and what hangs on each. Its order names a joined table only where the answer needs that.
 */
export function listing(draft: Draft): [sql: string, ordered: boolean] {
  const { random } = draft;
  const { tables } = draft.world;
  const parents = tables.flatMap(({ foreignKeys }) => foreignKeys.map(({ parent }) => parent));
  const wantsGroups = parents.length > 0 && random.chance(0.3);
  const root = draft.source(random.pick(wantsGroups ? parents : tables));
  const { identity, columns } = root.relation;
  const isGrouped = !!identity && wantsGroups;
  const sources: Source[] = [root];
  const list = shown(draft, root);
  const grouping = isGrouped
    ? columns.filter((column) => identity.includes(column) || (!column.type.folds && random.chance(0.4)))
    : [];
  if (isGrouped) list.splice(0, Infinity, ...grouping.map((column) => draft.column(root, column)));
  const sorted: Source[] = [root];

  const joins = random.times(isGrouped ? 1 : 0, isGrouped && random.chance(0.7) ? 1 : 2, () => {
    const near = random.pick(sources);
    const toOne = random.chance(isGrouped ? 0.1 : 0.6) ? lookUp(draft, near) : undefined;
    const joined = toOne?.source ?? (isGrouped ? child : neighbour)(draft, near);
    const on = [
      toOne?.on ?? link(draft, near, joined),
      ...(random.chance(0.3) ? [filter(draft, random.pick([joined, joined, near]))] : []),
    ];
    const isShown = !isGrouped && random.chance(0.8);
    if (isShown) list.push(...shown(draft, joined));
    // Rows that differ only in a table which is not shown look the same, so their order does not matter.
    if (isShown && !(toOne && (near === root || sorted.includes(near)))) sorted.push(joined);
    sources.push(joined);
    return ` ${random.maybe(0.65, 'LEFT ')}JOIN ${draft.table(joined)} ON ${on.join(' AND ')}`;
  });

  const last = sources.at(-1)!;
  const hasTotal = isGrouped || random.chance(0.3);
  if (isGrouped) list.push(`${aggregate(draft, random.pick([last, ...sources]))} AS x`);
  else if (hasTotal) list.push(`${random.chance(0.9) ? scalar(draft, random.pick(sorted)) : 'count(*) OVER ()'} AS x`);

  const conditions = random.weighted<string[]>(
    [isGrouped ? 15 : 3, () => []],
    [3, () => [pin(draft, root)]],
    [2, () => [bound(draft, root, random.pick(columns.filter(({ isKey }) => isKey)))]],
    [1, () => [pin(draft, last)]],
  );
  if (random.chance(0.35)) conditions.push(filter(draft, random.pick([root, root, last])));
  const groupBy = isGrouped ? ` GROUP BY ${grouping.map((column) => draft.column(root, column)).join(', ')}` : '';
  const having = isGrouped
    ? random.maybe(
        0.4,
        ` HAVING ${aggregate(draft, random.pick(sources))} ${random.pick(['>', '=', '<='])} ${random.int(1, 2)}`,
      )
    : '';
  const sql = `SELECT ${list.join(', ')} FROM ${draft.table(root)}${joins.join('')}${where(conditions)}${groupBy}${having}`;
  if (random.chance(0.25)) return [sql, false];

  const lead = random.weighted<string[]>(
    [2, () => []],
    [4, () => [draft.column(root, random.pick(isGrouped ? grouping : columns))]],
    [hasTotal && 8, () => [random.pick(['x', 'x DESC'])]],
    [!isGrouped, () => [draft.column(last, random.pick(last.relation.columns))]],
  );
  const page = random.maybe(0.8, ` LIMIT ${random.int(1, 3)}${random.maybe(0.3, ` OFFSET ${random.int(0, 2)}`)}`);
  return [`${sql} ORDER BY ${[...lead, ...totalOrder(draft, sorted)].join(', ')}${page}`, true];
}

function child(draft: Draft, near: Source): Source {
  const children = draft.world.tables.filter((table) =>
    table.foreignKeys.some(({ parent }) => parent === near.relation),
  );
  return children.length > 0 ? draft.source(draft.random.pick(children)) : neighbour(draft, near);
}

function aggregate(draft: Draft, source: Source): string {
  const number = draft.column(source, draft.random.pick(numbers(source)));
  return draft.random.pick(['count(*)', 'count(*)', `count(${number})`, `sum(${number})`]);
}

function shown(draft: Draft, source: Source): string[] {
  return source.relation.columns
    .filter(({ name, isKey }) => name === 'id' || draft.random.chance(isKey ? 0.85 : 0.5))
    .map((column) => `${draft.column(source, column)} AS ${source.alias}_${column.name}`);
}

/** Joins a table by its whole primary key, so that at most one of its rows matches. */
function lookUp(draft: Draft, near: Source): { source: Source; on: string } | undefined {
  const ways = draft.world.tables.flatMap((table) => {
    const [key, ...more] = table.identity ?? [];
    return more.length > 0
      ? []
      : near.relation.columns.filter(({ type }) => type === key?.type).map((column) => ({ table, key: key!, column }));
  });
  const keyed = ways.filter(({ column }) => column.isKey);
  if (ways.length === 0) return undefined;
  const { table, key, column } = draft.random.pick(keyed.length > 0 && draft.random.chance(0.85) ? keyed : ways);
  const source = draft.source(table);
  return { source, on: `${draft.column(source, key)} = ${draft.column(near, column)}` };
}
