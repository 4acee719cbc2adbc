import type { AnyNode, BlockStatement, ClassExpression, FunctionExpression } from 'acorn';
import { sourceOf } from './source';
import { keyName, parseFragment } from './syntax';

export type Callable = CallableFunction | NewableFunction;

export interface Where {
  name: string;
  isStatic: boolean;
  /** The owner is the declaring class, once that is known. */
  owner?: Callable;
  /** A plain function belongs to no class, and may be written in any way and under any name. */
  isFunction?: boolean;
}

export interface ClassSource {
  readonly name: string;
  readonly source: string;
  readonly node: ClassExpression;
  readonly members: readonly Member[];
}

export interface Member {
  readonly name: string | undefined;
  readonly isStatic: boolean;
  /** The value is a method's function, or a field's initial value. */
  readonly value: AnyNode;
  readonly isMethod: boolean;
  readonly text: string;
}

/** A declaration is a method as it was compiled, before any decorator wrapped it. */
export interface Declaration {
  readonly node: FunctionExpression;
  readonly text: string;
  readonly within?: ClassSource;
}

const classes = new WeakMap<Callable, ClassSource | undefined>();

export function findDeclaration(
  method: Callable,
  { name, isStatic, owner, isFunction }: Where,
): Declaration | undefined {
  const text = sourceOf(method);
  if (isFunction) return functionIn(text);
  const lineage = lineageOf(owner);
  const find = (type: Callable | undefined, test: (member: Member) => boolean) => {
    const within = type && classSource(type);
    return declarationOf(
      within?.members.findLast((it) => it.isMethod && it.isStatic === isStatic && test(it)),
      within,
    );
  };

  const home = lineage.find((type) => sourceOf(type).includes(text));
  // Only the nearest class that has the method counts: a base class may give other names to its parameters.
  const holder = lineage.find((type) => Object.hasOwn(isStatic ? type : ((type.prototype ?? {}) as object), name));
  return (
    find(home, (member) => (member.name ?? name) === name && member.text.endsWith(text)) ??
    find(holder, (member) => member.name === name) ??
    standalone(text, name, holder !== undefined && !classSource(holder))
  );
}

/** The function may be written in any way, and belongs to no class. */
export function declarationOfFunction(callable: object): Declaration | undefined {
  return functionIn(sourceOf(callable));
}

function functionIn(text: string): Declaration | undefined {
  const node = parseFragment(text);
  if (node?.type === 'FunctionExpression') return { node, text };
  if (node?.type !== 'ArrowFunctionExpression') return declarationOf(readClass(`class{${text}}`, '')?.members[0]);
  const { body } = node;
  const { start, end } = body;
  const block: BlockStatement =
    body.type === 'BlockStatement'
      ? body
      : { type: 'BlockStatement', start, end, body: [{ type: 'ReturnStatement', start, end, argument: body }] };
  return { node: { ...node, type: 'FunctionExpression', body: block }, text };
}

/** A wrapper can copy the `name` property, but its source does not bear the method's name. */
function standalone(text: string, name: string, isEs5Class: boolean): Declaration | undefined {
  const member = readClass(`class{${text}}`, '')?.members[0];
  if (member?.name === name) return declarationOf(member);
  const node = isEs5Class ? parseFragment(text) : undefined;
  return node?.type === 'FunctionExpression' && node.id?.name === name ? { node, text } : undefined;
}

function declarationOf(member: Member | undefined, within?: ClassSource): Declaration | undefined {
  return member?.value.type === 'FunctionExpression' ? { node: member.value, text: member.text, within } : undefined;
}

/** The lineage is the class and its bases, nearest first. */
function lineageOf(type: unknown): Callable[] {
  return typeof type === 'function' ? [type, ...lineageOf(Object.getPrototypeOf(type))] : [];
}

function classSource(type: Callable): ClassSource | undefined {
  if (!classes.has(type)) classes.set(type, readClass(sourceOf(type), type.name));
  return classes.get(type);
}

function readClass(source: string, name: string): ClassSource | undefined {
  const node = source.startsWith('class') ? parseFragment(source) : undefined;
  if (node?.type !== 'ClassExpression') return undefined;
  const members = node.body.body.flatMap((member): Member[] => {
    if (member.type === 'StaticBlock' || !member.value) return [];
    const { key, computed, value, start, end } = member;
    const isMethod = member.type === 'MethodDefinition' && member.kind === 'method';
    return [{ name: keyName(key, computed), isStatic: member.static, value, isMethod, text: source.slice(start, end) }];
  });
  return { name, source, node, members };
}
