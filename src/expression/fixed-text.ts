import type { Outline } from '../reflection';
import type { Node } from './tree';

const UNKNOWN: Outline[] = [[undefined]];

/** Each text that the node can give has one of these outlines. With `inLists`, so has each element of a list. */
export function outlinesOf(node: Node, inLists: boolean): Outline[] {
  switch (node.kind) {
    case 'literal':
      return [[pieceOf(node)]];
    case 'operators':
      if (node.rest.some(([operator]) => operator !== '+')) return UNKNOWN;
      return [[node.first, ...node.rest.map(([, operand]) => operand)].map(pieceOf)];
    case 'ternary':
      return [...outlinesOf(node.then, inLists), ...outlinesOf(node.otherwise, inLists)];
    case 'list':
      return inLists ? node.items.flatMap((item) => outlinesOf(item, true)) : UNKNOWN;
    case 'path': {
      const last = node.steps.at(-1);
      return inLists && last?.kind === '!' ? outlinesOf(last.body, true) : UNKNOWN;
    }
    default:
      return UNKNOWN;
  }
}

const pieceOf = (node: Node) => (node.kind === 'literal' && typeof node.value === 'string' ? node.value : undefined);
