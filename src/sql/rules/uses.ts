import type { Catalog } from '../catalog/catalog';
import type { RoutineRow } from '../catalog/description';
import { lastPart } from '../parse/tokens';
import type { Block, Clause, Condition, Place, Source, Statement } from '../parse/tree';
import type { KeyColumn, Names } from './names';

/** This says how a query uses the columns of one source. `'*'` stands for all of them. */
export class ColumnUse {
  /** These columns only show in the result's rows, or sort a result that has no limit. */
  readonly shown = new Set<string>();
  /** These columns may decide which rows the result has, or go into values that are made of several rows. */
  readonly deciding = new Set<string>();
  /** Only those rows of the source count that have the value of the other column in this one. */
  readonly equalities: { readonly column: string; readonly other: KeyColumn }[] = [];
}

/** This class says what a query's shape means for its sources, whatever its parameters and its result are. */
export class Uses {
  /** The main block has an aggregate, or `GROUP BY`. */
  readonly isGrouped: boolean;
  /** A row of the result may depend on rows of the sources that it does not show, beyond those of its group. */
  readonly mixesRows: boolean;
  /** Nothing filters by what the main block's left joins give, so they only add to the rows that it has without them. */
  readonly leftJoinsOnlyAdd: boolean;
  private readonly bySource = new Map<Source, ColumnUse>();

  constructor(
    { main, calls, references, blocks }: Statement,
    private readonly names: Names,
    catalog: Catalog,
  ) {
    const placesOf = (shape: RoutineRow['shape']) =>
      calls
        .filter(({ name }) => catalog.routinesNamed(lastPart(name))?.some((routine) => routine.shape === shape))
        .map(({ place }) => place);
    const aggregates = placesOf('aggregate');
    this.isGrouped = !!main?.groupBy || aggregates.some(({ block }) => block === main);
    this.mixesRows = !main || main.mixesRows || placesOf('set').some(({ block }) => block === main);
    // Even `count(*)` sees the rows that a left join adds.
    const choosesByAggregate = this.isGrouped && aggregates.some((place) => chooses(clauseOf(place, main), main!));
    let onlyAdd = !this.mixesRows && !main!.hasIrregularJoin && !main!.isNatural && !choosesByAggregate;
    for (const { name, place } of references) {
      const clause = clauseOf(place, main);
      const isShown = place.block === main && !main.isDistinct && this.onlyShows(clause, main);
      const column = name.text === '*' ? '*' : lastPart(name);
      for (const source of names.candidatesFor(name, place.block)) {
        const use = this.of(source);
        const isColumn = !source.renamesColumns && names.relations.get(source)?.columns.has(column);
        (isShown ? use.shown : use.deciding).add(isColumn ? column : '*');
        if (source.isLeftJoined && source.block === main && chooses(clause, main)) onlyAdd = false;
      }
    }
    this.leftJoinsOnlyAdd = onlyAdd;
    // A natural join and a partition's bounds use columns that the statement does not name.
    for (const [source, { hasPartitions, tables }] of names.relations) {
      const isPartition =
        hasPartitions && tables.some(({ name, parents }) => name === source.table!.name && parents.length > 0);
      if (isPartition || source.block.isNatural) this.of(source).deciding.add('*');
    }
    for (const block of blocks) this.addEqualities(block);
  }

  of(source: Source): ColumnUse {
    return this.bySource.get(source) ?? this.bySource.set(source, new ColumnUse()).get(source)!;
  }

  private onlyShows(clause: Clause, main: Block): boolean {
    return clause === 'column' || (clause === 'order' && !main.isLimited && !this.isGrouped && !this.mixesRows);
  }

  private addEqualities(block: Block): void {
    for (const { condition, only } of conditionsOf(block)) {
      for (const { columns } of equalitiesIn(condition)) {
        const [left, right] = columns.map((name) => this.names.keyColumn(name, block));
        if (!left || !right || left.type.domain !== right.type.domain) continue;
        for (const [{ source, name }, other] of [
          [left, right],
          [right, left],
        ] as const) {
          const isRestricted = source.block === block && (only ?? source) === source && source !== other.source;
          if (isRestricted) this.of(source).equalities.push({ column: name, other });
        }
      }
    }
  }
}

/** The list has the conditions that the block's rows must meet. That of a left join holds `only` for its own source. */
export function conditionsOf(block: Block): { condition: Condition | undefined; only?: Source | undefined }[] {
  const joins = block.hasIrregularJoin ? [] : block.sources.filter(({ on }) => on);
  return [
    { condition: block.where },
    ...joins.map((source) => ({ condition: source.on, only: source.isLeftJoined ? source : undefined })),
  ];
}

/** An item of the main block that another clause refers to counts as standing there. */
export function clauseOf({ clause, item }: Place, main: Block | undefined): Clause {
  if (!main) return 'filter';
  // A sort by an expression is made of that expression's columns, which may be many rows'.
  return item?.reusedIn && (clause === 'column' || item.reusedIn === 'filter' || main.isLimited)
    ? item.reusedIn
    : clause;
}

/** The result is true if what stands in this clause can change which rows the result has. */
export function chooses(clause: Clause, main: Block): boolean {
  return clause === 'filter' || (clause === 'order' && main.isLimited);
}

function equalitiesIn(condition: Condition | undefined): (Condition & { kind: 'equal columns' })[] {
  if (condition?.kind === 'and') return condition.parts.flatMap(equalitiesIn);
  return condition?.kind === 'equal columns' ? [condition] : [];
}
