import { dirname, join } from 'node:path';
import ts from 'typescript';
import { pages, programsOf, ROOT } from './pages';

const { options } = ts.convertCompilerOptionsFromJson(
  {
    strict: true,
    experimentalDecorators: true,
    target: 'ES2022',
    lib: ['ES2023'],
    module: 'preserve',
    moduleDetection: 'force',
    skipLibCheck: true,
    types: ['node', 'jest'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
    paths: {
      hotspring: [join(ROOT, 'src/index.ts')],
      'hotspring/sql': [join(ROOT, 'src/sql/index.ts')],
      'hotspring/testing': [join(ROOT, 'src/testing/index.ts')],
      'hotspring/*': [join(ROOT, 'src/integrations/*.ts')],
    },
  },
  ROOT,
);

/** These guides need libraries that only test/orms and test/package install, so those suites check them. */
const COMPILED_ELSEWHERE = ['transactions.md', 'mikro-orm.md', 'vitest.md'].map((name) => join('docs', 'guides', name));

// Each block is a module beside its page, so that it can import the files that lie there, and the blocks with a name.
const blocks = pages
  .filter(({ name }) => !COMPILED_ELSEWHERE.includes(name))
  .flatMap(({ file, name, tokens }) =>
    programsOf(tokens).map(({ code, line, file: own }) => ({
      name,
      line,
      code,
      path: own ? join(dirname(file), own) : `${file}.${line}.ts`,
    })),
  );
const mistaken = {
  name: 'mistaken',
  line: 0,
  code: "import { Cacheable } from 'hotspring';\nCacheable({ cacheName: 'users' });",
  path: join(ROOT, 'mistaken.ts'),
};

let program: ts.Program;

beforeAll(() => {
  const sources = new Map([...blocks, mistaken].map(({ path, code }) => [path, code]));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => sources.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => sources.has(path) || ts.sys.fileExists(path);
  program = ts.createProgram([...sources.keys()], options, host);
  program.getTypeChecker();
}, 120_000);

function errorsOf({ name, line, path }) {
  const source = program.getSourceFile(path)!;
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((error) => {
    const at = line + 1 + source.getLineAndCharacterOfPosition(error.start ?? 0).line;
    return `${name}:${at}: ${ts.flattenDiagnosticMessageText(error.messageText, '\n')}`;
  });
}

it.each(blocks.map((block) => [block.name, block.line, block]))('%s: the block at line %i compiles', (_, __, block) => {
  expect(errorsOf(block)).toEqual([]);
});

it('checks blocks against the real types', () => {
  expect(errorsOf(mistaken)).toEqual([expect.stringMatching(/^mistaken:2: .*'cacheName'/)]);
});
