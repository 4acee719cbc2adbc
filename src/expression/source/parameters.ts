import { type Callable, type ClassSource, type Declaration, findDeclaration, type Where } from './declarations';
import { loweredAsync } from './lowered-async';
import { declaredNames, descendants, isArguments, patternName } from './syntax';

/** A method's parameters, in order. */
export interface Parameters {
  /** `undefined` stands for a destructured parameter. */
  names: readonly (string | undefined)[];
  /** Whether the last one is `...rest`. */
  rest: boolean;
  /** The names were read from compiled code, where `id` may have become `id2`. */
  compiled?: boolean;
  /** The method reads `arguments`, so it may have more parameters than it lists. */
  incomplete?: boolean;
}

/** Reads a method's parameters from its source, or its class's if it is wrapped. Gives nothing rather than a guess. */
export function readParameters(method: Callable, where: Where): Parameters | undefined {
  const declaration = findDeclaration(method, where);
  if (!declaration) return undefined;
  const lowered = loweredAsync(declaration.node);
  const node = lowered?.getsArguments && lowered.body.params.length > 0 ? lowered.body : declaration.node;
  const names = node.params.map(patternName).map((name) => (name && /^_\d+$/.test(name) ? undefined : name));
  if (names.some((name) => name?.length === 1) && looksMinified(declaration)) return undefined;
  return {
    names,
    rest: node.params.at(-1)?.type === 'RestElement',
    compiled: true,
    incomplete: descendants(node).some(isArguments),
  };
}

/** A minifier can turn `(n, k)` into `(e, n)`, after which `#n` would be the wrong argument. */
function looksMinified({ node, text, within }: Declaration): boolean {
  const isCompact = text.at(node.body.start - node.end - 1) === ')';
  if (!isCompact || (within && keepsNames(within))) return false;
  return declaredNames(within?.node ?? node).every((name) => name.length <= 2);
}

/** tsx strips white space but keeps names, including those that esbuild itself adds. */
function keepsNames({ name, source, node }: ClassSource): boolean {
  return node.id?.name === `_${name}` || /\b__(name|runInitializers)\(/.test(source);
}
