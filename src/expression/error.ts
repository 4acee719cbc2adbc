/** A parse, bind or evaluation error. Its message is a clause that follows the expression, and holds no argument value. */
export class ExpressionError extends Error {
  override readonly name = 'ExpressionError';
}

export function fail(clause: string): never {
  throw new ExpressionError(clause);
}

export function failSyntax(offset: number, problem: string): never {
  fail(`has a syntax error at column ${offset + 1}: ${problem}.`);
}
