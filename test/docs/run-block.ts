import ts from 'typescript';
import { parse, programsOf } from './pages';

const compilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  experimentalDecorators: true,
};

function run(code: string, given: object, options: object, modifier: '' | 'async') {
  const { outputText } = ts.transpileModule(code, { compilerOptions: { ...compilerOptions, ...options } });
  const scope = { require, exports: {}, ...given };
  const body = `return (${modifier} () => {${outputText}; return exports})()`;
  return new Function(...Object.keys(scope), body)(...Object.values(scope));
}

/** This runs a block and returns its exports. `given` has the values of the names that the block only declares. */
export const runBlock = (code: string, given = {}) => run(code, given, {}, '');

/** This is `runBlock` for a block that may use `await` at its top level. */
export const runAsyncBlock = (code: string, given = {}, options = {}) => run(code, given, options, 'async');

/** This makes an instance of a class that one of the page's blocks exports. */
export function instanceFrom(page: string, className: string, given = {}) {
  const { code } = programsOf(parse(page)).find(({ code }) => code.includes(`export class ${className} `));
  return new (runBlock(code, given)[className])();
}
