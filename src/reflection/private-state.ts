import { parseExpressionAt } from 'acorn';
import { sourceOf } from './source';

/** How a constructor attaches state to `this` from outside it. Compilers lower `#private` members to these. */
const SIDE_TABLES = [
  /(?<![\w$.])(?!Reflect\.|_\.)[\w$]+\.set\(this,/, // tsc's fields, and a WeakMap written by hand
  /(?<![\w$.])_[\w$]+\.add\(this\)/, // tsc's methods
  /(?:privateAdd|class_?private_?(?:field|method)_?init)[\w$.]*\)?\(this\b/i, // esbuild, SWC, Babel
  /(?<![\w$.])[\w$]{1,2}(?:\(this,[\w$]{1,2}[,)]|\.add\(this\))/, // any of them, minified
  /the same private (?:elements twice|member more than once)/, // the message of a helper that a minifier inlined
];

/** Whether the instances of a class have `#private` members, which no reflection shows. Only its source can tell. */
export function hasPrivateState(type: object): boolean {
  const source = sourceOf(type);
  return SIDE_TABLES.some((pattern) => pattern.test(source)) || (source.includes('#') && declaresPrivate(source));
}

function declaresPrivate(source: string): boolean {
  try {
    const node = parseExpressionAt(source, 0, {
      ecmaVersion: 'latest',
      checkPrivateFields: false,
      allowImportExportEverywhere: true,
    });
    return (
      node.type === 'ClassExpression' &&
      node.body.body.some(
        (member) => member.type !== 'StaticBlock' && !member.static && member.key.type === 'PrivateIdentifier',
      )
    );
  } catch {
    // Syntax that is newer than the parser.
    return /\.#/.test(source);
  }
}
