import { isThenable } from '../../cache/steps';
import { describe, mistake } from '../../config/options';
import { ExpressionError, toBoolean, type EvaluationContext, type Expression } from '../../expression';
import type { Parameters } from '../../reflection';
import { warnOnce } from '../../observe/warnings';
import { FORMULAS, seesResult, type Declaration, type Formula, type FormulaName } from './declaration';

export type Evaluate = (context: EvaluationContext & { readonly hasResult: boolean }) => unknown;
export type Formulas = Readonly<Record<FormulaName, Evaluate | undefined>>;

/** A batch evaluates its options with one id in place of the list. */
const BATCH_ALIASES = { id: 0 };

/** An operation's expressions are bound to a method's parameters. A name that the method does not have is an error. */
export function bindFormulas(
  declaration: Declaration,
  place: string,
  readParameters: () => Parameters | undefined,
): Formulas {
  const { params } = declaration;
  const parameters = params ? () => ({ names: params, rest: false }) : readParameters;
  const bind = (name: FormulaName, formula: Formula): Evaluate => {
    const where = `${place} ${name}`;
    const isTest = name === 'condition' || name === 'unless';
    if ('constant' in formula) return () => formula.constant;
    if ('callback' in formula) {
      const evaluate = bindCallback(formula.callback, seesResult(declaration, name));
      return name === 'exists' ? evaluate : (context) => notPromised(evaluate(context), where);
    }
    const quoted = `${where} ${describe(formula.source)}`;
    const aliases = declaration.kind === 'batch' && name !== 'condition' ? BATCH_ALIASES : undefined;
    const evaluate = explained(quoted, () =>
      formula.expression[name === 'key' || name === 'tags' ? 'bindKey' : 'bind'](parameters(), aliases),
    );
    if (!isTest) warnOfQuotedName(formula.expression, parameters, quoted);
    return (context) => {
      try {
        const value = evaluate(context);
        return isTest ? toBoolean(value) : value;
      } catch (error) {
        throw explain(quoted, error);
      }
    };
  };
  return Object.fromEntries(
    FORMULAS.map((name) => [name, declaration[name] && bind(name, declaration[name])]),
  ) as Formulas;
}

function warnOfQuotedName(expression: Expression, parameters: () => Parameters | undefined, place: string): void {
  const name = expression.quotedNames.find((each) => each === 'result' || parameters()?.names.includes(each));
  if (name === undefined) return;
  const problem = `has ${name} within quotes, so it is literal text that is the same for every call`;
  warnOnce(expression, 'quoted-name', `${place} ${problem}. Join it with +, as in 'user:' + #${name}.`);
}

/** `explained` turns what the expression language finds wrong into a mistake at `place`. */
export function explained<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw explain(place, error);
  }
}

function explain(place: string, error: unknown): unknown {
  return error instanceof ExpressionError ? mistake(place, error.message) : error;
}

function bindCallback(callback: (invocation: object) => unknown, mayReadResult: boolean): Evaluate {
  if (!mayReadResult) return ({ args, target, methodName }) => callback({ args, target, methodName });
  return (context) => {
    const { args, target, methodName } = context;
    // An object with a getter is slow to make, and every tagged hit comes here.
    if (context.hasResult) return callback({ args, target, methodName, result: context.result });
    return callback({
      args,
      target,
      methodName,
      get result() {
        return context.result;
      },
    });
  };
}

function notPromised(value: unknown, place: string): unknown {
  if (!isThenable(value)) return value;
  value.then(undefined, () => {});
  throw mistake(place, 'returned a promise. It must be a synchronous function.');
}
