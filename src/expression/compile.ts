import { type KeyContext, noteIfAbsent, noteLostInText } from './ambiguity';
import { fail } from './error';
import { filter } from './filters';
import { findType } from './java/types';
import { callMethod, readIndex, readProperty } from './members';
import { negate, type Operator, OPERATORS, plus } from './operators';
import { callRoot, findBean, readRoot, ROOT } from './root';
import { classConstant, receiverOf, staticProperty } from './statics';
import { bareName, type Node, type Step } from './tree';
import { toBoolean } from './values/convert';
import { isMapLike } from './values/kinds';

/** `current` is `#this`: the root, or the element inside a selection or projection. No value is ever `undefined`. */
export type Evaluate = (context: KeyContext, current: unknown) => unknown;
type Advance = (value: unknown, context: KeyContext, current: unknown) => unknown;

/** A binding ties an expression to one method. */
interface Binding {
  variable(name: string): Evaluate;
  /** The method has at most this many parameters. */
  arity: number;
  /** This is set only for a key, which notes its ambiguity. `operands` numbers the values that become text. */
  watch?: { operands: number };
}

const itself: Evaluate = (_, current) => current;

/** `guarded` says that the expression has an answer of its own if this node is null. */
export function compile(node: Node, binding: Binding, guarded = false): Evaluate {
  const child = (inner: Node) => compile(inner, binding);
  switch (node.kind) {
    case 'literal': {
      const { value } = node;
      return () => value;
    }
    case 'variable':
      return node.name === 'this' ? itself : binding.variable(node.name);
    case 'type':
      return (context) => findType(node.name, context.types, context.target);
    case 'bean':
      return (context) => findBean(context, node.name);
    case 'list':
      return list(node.items.map(child));
    case 'map': {
      const entries = list(node.entries.map((entry) => list(entry.map(child))));
      return (context, current) => new Map(entries(context, current) as [unknown, unknown][]);
    }
    case 'and':
    case 'or':
      return logical(node.items.map(child), node.kind === 'or');
    case '!':
    case '-':
    case '+': {
      const operand = child(node.operand);
      const apply = { '!': (value: unknown) => !toBoolean(value), '-': negate, '+': plus }[node.kind];
      return (context, current) => apply(operand(context, current));
    }
    case 'operators': {
      const [firstOperator, second] = node.rest[0]!;
      return chain(
        compileOperand(node.first, firstOperator, second, binding),
        node.rest.map(([operator, operand]): Advance => {
          const [apply, right] = [OPERATORS[operator], compileOperand(operand, operator, node.first, binding)];
          return (left, context, current) => apply(left, right(context, current));
        }),
      );
    }
    case '?:':
    case '??': {
      const [preferred, fallback] = [compile(node.value, binding, true), compile(node.fallback, binding, guarded)];
      const empty = node.kind === '?:' ? '' : null;
      return (context, current) => {
        const value = preferred(context, current);
        return value === null || value === empty ? fallback(context, current) : value;
      };
    }
    case 'ternary': {
      const test = child(node.test);
      const [then, otherwise] = [compile(node.then, binding, guarded), compile(node.otherwise, binding, guarded)];
      return (context, current) => (toBoolean(test(context, current)) ? then : otherwise)(context, current);
    }
    case 'path':
      return chain(
        node.start ? child(node.start) : itself,
        node.steps.map((step, at) => {
          const advance = compileStep(step, binding);
          const isOptional = guarded || node.steps[at + 1]?.safe;
          return guardNull(step, binding.watch && !isOptional ? watchAbsence(step, advance) : advance);
        }),
      );
  }
}

function compileOperand(node: Node, operator: Operator, other: Node, binding: Binding): Evaluate {
  const isNullTest = /^[=!]==?$/.test(operator) && other.kind === 'literal' && other.value === null;
  const evaluate = compile(node, binding, isNullTest);
  if (!binding.watch || operator !== '+' || node.kind === 'literal') return evaluate;
  const place = binding.watch.operands++;
  return (context, current) => {
    const value = evaluate(context, current);
    noteLostInText(context, value, place);
    return value;
  };
}

function watchAbsence(step: Step, advance: Advance): Advance {
  return (value, context, current) => {
    const found = advance(value, context, current);
    if (found === null) noteIfAbsent(context, value, step);
    return found;
  };
}

function compileStep(step: Step, binding: Binding): Advance {
  const child = (inner: Node) => compile(inner, binding);
  switch (step.kind) {
    case 'property': {
      const { name } = step;
      return (value, context) => {
        if (value === ROOT) return readRoot(context, name);
        const found = classConstant(value, context.target, name) ?? readProperty(value, name);
        return found === null && value === context.target ? staticProperty(context.target, name) : found;
      };
    }
    case 'call': {
      const { name } = step;
      const evaluateArgs = list(step.args.map(child));
      const place = binding.watch && name === 'toString' ? binding.watch.operands++ : undefined;
      return (value, context, current) => {
        const args = evaluateArgs(context, current);
        if (value === ROOT) return callRoot(context, name, args);
        if (place !== undefined) noteLostInText(context, value, place);
        return callMethod(value === context.target ? receiverOf(context.target, name) : value, name, args);
      };
    }
    case 'index': {
      const [word, evaluateIndex] = [bareName(step.index), child(step.index)];
      return (value, context, current) => {
        const index = word !== undefined && isMapLike(value) ? word : evaluateIndex(context, current);
        // An optional argument that the caller left out is null, not out of range.
        const isOmitted = value === context.args && typeof index === 'number' && index >= context.args.length;
        if (isOmitted && index < binding.arity) return null;
        return value === ROOT ? readRoot(context, index) : readIndex(value, index);
      };
    }
    default: {
      const body = child(step.body);
      return (value, context) => filter(step.kind, value, (element) => body(context, element));
    }
  }
}

function guardNull(step: Step, advance: Advance): Advance {
  const action = 'name' in step ? `${step.kind === 'call' ? 'call' : 'read'} "${step.name}" on` : 'look inside';
  const problem = `cannot ${action} null. Use ?. where a value may be absent.`;
  return (value, context, current) => {
    if (value !== null) return advance(value, context, current);
    return step.safe ? null : fail(problem);
  };
}

function chain(first: Evaluate, rest: readonly Advance[]): Evaluate {
  return (context, current) => {
    let value = first(context, current);
    for (const advance of rest) value = advance(value, context, current);
    return value;
  };
}

function list(items: readonly Evaluate[]): (context: KeyContext, current: unknown) => unknown[] {
  return (context, current) => items.map((item) => item(context, current));
}

function logical(items: readonly Evaluate[], decisive: boolean): Evaluate {
  return (context, current) => {
    for (const item of items) if (toBoolean(item(context, current)) === decisive) return decisive;
    return !decisive;
  };
}
