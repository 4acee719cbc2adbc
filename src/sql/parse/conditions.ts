import { hasWord, lastPart, split, type Dialect, type Token } from './tokens';
import type { Condition, Operand } from './tree';

const OTHER: Condition = { kind: 'other' };

/** Whatever has no shape below is `other`, and so may be true of any row. */
export function conditionOf(tokens: readonly Token[], dialect: Dialect): Condition {
  const bindsLoosely = dialect === 'mysql' && hasWord(tokens, 'xor', '||', ':=');
  if (bindsLoosely || hasWord(tokens, 'case', 'select', 'with', 'values', 'table', ',')) return OTHER;
  const alternatives = split(tokens, 'or');
  if (alternatives.length > 1) return { kind: 'or', parts: alternatives.map((part) => conditionOf(part, dialect)) };
  const conjuncts = conjunctsOf(tokens);
  if (conjuncts.length > 1) return { kind: 'and', parts: conjuncts.map((part) => conditionOf(part, dialect)) };
  return tokens.length === 1 && tokens[0]!.text === '('
    ? conditionOf(tokens[0]!.children, dialect)
    : comparisonOf(tokens);
}

/** The `AND` that belongs to a `BETWEEN` separates nothing. */
function conjunctsOf(tokens: readonly Token[]): Token[][] {
  const conjuncts: Token[][] = [[]];
  let betweens = 0;
  for (const token of tokens) {
    if (token.text === 'between') betweens++;
    if (token.text === 'and' && betweens === 0) conjuncts.push([]);
    else conjuncts.at(-1)!.push(token);
    if (token.text === 'and' && betweens > 0) betweens--;
  }
  return conjuncts;
}

function comparisonOf(tokens: readonly Token[]): Condition {
  const [first, operator, third, fourth] = tokens;
  if (!first || !third) return OTHER;
  const columns = first.text === '(' ? split(first.children, ',').map(columnOf) : [columnOf([first])];
  if (columns.every((column) => column !== undefined)) {
    const among = (rows: Token[][], isArray: boolean): Condition => {
      const operands = rows.map((row) => (columns.length === 1 ? [operandOf(row)] : tupleOf(row)));
      return { kind: 'values', columns, rows: operands, isArray };
    };
    if (operator!.text === 'in' && tokens.length === 3 && isList(third))
      return among(split(third.children, ','), false);
    if (operator!.text !== '=') return OTHER;
    if (third.text === 'any' && tokens.length === 4) return among([withoutArrayCast(fourth!.children)], true);
    const other = columns.length === 1 ? columnOf(tokens.slice(2)) : undefined;
    return other ? { kind: 'equal columns', columns: [columns[0]!, other] } : among([tokens.slice(2)], false);
  }
  const [value, column] = [operandOf([first]), columnOf(tokens.slice(2))];
  return value && column && operator!.text === '='
    ? { kind: 'values', columns: [column], rows: [[value]], isArray: false }
    : OTHER;
}

const isList = ({ text, children }: Token) => text === '(' && !hasWord(children, 'select', 'values', 'with', 'table');

function withoutArrayCast(tokens: readonly Token[]): Token[] {
  return tokens.length === 4 && tokens[3]!.text === '[' ? tokens.slice(0, 3) : [...tokens];
}

export function tupleOf(tokens: readonly Token[]): (Operand | undefined)[] {
  return tokens.length === 1 && isList(tokens[0]!) ? split(tokens[0]!.children, ',').map(operandOf) : [];
}

export function columnOf(tokens: readonly Token[]): Token | undefined {
  const [name] = tokens;
  return tokens.length === 1 && name!.kind === 'name' && !isValue(name!) && name!.value !== true ? name : undefined;
}

export function operandOf(tokens: readonly Token[]): Operand | undefined {
  const [token, operator, type] = tokens;
  if (!token || !isValue(token)) return undefined;
  if (tokens.length === 1) return { token, cast: undefined };
  const isCast = tokens.length === 3 && operator!.text === '::' && type!.parts.length === 1;
  return isCast ? { token, cast: lastPart(type!) } : undefined;
}

function isValue({ kind, text }: Token): boolean {
  return kind === 'literal' || kind === 'parameter' || text === 'null' || text === 'default';
}
