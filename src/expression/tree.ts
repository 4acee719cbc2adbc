import type { Operator } from './operators';

/** Runs of operators and of path steps are flat lists, so a tree is only as deep as its source is nested. */
export type Node =
  | { kind: 'literal'; value: unknown }
  | { kind: 'variable' | 'type' | 'bean'; name: string }
  | { kind: 'list' | 'and' | 'or'; items: Node[] }
  | { kind: 'map'; entries: [Node, Node][] }
  | { kind: '!' | '-' | '+'; operand: Node }
  | { kind: 'operators'; first: Node; rest: [Operator, Node][] }
  | { kind: '?:' | '??'; value: Node; fallback: Node }
  | { kind: 'ternary'; test: Node; then: Node; otherwise: Node }
  /** With no `start`, the path begins at the root, or at the element inside a selection or projection. */
  | { kind: 'path'; start?: Node; steps: Step[] };

export type Step = { safe: boolean } & (
  | { kind: 'property'; name: string }
  | { kind: 'call'; name: string; args: Node[] }
  | { kind: 'index'; index: Node }
  | { kind: Filter; body: Node }
);

/** `!` projects, and `?`, `^` and `$` select all matches, the first and the last. */
export type Filter = '!' | '?' | '^' | '$';

/** In some places Spring takes an unquoted word as a map key. The result is that word, if the node is one. */
export function bareName(node: Node): string | undefined {
  if (node.kind !== 'path' || node.start || node.steps.length !== 1) return undefined;
  const [step] = node.steps;
  return step?.kind === 'property' ? step.name : undefined;
}
