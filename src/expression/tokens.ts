import { failSyntax } from './error';
import { narrow } from './values/convert';

export interface Token {
  readonly kind: 'literal' | 'name' | 'symbol' | 'end';
  readonly text: string;
  readonly offset: number;
  readonly value?: string | number | bigint;
}

const SPACE = /\s*/y;
const NUMBER = /0x[\da-f]+l?|\d+l|\d+(?:\.\d+)?(?:e[+-]?\d+)?[fd]?/iy;
const NAME = /[\p{ID_Start}_$][\p{ID_Continue}$]*/uy;
const SYMBOL = /\+\+|--|=>|[=!]==?|[<>]=|&&|\|\||\?[?:.]|[-+*/%^!<>=?:.,#@()[\]{}]/y;

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (let offset = 0; ;) {
    offset += matchAt(SPACE, source, offset)?.length ?? 0;
    if (offset === source.length) return [...tokens, { kind: 'end', text: '', offset }];
    const token = readToken(source, offset);
    tokens.push(token);
    offset += token.text.length;
  }
}

function readToken(source: string, offset: number): Token {
  const first = source.charAt(offset);
  if (first === "'" || first === '"') return readString(source, offset, first);
  const number = matchAt(NUMBER, source, offset);
  if (number) return { kind: 'literal', text: number, offset, value: numberValue(number) };
  const name = matchAt(NAME, source, offset);
  if (name) return { kind: 'name', text: name, offset };
  const symbol = matchAt(SYMBOL, source, offset);
  if (symbol) return { kind: 'symbol', text: symbol, offset };
  failSyntax(offset, `unexpected ${JSON.stringify(first)}`);
}

function readString(source: string, offset: number, quote: string): Token {
  let end = source.indexOf(quote, offset + 1);
  while (end >= 0 && source[end + 1] === quote) end = source.indexOf(quote, end + 2);
  if (end < 0) failSyntax(offset, 'this string is never closed. To put a quote in a string, double it');
  const text = source.slice(offset, end + 1);
  return { kind: 'literal', text, offset, value: text.slice(1, -1).replaceAll(quote + quote, quote) };
}

function numberValue(text: string): number | bigint {
  return /^(0x.*|\d+l?)$/i.test(text) ? narrow(BigInt(text.replace(/l$/i, ''))) : parseFloat(text);
}

function matchAt(pattern: RegExp, source: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(source)?.[0];
}
