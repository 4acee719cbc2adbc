import type { AnyNode } from 'acorn';
import { type Callable, classSource, type ClassSource, findDeclaration, lineageOf, type Where } from './declarations';
import { declaredNames, descendants, keyName } from './syntax';

interface Reference {
  readonly name: string;
  readonly isStatic: boolean;
  readonly viaSuper: boolean;
}

interface Body {
  readonly node: AnyNode;
  readonly isStatic: boolean;
  readonly within: ClassSource | undefined;
}

const references = new WeakMap<AnyNode, Reference[]>();

/**
 * Whether the method can reach itself through `this.x` or `ClassName.x`, directly or by way of other members of its
 * class and the bases. A mention counts as a call, as in `ids.map(this.find, this)`. False when there is no source.
 */
export function mayCallItself(method: Callable, where: Where): boolean {
  const declaration = findDeclaration(method, where);
  if (!declaration) return false;
  const classes = lineageOf(where.owner).flatMap((type) => classSource(type) ?? []);
  const bodies: Body[] = [{ node: declaration.node, isStatic: where.isStatic, within: declaration.within }];
  const seen = new Set<AnyNode>([declaration.node]);

  for (const body of bodies) {
    for (const reference of referencesOf(body, classes)) {
      const { name, isStatic, viaSuper } = reference;
      if (!viaSuper && name === where.name && isStatic === where.isStatic) return true;
      const start = viaSuper && body.within ? classes.indexOf(body.within) + 1 : 0;
      for (const next of resolve(reference, classes.slice(start))) {
        if (!seen.has(next.node)) bodies.push(next);
        seen.add(next.node);
      }
    }
  }
  return false;
}

function resolve({ name, isStatic }: Reference, classes: readonly ClassSource[]): Body[] {
  for (const within of classes) {
    const members = within.members.filter((member) => member.name === name && member.isStatic === isStatic);
    if (members.length > 0) return members.map(({ value }) => ({ node: value, isStatic, within }));
  }
  return [];
}

function referencesOf(body: Body, classes: readonly ClassSource[]): Reference[] {
  let found = references.get(body.node);
  if (!found) references.set(body.node, (found = findReferences(body, classes)));
  return found;
}

function findReferences({ node: root, isStatic }: Body, classes: readonly ClassSource[]): Reference[] {
  const nodes = descendants(root);
  const locals = new Set(declaredNames(root));
  const aliases = new Set(nodes.flatMap((node) => aliasOfThis(node) ?? []));
  const isThis = (node: AnyNode) =>
    node.type === 'ThisExpression' ||
    (node.type === 'Identifier' && (aliases.has(node.name) || /^_this\d*$/.test(node.name)));
  const isClass = (node: AnyNode) =>
    node.type === 'MemberExpression'
      ? isThis(node.object) && keyName(node.property, node.computed) === 'constructor'
      : node.type === 'Identifier' && !locals.has(node.name) && namesClass(node.name, classes);

  return nodes.flatMap((node) => {
    if (node.type !== 'MemberExpression') return [];
    const name = keyName(node.property, node.computed);
    if (name === undefined || name === 'constructor') return [];
    const viaSuper = node.object.type === 'Super';
    if (viaSuper || isThis(node.object)) return [{ name, isStatic, viaSuper }];
    return isClass(node.object) ? [{ name, isStatic: true, viaSuper }] : [];
  });
}

function aliasOfThis(node: AnyNode): string | undefined {
  const isAlias = node.type === 'VariableDeclarator' && node.init?.type === 'ThisExpression';
  return isAlias && node.id.type === 'Identifier' ? node.id.name : undefined;
}

/** Inside the class `Users`, compilers also call it `_Users`, `Users_1`, `_classThis` or `_a`. */
function namesClass(identifier: string, classes: readonly ClassSource[]): boolean {
  const bare = identifier.replace(/^_|_\d+$/g, '');
  return (
    /^_(classThis|[a-z])$/.test(identifier) ||
    classes.some(({ name, node }) => name === bare || node.id?.name === identifier)
  );
}
