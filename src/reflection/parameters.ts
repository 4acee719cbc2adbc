import { type Callable, type Declaration, findDeclaration, type Where } from './declarations';
import { withParameters } from './lowered-async';
import { descendants, isArguments, patternName } from './syntax';

/** tsx strips white space but keeps names, including those that esbuild itself adds. */
const KEEPS_NAMES = /\b__(name\(this,|runInitializers\(_init)/;
const MINIFIED_NAME = /^(?!id$).{0,2}$/;

export interface Parameters {
  /** The names are in order, and `undefined` stands for a destructured parameter. */
  names: readonly (string | undefined)[];
  /** `rest` says that the last parameter is `...rest`. */
  rest: boolean;
  /** The names were read from compiled code, where `id` may have become `id2`. */
  compiled?: boolean;
  /** The method reads `arguments`, so it may have more parameters than it lists. */
  incomplete?: boolean;
}

/** The parameters come from the method's source, or its class's if it is wrapped. Any doubt gives `undefined`. */
export function readParameters(method: Callable, where: Where): Parameters | undefined {
  const declaration = findDeclaration(method, where);
  if (!declaration) return undefined;
  const node = withParameters(declaration.node);
  const names = node.params.map(patternName).map((name) => (name && /^_\d+$/.test(name) ? undefined : name));
  const incomplete = descendants(node).some(isArguments);
  // A minifier can turn `(n, k)` into `(e, n)`, after which `#n` would be the wrong argument. Only the class can tell.
  const mayMislead = names.some((name) => name?.length === 1) && (names.length > 1 || incomplete);
  if (mayMislead && (!where.owner || looksMinified(declaration))) return undefined;
  return {
    names,
    rest: node.params.at(-1)?.type === 'RestElement',
    compiled: true,
    incomplete,
  };
}

function looksMinified({ node, text, within }: Declaration): boolean {
  const isCompact = text.at(node.body.start - node.end - 1) === ')';
  const isRenamed = /^[a-z].?$/.test(within?.node.id?.name ?? within?.name ?? '');
  if (!(isCompact || isRenamed) || KEEPS_NAMES.test(within?.source ?? '')) return false;
  // Only parameters count: a minifier may be told to keep the names of variables that hold functions.
  return descendants(within?.node ?? node)
    .flatMap((inner) => ('params' in inner ? inner.params : []))
    .every((pattern) => MINIFIED_NAME.test(patternName(pattern) ?? ''));
}
