import { join } from 'node:path';
import ts from 'typescript';
import { describeRedis, startRedis } from '../support';
import { parse, programsOf, ROOT } from './pages';

const compilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  experimentalDecorators: true,
};

// The page's examples are jest tests, so they run as they stand.
for (const { code, line } of programsOf(parse(join(ROOT, 'docs/guides/testing.md')))) {
  const needsRedis = code.includes('TEST_REDIS_URL');

  (needsRedis ? describeRedis : describe)(`docs/guides/testing.md:${line}`, () => {
    if (needsRedis) {
      beforeAll(async () => {
        process.env.TEST_REDIS_URL = (await startRedis()).url;
      });
    }
    const { outputText } = ts.transpileModule(code, { compilerOptions });
    new Function('require', 'exports', 'jest', outputText)(require, {}, jest);
  });
}
