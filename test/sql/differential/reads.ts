import { filter, link, pin, where } from './conditions';
import { Draft, type Source, type Statement, type World } from './draft';
import { generateFrom } from './joins';
import { listing } from './listings';
import { derive, lookup, numbers, scalar, totalOrder } from './subqueries';
import type { Column } from './tables';

/** Each read has one right answer, but for the order of the rows of one that is not `ordered`. */
export interface Read extends Statement {
  ordered: boolean;
}

type Text = [sql: string, ordered: boolean];

export function generateRead(world: World): Read {
  const draft = new Draft(world);
  const [sql, ordered] = world.random.weighted<Text>(
    [30, () => rows(draft)],
    [30, () => listing(draft)],
    [5, () => groups(draft)],
    [1.5, () => distinct(draft)],
    [1.5, () => setOperation(draft)],
    [0.5, () => shadowed(draft)],
    [0.5, () => recursive(draft)],
    [1, () => wrapped(draft)],
    [world.hasFunctions, () => [`SELECT tally(${draft.nth()}) AS total`, false]],
  );
  return { ...draft.finish(sql), ordered, rowsAsArrays: world.random.chance(0.2) };
}

/** Gives FROM and WHERE. */
function body(draft: Draft) {
  const { random } = draft;
  const { prefix, sql, sources, conditions } = generateFrom(draft);
  const any = () => random.pick(sources);
  // The columns of a lone table need no alias.
  const loose = (source: Source) =>
    sources.length === 1 && random.chance(0.5) ? { relation: source.relation } : source;
  if (random.chance(0.7)) conditions.push(pin(draft, loose(random.chance(0.7) ? sources[0]! : any())));
  if (random.chance(0.08)) conditions.push(pin(draft, any()));
  if (random.chance(0.35)) conditions.push(filter(draft, loose(any())));
  if (random.chance(0.1)) conditions.push(lookup(draft, any()));
  if (random.chance(0.03)) conditions.push('1=1');
  if (sources.length > 1) {
    const last = sources.at(-1)!;
    if (random.chance(0.08)) conditions.push(`${draft.column(last, last.relation.columns[0]!)} IS NULL`);
    if (random.chance(0.04)) conditions.push(link(draft, sources[0]!, last));
  }
  const pickColumn = (wanted: (column: Column) => unknown = () => true) => {
    const source = any();
    return draft.column(loose(source), random.pick(source.relation.columns.filter(wanted)));
  };
  return { prefix, sql: `FROM ${sql}${where(random.shuffle(conditions))}`, sources, any, pickColumn };
}

const isNumber = ({ type }: Column) => type.family === 'number';
const isExact = ({ type }: Column) => !type.folds;

function page(draft: Draft): string {
  const { random, binds } = draft;
  const count = (most: number) => (random.chance(binds) ? draft.bind(random.int(1, most)) : random.int(1, most));
  return random.chance(0.75) ? ` LIMIT ${count(3)}${random.chance(0.25) ? ` OFFSET ${count(2)}` : ''}` : '';
}

function rows(draft: Draft): Text {
  const { random, isPostgres } = draft;
  const { prefix, sql, sources, any, pickColumn } = body(draft);
  const listed = (source: Source) => {
    const { columns } = source.relation;
    const chosen = columns.filter(({ isKey }) => random.chance(isKey ? 0.8 : 0.5));
    const labels = random.chance(0.5);
    return chosen.map((column) => draft.column(source, column) + (labels ? ` AS ${source.alias}_${column.name}` : ''));
  };
  const list = random.chance(0.2)
    ? ['*']
    : sources.flatMap((source) => (random.chance(0.25) ? [`${source.alias}.*`] : listed(source)));
  const extra = () =>
    random.weighted(
      [6, () => scalar(draft, any())],
      [3, () => pickColumn()],
      [1, () => `${pickColumn(isNumber)} + 1`],
      [1, () => `COALESCE(${pickColumn(isNumber)}, 1)`],
      [1, () => `CASE WHEN ${pin(draft, any())} THEN ${pickColumn()} END`],
      [1, () => `row_number() OVER (ORDER BY ${[pickColumn(), ...totalOrder(draft, sources)].join(', ')})`],
      [
        1,
        () =>
          `${random.pick(['count', 'sum'])}(${pickColumn(isNumber)}) OVER (${random.maybe(0.5, `PARTITION BY ${pickColumn()}`)})`,
      ],
      [isPostgres && 0.5, () => `to_json(${any().alias}${random.maybe(0.5, '.*')})`],
    );
  // This label makes any value look like a key, and hides the real key in a row that is an object.
  if (list.length === 0 || random.chance(0.35)) list.push(`${extra()} AS ${random.pick(['x', 'x', 'x', 'id'])}`);
  if (random.chance(0.5)) return [`${prefix}SELECT ${list.join(', ')} ${sql}`, false];

  const labelled = (label: string) => (
    list.push(`${random.chance(0.7) ? pickColumn() : scalar(draft, any())} AS ${label}`),
    label
  );
  const lead = random.weighted<string[]>(
    [3, () => []],
    [6, () => [pickColumn()]],
    [2, () => [labelled('y')]],
    [2, () => [String(random.int(1, list.length))]],
    [1, () => [scalar(draft, any())]],
  );
  const order = [...lead.map((term) => term + random.maybe(0.4, ' DESC')), ...totalOrder(draft, sources)];
  return [`${prefix}SELECT ${list.join(', ')} ${sql} ORDER BY ${order.join(', ')}${page(draft)}`, true];
}

