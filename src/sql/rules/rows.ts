import type { Key } from '../catalog/relation';
import { textOf, type KeyType } from '../catalog/values';
import type { Block, Condition, Operand, Source } from '../parse/tree';
import type { Names } from './names';

/** A pattern has the texts of some key columns. It stands for every row that has those values. */
export type Pattern = ReadonlyMap<string, string>;

/** Each row that is meant fits one of the patterns. */
export type Patterns = readonly Pattern[];

/** More rows than this are not told apart. */
export const MOST_ROWS = 100;

export const ANY_ROW: Patterns = [new Map()];

/** The list has a key's value in each pattern. It is `undefined` if one of them lacks it. */
export function valuesOf({ columns }: Pick<Key, 'columns'>, patterns: Patterns): string[] | undefined {
  const values: string[] = [];
  for (const pattern of patterns) {
    let value: string | undefined;
    for (const column of columns) {
      const part = pattern.get(column);
      if (part === undefined) return undefined;
      value = value === undefined ? part : `${value},${part}`;
    }
    values.push(value!);
  }
  return values;
}

/** The result stands for the rows that fit both, or for more rows where those would take too many patterns. */
export function intersect(one: Patterns, other: Patterns): Patterns {
  if (one === ANY_ROW) return other;
  if (other === ANY_ROW || one.length * other.length > MOST_ROWS) return one;
  return one.flatMap((first) => other.map((second) => new Map([...second, ...first])));
}

export function patternsOf(column: string, texts: Iterable<string>): Patterns {
  return Array.from(texts, (text) => new Map([[column, text]]));
}

export function valueOf({ token }: Operand, parameters: readonly unknown[]): unknown {
  if (token.kind === 'parameter') return parameters[token.value as number];
  return token.text === 'null' ? null : token.value;
}

export function textOfOperand(type: KeyType, operand: Operand | undefined, parameters: readonly unknown[]) {
  return operand && textOf(type, valueOf(operand, parameters), operand.cast);
}

/** A filter is what the conditions of a statement are evaluated with. */
export interface Filter {
  readonly names: Names;
  readonly parameters: readonly unknown[];
}

/** The result stands for the rows of the source for which the condition may be true. */
export function rowsPassing(condition: Condition | undefined, source: Source, block: Block, filter: Filter): Patterns {
  switch (condition?.kind) {
    case 'and':
      return condition.parts.reduce((rows, part) => intersect(rows, rowsPassing(part, source, block, filter)), ANY_ROW);
    case 'or': {
      if (condition.parts.length > MOST_ROWS) return ANY_ROW;
      const parts = condition.parts.map((part) => rowsPassing(part, source, block, filter));
      const rows = parts.flat();
      return parts.includes(ANY_ROW) || rows.length > MOST_ROWS ? ANY_ROW : rows;
    }
    case 'values':
      return rowsAmong(condition, source, block, filter);
    default:
      return ANY_ROW;
  }
}

function rowsAmong(condition: Condition & { kind: 'values' }, source: Source, block: Block, filter: Filter): Patterns {
  const { names, parameters } = filter;
  const columns = condition.columns.map((name) => names.keyColumn(name, block));
  if (!columns.some((column) => column?.source === source) || condition.rows.length > MOST_ROWS) return ANY_ROW;
  if (condition.isArray) {
    const [operand] = condition.rows[0]!;
    const values = operand && columns.length === 1 && valueOf(operand, parameters);
    if (!Array.isArray(values) || values.length > MOST_ROWS) return ANY_ROW;
    const texts = Array.from(values, (value) => textOf(columns[0]!.type, value, operand!.cast));
    return texts.every((text) => text !== undefined) ? patternsOf(columns[0]!.name, texts) : ANY_ROW;
  }
  return condition.rows.map((operands) => {
    const pattern = new Map<string, string>();
    columns.forEach((column, at) => {
      const text = column?.source === source ? textOfOperand(column.type, operands[at], parameters) : undefined;
      if (text !== undefined) pattern.set(column!.name, text);
    });
    return pattern;
  });
}
