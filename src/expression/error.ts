/** Parsing, binding and evaluation throw this. Its message follows the expression, and holds no argument's value. */
export class ExpressionError extends Error {
  override readonly name = 'ExpressionError';
}

export function fail(clause: string): never {
  throw new ExpressionError(clause);
}

export function failSyntax(offset: number, problem: string): never {
  fail(`has a syntax error at column ${offset + 1}: ${problem}.`);
}
