import { join } from 'node:path';
import ts from 'typescript';
import { parse, programsOf, ROOT } from './pages';

const compilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  experimentalDecorators: true,
};

/** Runs a block and returns its exports. `given` has the values of the names that the block only declares. */
export function runBlock(code: string, given = {}) {
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  const scope = { require, exports: {} as Record<string, new () => unknown>, ...given };
  new Function(...Object.keys(scope), outputText)(...Object.values(scope));
  return scope.exports;
}

/** Makes an instance of a class that one of the page's blocks exports. */
export function instanceFrom(page: string, className: string, given = {}) {
  const { code } = programsOf(parse(join(ROOT, page))).find(({ code }) => code.includes(`export class ${className} `));
  return new (runBlock(code, given)[className])();
}
