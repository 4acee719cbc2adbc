import { textOf } from '../catalog/values';
import { lastPart, type Token } from '../parse/tokens';
import type { Block, Source } from '../parse/tree';
import type { KeyColumn, Names } from './names';
import { MOST_ROWS, type Patterns } from './rows';

/** This is what a driver gave for one command. Each row is a list of values or has them by name. */
export interface Result {
  readonly fields: readonly string[];
  readonly rows: readonly unknown[];
  /** A write has matched this many rows, if the driver tells. */
  readonly count?: number | undefined;
  readonly insertId?: unknown;
}

/** An output is a key column that a result has, at this index or else in the only field of this label. */
export interface Output extends KeyColumn {
  readonly index: number | undefined;
  readonly label: string;
}

const isStar = (name: Token | undefined) => !!name && (name.text === '*' || lastPart(name) === '*');

export function outputsOf(block: Block, names: Names): Output[] {
  const outputs: Output[] = [];
  const hasStar = block.items.some(({ column, label }) => isStar(column) || label === '*');
  block.items.forEach(({ column, label }, index) => {
    if (!column) return;
    if (!isStar(column)) {
      const key = names.keyColumn(column, block);
      if (key) outputs.push({ ...key, index: hasStar ? undefined : index, label: label! });
      return;
    }
    const sources = names.candidatesFor(column, block);
    if (column.text === '*' ? block.mergesColumns : sources.length !== 1 || sources[0]!.alias !== column.parts.at(-2))
      return;
    for (const source of sources.filter(({ renamesColumns }) => !renamesColumns))
      for (const { name, type } of names.relations.get(source)?.columns.values() ?? [])
        if (type) outputs.push({ source, name, type, index: undefined, label: name });
  });
  return outputs;
}

/** This class reads the values of key columns off a result. */
export class ResultKeys {
  private readonly read = new Map<Output, string[] | undefined>();

  constructor(
    private readonly outputs: readonly Output[],
    private readonly result: Result,
  ) {}

  get rowCount(): number {
    return this.result.rows.length;
  }

  /** The list has the column's text for each row. It is `undefined` if the result does not show them all. */
  column(source: Source, name: string): string[] | undefined {
    if (this.rowCount === 0) return [];
    for (const output of this.rowCount > MOST_ROWS ? [] : this.outputs) {
      if (output.source !== source || output.name !== name) continue;
      if (!this.read.has(output)) this.read.set(output, this.textsOf(output));
      if (this.read.get(output)) return this.read.get(output);
    }
    return undefined;
  }

  /** `textsOf` gives a column's texts, and the result has a pattern for each row. */
  patterns(columns: Iterable<string>, textsOf: (column: string) => string[] | undefined): Patterns | undefined {
    if (this.rowCount > MOST_ROWS) return undefined;
    const patterns = this.result.rows.map(() => new Map<string, string>());
    for (const column of columns) textsOf(column)?.forEach((text, at) => patterns[at]!.set(column, text));
    return patterns;
  }

  private textsOf({ index: known, label, type }: Output): string[] | undefined {
    const { fields, rows } = this.result;
    const isIt = (field: string) => field.toLowerCase() === label;
    const index = known ?? fields.findIndex(isIt);
    const field = fields[index];
    if (field === undefined || (known === undefined && fields.findLastIndex(isIt) !== index)) return undefined;
    // Of several fields with one name, an object keeps the last.
    const place = Array.isArray(rows[0]) ? index : fields.lastIndexOf(field) === index ? field : undefined;
    if (place === undefined) return undefined;
    const texts = rows.map((row) => textOf(type, (row as Record<string | number, unknown>)[place]));
    return texts.every((text) => text !== undefined) ? texts : undefined;
  }
}
