import { ExpressionError, parseExpression } from '../../src/expression';
import { printKey } from '../../src/keys';
import { evaluateCase, shown } from './evaluate';
import { cases } from './spel-cases.json';

describe("Spring's own answers", () => {
  it.each(cases.filter((row) => !row.error))('$kind: $expr gives the same value', ({ expr, value }) => {
    expect(shown(evaluateCase(expr))).toStrictEqual(value);
  });

  it.each(cases.filter((row) => 'key' in row))('$kind: $expr prints the same key', ({ expr, key }) => {
    expect(printKey(evaluateCase(expr))).toBe(key);
  });

  it.each(cases.filter((row) => row.error === 'parse'))('$kind: $expr does not parse', ({ expr }) => {
    expect(() => parseExpression(expr)).toThrow(/syntax error at column \d+/);
  });

  it.each(cases.filter((row) => row.error === 'evaluate'))('$kind: $expr parses, then fails', ({ expr }) => {
    expect(() => parseExpression(expr)).not.toThrow();
    expect(() => evaluateCase(expr)).toThrow(ExpressionError);
  });
});