function groups(draft: Draft): Text {
  const { random, isPostgres } = draft;
  const { prefix, sql, any, pickColumn } = body(draft);
  const aggregate = () =>
    random.chance(0.4) ? 'count(*)' : `${random.pick(['sum', 'max', 'min', 'count'])}(${pickColumn(isNumber)})`;
  if (random.chance(0.35)) return [`${prefix}SELECT ${aggregate()} AS x ${sql}`, false];

  const source = any();
  const exact = source.relation.columns.filter(isExact);
  const key = draft.column(
    source,
    random.pick(exact.filter(({ isKey }) => isKey || random.chance(0.3)).concat(exact[0]!)),
  );
  const by = random.chance(0.8) ? key : '1';
  const start = `${prefix}SELECT ${key}, ${aggregate()} AS x ${sql} GROUP BY`;
  if (random.chance(0.07)) return [`${start} ${isPostgres ? `ROLLUP (${key})` : `${key} WITH ROLLUP`}`, false];
  const grouped = `${start} ${by}${random.chance(0.3) ? ` HAVING ${aggregate()} ${random.pick(['>', '=', '<='])} ${random.int(1, 2)}` : ''}`;
  if (random.chance(0.5)) return [grouped, false];
  return [`${grouped} ORDER BY ${random.pick(['x DESC, 1', '2, 1', '1'])}${page(draft)}`, true];
}

function distinct(draft: Draft): Text {
  const { prefix, sql, sources, pickColumn } = body(draft);
  if (draft.isPostgres && draft.random.chance(0.4)) {
    const on = pickColumn();
    return [
      `${prefix}SELECT DISTINCT ON (${on}) * ${sql} ORDER BY ${[on, ...totalOrder(draft, sources)].join(', ')}`,
      true,
    ];
  }
  const text = `${prefix}SELECT DISTINCT ${pickColumn(isExact)} AS x, ${pickColumn(isExact)} AS y ${sql}`;
  return draft.random.chance(0.5) ? [text, false] : [`${text} ORDER BY 1, 2 LIMIT 2`, true];
}

function setOperation(draft: Draft): Text {
  const { random } = draft;
  const branch = () => {
    const source = draft.source();
    const [first, any] = [numbers(source)[0]!, random.pick(numbers(source))].map((column) =>
      draft.column(source, column),
    );
    return `SELECT ${first}, ${any} AS x FROM ${draft.table(source)} WHERE ${random.pick([pin, pin, filter])(draft, source)}`;
  };
  const text = `${branch()} ${random.pick(['UNION', 'UNION ALL', 'UNION ALL', 'EXCEPT', 'INTERSECT'])} ${branch()}`;
  return random.chance(0.6) ? [text, false] : [`${text} ORDER BY 2, 1 LIMIT 2`, true];
}

function wrapped(draft: Draft): Text {
  const { prefix, sql } = body(draft);
  return [`${prefix}SELECT ${draft.random.pick([`(SELECT count(*) ${sql})`, `EXISTS (SELECT 1 ${sql})`])} AS x`, false];
}

/** A CTE takes the name of a table. */
function shadowed(draft: Draft): Text {
  const { sql, relation } = derive(draft, draft.random.pick(draft.world.tables).name);
  return [`WITH ${relation.name} AS (${sql}) SELECT * FROM ${relation.name} WHERE ${pin(draft, { relation })}`, false];
}

function recursive(draft: Draft): Text {
  const { relation } = draft.source();
  const [start, next] = [draft.source(relation), draft.source(relation)];
  const first = `SELECT ${start.alias}.*, 0 AS depth FROM ${draft.table(start)} WHERE ${pin(draft, start)}`;
  const rest = `SELECT ${next.alias}.*, depth + 1 FROM r JOIN ${draft.table(next)} ON ${link(draft, { relation, alias: 'r' }, next)}`;
  return [`WITH RECURSIVE r AS (${first} UNION ALL ${rest} WHERE depth < 2) SELECT * FROM r`, false];
}
