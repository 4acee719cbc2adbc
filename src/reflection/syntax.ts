import { type AnyNode, type Expression, parseExpressionAt } from 'acorn';

/** A fragment was cut out of its module, so it may name things that only its surroundings declare. */
export function parseFragment(source: string): Expression | undefined {
  try {
    return parseExpressionAt(source, 0, {
      ecmaVersion: 'latest',
      allowAwaitOutsideFunction: true,
      allowImportExportEverywhere: true,
      allowSuperOutsideMethod: true,
      checkPrivateFields: false,
    });
  } catch {
    return undefined;
  }
}

/** The list includes the root itself. */
export function descendants(root: AnyNode): AnyNode[] {
  const nodes = [root];
  for (const node of nodes) {
    for (const child of Object.values(node).flat() as unknown[]) if (isNode(child)) nodes.push(child);
  }
  return nodes;
}

function isNode(value: unknown): value is AnyNode {
  return typeof value === 'object' && value !== null && 'type' in value;
}

export function patternName(pattern: AnyNode): string | undefined {
  if (pattern.type === 'AssignmentPattern') return patternName(pattern.left);
  if (pattern.type === 'RestElement') return patternName(pattern.argument);
  return pattern.type === 'Identifier' ? pattern.name : undefined;
}

export function keyName(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'PrivateIdentifier') return `#${key.name}`;
  if (key.type === 'Literal') return String(key.value);
  // Compilers evaluate decorators inside a key: `[(setUp(), "find")]`.
  if (key.type === 'SequenceExpression') return keyName(key.expressions.at(-1)!, true);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

export function isArguments(node: AnyNode): boolean {
  return node.type === 'Identifier' && node.name === 'arguments';
}
