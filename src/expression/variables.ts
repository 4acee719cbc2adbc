import type { Evaluate } from './compile';
import { fail } from './error';
import { ROOT } from './root';
import type { Parameters } from '../reflection';

export type Aliases = Readonly<Record<string, number>>;

const POSITION = /^[pa](0|[1-9]\d*)$/;
/** Compilers add such an ending to a name that clashes with another, as in `id2`, `id_1` and `id$1`. */
const RENAMING = /[_$]?[1-9]\d*$/;
const ONLY_RENAMING = new RegExp(`^${RENAMING.source}`);

export function isParameterName(name: string): boolean {
  return !['root', 'this', 'result'].includes(name) && !POSITION.test(name);
}

export function bindVariable(name: string, parameters: Parameters | undefined, aliases: Aliases): Evaluate {
  if (name === 'root') return () => ROOT;
  if (name === 'result') return (context) => context.result ?? null;
  if (POSITION.test(name)) return argument(position(name, parameters));

  const alias = Object.hasOwn(aliases, name) ? aliases[name] : undefined;
  const index = parameters && findParameter(name, parameters, alias);
  if (index === undefined) return argument(alias ?? failUnknown(name, parameters));
  return parameters?.rest && index === parameters.names.length - 1 ? ({ args }) => args.slice(index) : argument(index);
}

function argument(index: number): Evaluate {
  return (context) => context.args[index] ?? null;
}

function position(name: string, parameters: Parameters | undefined): number {
  const index = Number(name.slice(1));
  if (!parameters) return index;
  const { names, rest, compiled, incomplete } = parameters;
  if (names.includes(name) && names[index] !== name) {
    fail(`uses #${name}, which is both a position and the name of another parameter. Write #root.args[n].`);
  }
  if (compiled && !rest && !incomplete && index >= names.length) failUnknown(name, parameters);
  return index;
}

function findParameter(name: string, parameters: Parameters, alias: number | undefined): number | undefined {
  const { names, compiled, incomplete } = parameters;
  const exact = names.indexOf(name);
  // A name that looks renamed proves nothing: esbuild turns (id, id2) into (id2, id22).
  if (exact >= 0 && !(compiled && RENAMING.test(name))) return exact;
  // Where parameters are missing from the list, `id2` may be itself and `id` one of the missing.
  if (!compiled || (incomplete && exact < 0)) return undefined;

  const candidates = names.flatMap((found, index) => (found === name || isRenaming(found, name) ? [index] : []));
  const [index] = candidates;
  const rivalsAlias = exact < 0 && alias !== undefined && index !== undefined && index !== alias;
  if (candidates.length > 1 || rivalsAlias) {
    fail(`cannot tell which of (${list(names)}) is #${name}, as compilers add numbers to names. ${remedy(name)}`);
  }
  return index;
}

function isRenaming(found: string | undefined, name: string): boolean {
  return found !== undefined && found.startsWith(name) && ONLY_RENAMING.test(found.slice(name.length));
}

function failUnknown(name: string, parameters: Parameters | undefined): never {
  if (!parameters) {
    fail(`needs parameter names, which a compiler, a minifier or another decorator has hidden. ${remedy(name)}`);
  }
  const { names, incomplete } = parameters;
  const known = `names no parameter. This method has${names.length > 0 ? `: ${list(names)}` : ' none'}.`;
  const mayBeHidden = incomplete || names.some((found) => found === undefined || /^(_.*|.)$/.test(found));
  fail(mayBeHidden ? `${known} ${remedy(name)}` : known);
}

function list(names: Parameters['names']): string {
  return names.map((name, index) => name ?? `p${index}`).join(', ');
}

function remedy(name: string): string {
  return `Use a position such as #p0, or a function, or list the parameters in order, as in params: ['${name}'].`;
}
