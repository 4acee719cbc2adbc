import type { AnyNode } from 'acorn';
import { type Callable, findDeclaration, type Where } from './declarations';
import { withParameters } from './lowered-async';
import { sourceOf } from './source';
import { descendants, isArguments, keyName } from './syntax';

/** A default is what a parameter holds when its argument is left out. */
export type Default =
  | { readonly kind: 'none' }
  /** A literal is a primitive, or a list or plain object of literals. It is frozen. */
  | { readonly kind: 'literal'; readonly value: unknown }
  /** Only running the method would tell the value. */
  | { readonly kind: 'computed' };

/** A signature says which arguments a method can see. Unlike the names of its parameters, it survives a minifier. */
export interface Signature {
  /** Each declared parameter has a default here, other than `...rest`. */
  readonly defaults: readonly Default[];
  /** The method can see further arguments: it has a rest parameter, reads `arguments` or calls `eval`. */
  readonly open: boolean;
  /** Another decorator has wrapped the method. The wrapper may see more arguments, or change them. */
  readonly wrapped: boolean;
}

const NONE: Default = { kind: 'none' };
const COMPUTED: Default = { kind: 'computed' };
const UNKNOWN = Symbol('unknown');

/** The signature comes from the method's source, or its class's if it is wrapped. Any doubt gives `undefined`. */
export function readSignature(method: Callable, where: Where): Signature | undefined {
  const declaration = findDeclaration(method, where);
  if (!declaration) return undefined;
  const node = withParameters(declaration.node);
  const declared = node.params.filter(({ type }) => type !== 'RestElement');
  return {
    defaults: declared.map(defaultOf),
    open: declared.length < node.params.length || seesAllArguments(declaration.node, node),
    wrapped: !declaration.text.endsWith(sourceOf(method)),
  };
}

/** A compiler that moves the parameters to an inner function passes `arguments` on once, and aliases any other use. */
function seesAllArguments(method: AnyNode, withItsParameters: AnyNode): boolean {
  const uses = descendants(method).filter((node) => isArguments(node) || isEval(node));
  return uses.length > (method === withItsParameters ? 0 : 1);
}

function isEval(node: AnyNode): boolean {
  return node.type === 'Identifier' && node.name === 'eval';
}

function defaultOf(parameter: AnyNode): Default {
  if (parameter.type !== 'AssignmentPattern') return NONE;
  const value = literalOf(parameter.right);
  return value === UNKNOWN ? COMPUTED : { kind: 'literal', value };
}

function literalOf(node: AnyNode | null): unknown {
  switch (node?.type) {
    case 'Literal':
      return node.regex ? UNKNOWN : node.value;
    case 'TemplateLiteral':
      return node.expressions.length === 0 ? node.quasis[0]!.value.cooked : UNKNOWN;
    case 'Identifier':
      return node.name === 'undefined' ? undefined : node.name === 'Infinity' ? Infinity : UNKNOWN;
    // Coverage tools count a default's uses: `lang = (count(), 'en')`.
    case 'SequenceExpression':
      return literalOf(node.expressions.at(-1)!);
    case 'UnaryExpression':
      return unary(node.operator, literalOf(node.argument));
    case 'ArrayExpression': {
      const items = node.elements.map(literalOf);
      return items.includes(UNKNOWN) ? UNKNOWN : Object.freeze(items);
    }
    case 'ObjectExpression': {
      const fields = node.properties.map(fieldOf);
      return fields.every((field) => field !== undefined) ? Object.freeze(Object.fromEntries(fields)) : UNKNOWN;
    }
    default:
      return UNKNOWN;
  }
}

/** Minifiers write `!0` for true and `void 0` for undefined. */
function unary(operator: string, operand: unknown): unknown {
  if (typeof operand !== 'number' && typeof operand !== 'bigint') return UNKNOWN;
  if (operator === '-') return -operand;
  return operator === '!' ? !operand : operator === 'void' ? undefined : UNKNOWN;
}

function fieldOf(property: AnyNode): [string, unknown] | undefined {
  if (property.type !== 'Property') return undefined;
  const [name, value] = [keyName(property.key, property.computed), literalOf(property.value)];
  return name === undefined || name === '__proto__' || value === UNKNOWN ? undefined : [name, value];
}
