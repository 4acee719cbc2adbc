import { parseExpressionAt } from 'acorn';
import { sourceOf } from './source';

/** These match a constructor that keeps state for `this` elsewhere, as compilers do for `#private` members. */
const SIDE_TABLES = [
  /(?<![\w$.])(?!Reflect\.|_\.)[\w$]+\.set\(this,/, // tsc's fields and a hand-written WeakMap use this.
  /(?<![\w$.])_[\w$]+\.add\(this\)/, // tsc's methods use this.
  /(?:privateAdd|class_?private_?(?:field|method)_?init)[\w$.]*\)?\(this\b/i, // esbuild, SWC and Babel use this.
  /(?<![\w$.])[\w$]{1,2}(?:\(this,[\w$]{1,2}[,)]|\.add\(this\))/, // Any of them looks like this when minified.
  /the same private (?:elements twice|member more than once)/, // An inlined helper has this message.
];

/** No reflection shows whether a class's instances have `#private` members. Only its source can tell. */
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
    // The source has syntax that is newer than the parser.
    return /\.#/.test(source);
  }
}
