import type { Key } from '../catalog/relation';
import { NULL } from '../catalog/values';
import type { Block, Source } from '../parse/tree';
import type { KeyColumn } from './names';
import type { ResultKeys } from './result';
import { ANY_ROW, intersect, patternsOf, rowsPassing, valueOf, valuesOf, type Filter, type Patterns } from './rows';
import { chooses, clauseOf, conditionsOf, type Uses } from './uses';

/**
 * A source's bound has every row of its table that could affect one result, now or after any write that leaves the
 * other sources' rows as they are.
 */
export class Bounds {
  /** `OFFSET` skips some rows, which then affect the result without being in it. */
  readonly skipsRows: boolean;
  private readonly patterns = new Map<Source, Patterns>();
  /** Each row of the result has asked for this value in a column of the source. */
  private readonly asked = new Map<Source, { readonly column: string; readonly texts: readonly string[] }>();

  /** `keys` has the result of `main`, if that is known. */
  constructor(
    private readonly uses: Uses,
    private readonly filter: Filter,
    private readonly main: Block | undefined,
    private readonly keys: ResultKeys | undefined,
  ) {
    const offset = main?.offset;
    this.skipsRows = !!offset && (offset === 'unknown' || String(valueOf(offset, filter.parameters)) !== '0');
    const sources = [...filter.names.relations.keys()];
    for (const source of sources) {
      let patterns = ANY_ROW;
      for (const { condition, only = source } of conditionsOf(source.block))
        if (only === source) patterns = intersect(patterns, rowsPassing(condition, source, source.block, filter));
      this.patterns.set(source, patterns);
    }
    while (sources.some((source) => this.followEqualities(source)));
  }

  of(source: Source): Patterns {
    return this.patterns.get(source)!;
  }

  /** Each row of the result has a row of this source. */
  isInEveryRow({ block, isLeftJoined }: Source): boolean {
    const { main, uses } = this;
    return block === main && !isLeftJoined && !main.hasIrregularJoin && (!uses.isGrouped || !!main.groupBy?.length);
  }

  /** The result is true if a row of the source that is not in the result can go with no effect on it. */
  ignoresOtherRows(source: Source): boolean {
    const { main, uses } = this;
    if (source.block !== main || main.hasIrregularJoin || uses.isGrouped || uses.mixesRows || this.skipsRows)
      return false;
    return !source.isLeftJoined || uses.leftJoinsOnlyAdd;
  }

  /** The result is true if the result has a row for each value that bounds a unique key, so no other row can enter. */
  hasEveryRow(source: Source, key: Key, returned: readonly string[] | undefined): boolean {
    if (!key.isUnique || !this.keys || source.block !== this.main) return false;
    const wanted = valuesOf(key, this.of(source))!;
    if (wanted.length === 1 && this.keys.rowCount > 0 && this.isInEveryRow(source)) return true;
    if (!returned) return false;
    const asked = this.asked.get(source);
    if (asked?.column === key.name) return asked.texts.every((text, at) => text === NULL || returned[at] !== NULL);
    // Two values that have one text may be two rows, so the rows are counted.
    return new Set(returned.filter((value) => !value.includes(NULL))).size >= wanted.length;
  }

  /** The result is true if the source's bound has become narrower. */
  private followEqualities(source: Source): boolean {
    for (const { column, other } of this.uses.of(source).equalities) {
      const before = this.of(source);
      if (valuesOf({ columns: [column] }, before)) continue;
      const known = valuesOf({ columns: [other.name] }, this.of(other.source));
      const isOneRow = this.isOneRow(other.source);
      const shown =
        isOneRow || this.hangsOnEachRow(source, other) ? this.keys?.column(other.source, other.name) : undefined;
      const texts = (isOneRow ? shown?.slice(0, 1) : shown) ?? known;
      const after = texts ? intersect(before, patternsOf(column, texts)) : before;
      if (after === before) continue;
      this.patterns.set(source, after);
      if (shown) this.asked.set(source, { column, texts: shown });
      return true;
    }
    return false;
  }

  /** The result is true if the source is looked up for each row of the result, by that row's other column. */
  private hangsOnEachRow(source: Source, other: KeyColumn): boolean {
    const { main } = this;
    if (other.source.block !== main) return false;
    const isGroupedBy = () =>
      main.groupBy?.some((name) => {
        const grouped = this.filter.names.keyColumn(name, main);
        return grouped?.source === other.source && grouped.name === other.name;
      });
    return this.onlyAdds(source, main) && (!this.uses.isGrouped || !!isGroupedBy());
  }

  /** The result is true if a unique key allows the source one row, and the result has that. */
  private isOneRow(source: Source): boolean {
    if (!this.keys?.rowCount || !this.isInEveryRow(source)) return false;
    const patterns = this.of(source);
    const { keys } = this.filter.names.relations.get(source)!;
    return patterns.length === 1 && keys.some((key) => key.isUnique && valuesOf(key, patterns));
  }

  /** The result is true if the source only adds to rows that the result would have without it. */
  private onlyAdds({ block, isLeftJoined }: Source, main: Block): boolean {
    const { uses } = this;
    const clause = block === main ? (isLeftJoined ? 'left join' : 'filter') : clauseOf(block.place!, main);
    if (uses.mixesRows || chooses(clause, main)) return false;
    // A join that adds rows moves those behind it past an offset.
    return (
      clause !== 'left join' || (uses.leftJoinsOnlyAdd && (!this.skipsRows || uses.isGrouped || this.addsNoRows(main)))
    );
  }

  private addsNoRows(main: Block): boolean {
    const joinsOneRow = (source: Source) =>
      this.filter.names.relations
        .get(source)
        ?.keys.some(
          ({ isUnique, name }) => isUnique && this.uses.of(source).equalities.some(({ column }) => column === name),
        );
    return main.sources.every((source) => !source.isLeftJoined || joinsOneRow(source));
  }
}
