import type { AnyNode } from 'acorn';
import { declarationOfFunction } from './declarations';
import { descendants, keyName } from './syntax';

/** An outline has the fixed pieces of a text in order, with `undefined` for each part that only a call can tell. */
export type Outline = readonly (string | undefined)[];

const UNKNOWN: Outline[] = [[undefined]];

/** Each of a writer's first calls asks for the tags of every reader, so a function is parsed only once. */
const bodies = new WeakMap<object, AnyNode | undefined>();

/** Each text that the function can return has one of these outlines. With `inLists`, so has each element of a list. */
export function outlinesOfFunction(callable: object, inLists: boolean): Outline[] {
  if (!bodies.has(callable)) bodies.set(callable, declarationOfFunction(callable)?.node.body);
  const body = bodies.get(callable);
  return body ? outlinesOfResult(body, inLists) : UNKNOWN;
}

function outlinesOfResult(body: AnyNode, inLists: boolean): Outline[] {
  if (body.type !== 'BlockStatement') return outlinesOf(body, inLists);
  const last = body.body.at(-1);
  const others = body.body.slice(0, -1).flatMap(descendants);
  if (last?.type !== 'ReturnStatement' || others.some(({ type }) => type === 'ReturnStatement')) return UNKNOWN;
  return outlinesOf(last.argument, inLists);
}

function outlinesOf(node: AnyNode | null | undefined, inLists: boolean): Outline[] {
  switch (node?.type) {
    case 'ConditionalExpression':
      return [...outlinesOf(node.consequent, inLists), ...outlinesOf(node.alternate, inLists)];
    case 'ArrayExpression':
      return inLists ? node.elements.flatMap((element) => outlinesOf(element, true)) : UNKNOWN;
    case 'SpreadElement':
      return outlinesOf(node.argument, inLists);
    case 'CallExpression': {
      const { callee, arguments: args } = node;
      const isMap = callee.type === 'MemberExpression' && keyName(callee.property, callee.computed) === 'map';
      const isKnown = inLists && isMap && args[0]?.type === 'ArrowFunctionExpression';
      return isKnown ? outlinesOfResult((args[0] as { body: AnyNode }).body, true) : UNKNOWN;
    }
    default:
      return node ? [piecesOf(node)] : UNKNOWN;
  }
}

function piecesOf(node: AnyNode): Outline {
  if (node.type === 'Literal' && typeof node.value === 'string') return [node.value];
  if (node.type === 'BinaryExpression' && node.operator === '+')
    return [...piecesOf(node.left), ...piecesOf(node.right)];
  if (node.type !== 'TemplateLiteral') return [undefined];
  return node.quasis.flatMap(({ value, tail }) => [value.cooked ?? undefined, ...(tail ? [] : [undefined])]);
}
