import type { AnyNode, VariableDeclarator } from 'acorn';
import { declarationOfFunction, findDeclaration, type Callable, type Where } from './declarations';
import { descendants, keyName } from './syntax';

/** A method reads this path from its instance. `this.user.id` has two names, and `this` by itself has none. */
export interface InstanceRead {
  readonly names: readonly string[];
  /** The path starts at `super`. */
  readonly isInherited: boolean;
  /** The method calls what the path leads to. */
  readonly isCall: boolean;
}

const known = new WeakMap<object, readonly InstanceRead[]>();

/**
 * The list has the reads that may bear on a method's result. It leaves out what the method itself changes, such as a
 * counter, and what it only passes to a field's method whose result it drops, such as a logger's.
 */
export function instanceReadsOf(method: Callable, where?: Where): readonly InstanceRead[] {
  let reads = known.get(method);
  if (reads) return reads;
  const node = (where ? findDeclaration(method, where) : declarationOfFunction(method))?.node;
  known.set(method, (reads = node ? readsIn(node) : []));
  return reads;
}

function readsIn(method: AnyNode): InstanceRead[] {
  const reads: InstanceRead[] = [];
  const changed = new Set<string | undefined>();
  const skipped = new Set<AnyNode>();
  const skip = (node: AnyNode) => descendants(node).forEach((inner) => skipped.add(inner));

  // A node comes before those inside it, so the longest path is met first.
  for (const node of descendants(method)) {
    if (skipped.has(node)) continue;
    const target = changedBy(node);
    if (target?.length) changed.add(target.join('.'));
    if (target?.length && node.type === 'ExpressionStatement') skip(node);
    // A compiler that lowers `async` hands `this` to its helper.
    if (node.type === 'CallExpression' && runsGenerator(node)) {
      for (const argument of node.arguments) if (argument.type === 'ThisExpression') skip(argument);
    }
    const start =
      node.type === 'CallExpression' ? node.callee : node.type === 'VariableDeclarator' ? initialValueOf(node) : node;
    const path = start && pathOf(start);
    if (!path) continue;
    skipPath(start, skipped);
    for (const names of node.type === 'VariableDeclarator' ? destructured(node.id) : [[]])
      reads.push({ ...path, names: [...path.names, ...names], isCall: node.type === 'CallExpression' });
  }
  const isChanged = ({ names, isCall }: InstanceRead) =>
    changed.has((isCall ? names.slice(0, -1) : names).join('.')) ||
    (names.at(-1) === 'length' && changed.has(names.slice(0, -1).join('.')));
  return reads.filter((read) => !isChanged(read));
}

/** Coverage tools count a declaration's runs: `const { id } = (count(), this)`. */
function initialValueOf({ init }: VariableDeclarator): AnyNode | null | undefined {
  return init?.type === 'SequenceExpression' ? init.expressions.at(-1) : init;
}

/** The call is `helper(this, …, body)` or `helper(body).call(this)`, where the body is a generator. */
function runsGenerator(node: AnyNode): boolean {
  if (node.type !== 'CallExpression') return false;
  const isGenerator = (argument: AnyNode) => argument.type === 'FunctionExpression' && argument.generator;
  return (
    node.arguments.some(isGenerator) || (node.callee.type === 'MemberExpression' && runsGenerator(node.callee.object))
  );
}

/** The result is the path that a node assigns to, or whose method it calls for the effect alone. */
function changedBy(node: AnyNode): readonly string[] | undefined {
  if (node.type === 'AssignmentExpression') return pathOf(node.left)?.names;
  if (node.type === 'UpdateExpression') return pathOf(node.argument)?.names;
  if (node.type !== 'ExpressionStatement') return undefined;
  const call = node.expression.type === 'ChainExpression' ? node.expression.expression : node.expression;
  return call.type === 'CallExpression' ? pathOf(call.callee)?.names.slice(0, -1) : undefined;
}

/** A `#private` member cannot be read from outside, so a public one of that name stands for it. */
function pathOf(node: AnyNode): Omit<InstanceRead, 'isCall'> | undefined {
  if (node.type === 'ThisExpression' || node.type === 'Super') return { names: [], isInherited: node.type === 'Super' };
  if (node.type !== 'MemberExpression') return undefined;
  const [start, name] = [pathOf(node.object), keyName(node.property, node.computed)];
  return start && name !== undefined ? { ...start, names: [...start.names, name.replace(/^#/, '')] } : undefined;
}

function skipPath(node: AnyNode, skipped: Set<AnyNode>): void {
  skipped.add(node);
  if (node.type === 'MemberExpression') skipPath(node.object, skipped);
}

/** `const { user: { id } } = this` reads `user.id`. */
function destructured(pattern: AnyNode): string[][] {
  if (pattern.type !== 'ObjectPattern') return [[]];
  return pattern.properties.flatMap((property) => {
    const name = property.type === 'Property' ? keyName(property.key, property.computed) : undefined;
    if (property.type !== 'Property' || name === undefined) return [[]];
    return destructured(property.value).map((names) => [name, ...names]);
  });
}
