import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './pages';

/** Which argument of each function is the code. A warning that is given later has it in a property of that name. */
const CODE_AT = { warnOnce: 1, warnOfOption: 0, warn: 0 };

const sources = (readdirSync(join(ROOT, 'src'), { recursive: true }) as string[])
  .filter((name) => name.endsWith('.ts'))
  .map((name) => ts.createSourceFile(name, readFileSync(join(ROOT, 'src', name), 'utf8'), ts.ScriptTarget.ES2022));

const isCode = (node: ts.Node) => ts.isIdentifier(node) && node.text === 'code';

function codesIn(node: ts.Node): string[] {
  const codes: string[] = [];
  if (ts.isCallExpression(node) && ts.isIdentifier(node.expression) && Object.hasOwn(CODE_AT, node.expression.text)) {
    const code = node.arguments[CODE_AT[node.expression.text]];
    if (ts.isStringLiteral(code)) codes.push(code.text);
    else if (ts.isTemplateExpression(code)) codes.push(`${code.head.text}read`, `${code.head.text}write`);
    else if (!isCode(ts.isPropertyAccessExpression(code) ? code.name : code))
      throw new Error('A warning needs a literal code.');
  }
  if (ts.isPropertyAssignment(node) && isCode(node.name) && ts.isStringLiteral(node.initializer))
    codes.push(node.initializer.text);
  node.forEachChild((child) => void codes.push(...codesIn(child)));
  return codes;
}

it('has a heading for the code of every warning, in alphabetical order, and for no other', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/warnings.md'), 'utf8');
  const listed = [...page.matchAll(/^### `(.*)`$/gm)].map(([, code]) => code);
  expect(listed).toEqual([...new Set(sources.flatMap(codesIn))].sort());
});

it('has no warning that goes to the console without a code', () => {
  const printers = sources.filter(({ text }) => text.includes('console.warn')).map(({ fileName }) => fileName);
  expect(printers).toEqual([join('observe', 'warnings.ts')]);
});
