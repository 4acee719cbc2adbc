import { filter, link, neighbour, pin } from './conditions';
import type { Draft, Source } from './draft';
import { derive } from './subqueries';

export interface From {
  /** The WITH clause that the statement must start with. It may be empty. */
  prefix: string;
  sql: string;
  sources: Source[];
  /** These belong in WHERE. */
  conditions: string[];
}

export function generateFrom(draft: Draft): From {
  const { random, isPostgres } = draft;
  const count = random.pick([1, 1, 1, 1, 2, 2, 2, 2, 3, 3]);
  const sources: Source[] = [];
  const conditions: string[] = [];
  const ctes: string[] = [];

  const mention = (near?: Source): [Source, string] => {
    const source: Source = near ? neighbour(draft, near) : draft.source();
    const { name } = source.relation;
    const text = random.weighted(
      [24, () => named(source, name)],
      [1, () => `(${derived(source, 'derived')}) ${source.alias}`],
      [1, () => (ctes.push(`w${ctes.length} AS (${derived(source, `w${ctes.length}`)})`), draft.table(source))],
    );
    sources.push(source);
    return [source, text];
  };
  const named = (source: Source, name: string) => {
    // An alias may be the table's own name, or that of another table.
    const alias = random.chance(0.9) ? name : random.pick(draft.world.tables).name;
    if (random.chance(0.3) && !sources.some((taken) => taken.alias === alias)) source.alias = alias;
    return draft.table(source);
  };
  const derived = (source: Source, name: string, outer?: Source) => {
    const { sql, relation } = derive(draft, name, outer);
    source.relation = relation;
    return sql;
  };
  const kind = () =>
    random.pick(['JOIN', 'JOIN', 'INNER JOIN', 'LEFT JOIN', 'LEFT JOIN', 'LEFT OUTER JOIN', 'RIGHT JOIN']);
  const on = (left: Source, right: Source) => {
    const more = random.times(0, random.int(0, 2), () =>
      random.pick([pin, filter])(draft, random.pick([left, right, right])),
    );
    return `ON ${[link(draft, left, right), ...more].join(' AND ')}`;
  };

  let [, sql] = mention();
  while (sources.length < count) {
    const left = random.pick(sources);
    const isLast = sources.length === count - 1;
    const joined = (make: (right: Source, text: string) => string) => () => make(...mention(left));
    sql += random.weighted(
      [20, joined((right, text) => ` ${kind()} ${text} ${on(left, right)}`)],
      [isPostgres, joined((right, text) => ` FULL JOIN ${text} ON ${link(draft, left, right).replaceAll('<', '=')}`)],
      [isLast && 2, joined((right, text) => (conditions.push(link(draft, left, right)), `, ${text}`))],
      [1, joined((right, text) => (conditions.push(link(draft, left, right)), ` CROSS JOIN ${text}`))],
      [
        sources.length === 1 && 1.5,
        joined((right, text) => ` ${kind()} ${text} USING (${shared(draft, left, right)})`),
      ],
      [
        !isLast && 5,
        joined((right, text) => {
          const [third, thirdText] = mention(right);
          return ` ${kind()} (${text} ${kind()} ${thirdText} ${on(right, third)}) ${on(left, right)}`;
        }),
      ],
      [
        isPostgres,
        () => {
          const right = draft.source();
          const body = derived(right, 'lateral', left);
          sources.push(right);
          return ` ${random.maybe(0.5, 'LEFT ')}JOIN LATERAL (${body}) ${right.alias} ON true`;
        },
      ],
    );
  }
  return { prefix: ctes.length > 0 ? `WITH ${ctes.join(', ')} ` : '', sql, sources, conditions };
}

function shared(draft: Draft, left: Source, right: Source): string {
  const both = left.relation.columns.filter((one) =>
    right.relation.columns.some((other) => other.name === one.name && other.type === one.type && !one.type.folds),
  );
  return draft.name(draft.random.pick(both));
}
