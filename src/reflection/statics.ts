import type { AnyNode } from 'acorn';
import { sourceOf } from './source';
import { descendants, keyName, parseFragment } from './syntax';

/** A use says what a class's own source does with a static property. */
export type StaticUse =
  /** A constructor, a method or an accessor assigns to it. */
  | 'reassigned'
  /** The class's body gives it the result of `new` or of a call. */
  | 'built'
  /** The class's body declares it with no object. */
  | 'empty';

const known = new WeakMap<object, ReadonlyMap<string | undefined, StaticUse>>();

/** There is no result for a property that only code outside the class sets, as a compiler may have arranged. */
export function staticUseOf(type: object, name: string): StaticUse | undefined {
  return (known.get(type) ?? known.set(type, readUses(type)).get(type)!).get(name);
}

function readUses(type: object): Map<string | undefined, StaticUse> {
  const node = parseFragment(sourceOf(type));
  // A class that was compiled to a function shows only its constructor.
  const members: AnyNode[] = node?.type === 'ClassExpression' ? node.body.body : node ? [node] : [];
  const uses = new Map<string | undefined, StaticUse>();
  const give = (name: string | undefined, value?: AnyNode | null) => {
    if (value?.type === 'NewExpression' || value?.type === 'CallExpression') uses.set(name, 'built');
    else if (!value || value.type === 'Literal' || value.type === 'UnaryExpression') uses.set(name, 'empty');
    else uses.delete(name);
  };
  for (const member of members) {
    if (member.type === 'PropertyDefinition' && member.static) give(keyName(member.key, member.computed), member.value);
    if (member.type === 'StaticBlock') for (const [name, value] of assignmentsIn(member, true)) give(name, value);
  }
  for (const member of members) {
    if (member.type === 'StaticBlock') continue;
    for (const [name] of assignmentsIn(member, 'static' in member && member.static)) uses.set(name, 'reassigned');
  }
  return uses;
}

/** Outside a static member, `this` is an instance, whose fields may have the names of static ones. */
function assignmentsIn(member: AnyNode, isStatic: boolean): [name: string | undefined, value: AnyNode][] {
  return descendants(member).flatMap((node): [string | undefined, AnyNode][] => {
    if (node.type !== 'AssignmentExpression' || node.left.type !== 'MemberExpression') return [];
    const { object, property, computed } = node.left;
    return isStatic || object.type !== 'ThisExpression' ? [[keyName(property, computed), node.right]] : [];
  });
}
