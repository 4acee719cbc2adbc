import { isObject } from '../objects';
import { compile } from './compile';
import type { KeyContext } from './ambiguity';
import { outlinesOf } from './fixed-text';
import { parse } from './parser';
import { ROOT, type EvaluationContext } from './root';
import type { Outline, Parameters } from '../reflection';
import type { Node } from './tree';
import { type Aliases, bindVariable, isParameterName } from './variables';

const NAME_IN_TEXT = /(?<=[#{])\w+/g;

/** An expression is parsed, but not yet tied to a method's parameters. */
export interface Expression {
  readonly usesResult: boolean;
  /** The expression has a `#name` other than a position such as `#p0` or `#a0`, `#root`, `#this` and `#result`. */
  readonly usesNames: boolean;
  /** These names appear only within quotes, as in `'user:#id'` or `'user:${id}'`, where they are mere text. */
  readonly quotedNames: readonly string[];
  /** The expression gives an argument, the result or a part of one, with no text of its own in front. */
  readonly verbatim: boolean;
  /** This is false if the expression may read the instance, a helper or a bean. */
  readonly seesOnlyArguments: boolean;
  /** Each text that the expression can give has one of these outlines. With `inLists`, so has each element of a list. */
  outlines(inLists: boolean): Outline[];
  /**
   * Binding resolves every `#name` at once, and throws for an unknown one.
   * Give `parameters` whenever they can be read: they also let positions be checked.
   * `aliases` are extra names for argument positions, used only when no parameter has that name.
   */
  bind(parameters: Parameters | undefined, aliases?: Aliases): (context: EvaluationContext) => unknown;
  /** This binds as `bind` does, and each evaluation also sets the context's `ambiguity`. */
  bindKey(parameters: Parameters | undefined, aliases?: Aliases): (context: KeyContext) => unknown;
}

/** `source` is in Spring's expression language. A syntax error throws an `ExpressionError` that gives the column. */
export function parseExpression(source: string): Expression {
  const { tree, variables, texts } = parse(source);
  const build = (parameters: Parameters | undefined, aliases: Aliases, watch?: { operands: number }) =>
    compile(tree, {
      variable: (name) => bindVariable(name, parameters, aliases),
      arity: !parameters || parameters.incomplete ? Infinity : parameters.names.length,
      watch,
    });
  return {
    usesResult: variables.has('result'),
    usesNames: [...variables].some(isParameterName),
    quotedNames: texts.flatMap((text) => text.match(NAME_IN_TEXT) ?? []).filter((name) => !variables.has(name)),
    verbatim: isVerbatim(tree),
    seesOnlyArguments: !readsOutside(tree),
    outlines: (inLists) => outlinesOf(tree, inLists),
    bind(parameters, aliases = {}) {
      const evaluate = build(parameters, aliases);
      return (context) => evaluate(context, ROOT);
    },
    bindKey(parameters, aliases = {}) {
      const evaluate = build(parameters, aliases, { operands: 0 });
      return (context) => {
        context.ambiguity = undefined;
        return evaluate(context, ROOT);
      };
    },
  };
}

function isVerbatim(node: Node | undefined): boolean {
  switch (node?.kind) {
    case 'variable':
      return node.name !== 'root' && node.name !== 'this';
    case 'path': {
      const [step] = node.steps;
      const fromRoot = !node.start || (node.start.kind === 'variable' && node.start.name === 'root');
      return fromRoot ? step?.kind === 'property' && step.name === 'args' : isVerbatim(node.start);
    }
    case 'list':
      return isVerbatim(node.items[0]);
    case '?:':
    case '??':
      return isVerbatim(node.value);
    default:
      return false;
  }
}

/** Any step named `target` counts, as what it starts from may be the root. */
function readsOutside(part: unknown): boolean {
  if (!isObject(part)) return false;
  const { kind, name, value } = part as { kind?: string; name?: string; value?: unknown };
  if (kind === 'type' || kind === 'bean') return true;
  const word = kind === 'property' || kind === 'call' ? name : kind === 'literal' ? value : undefined;
  return (
    (typeof word === 'string' && /^(?:get)?target(?:Class)?$/i.test(word)) || Object.values(part).some(readsOutside)
  );
}
