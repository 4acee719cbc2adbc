export type { Ambiguity, KeyContext } from './ambiguity';
export { ExpressionError } from './error';
export { type Expression, parseExpression } from './expression';
export type { EvaluationContext } from './root';
export { toBoolean } from './values/convert';
