import { dirname, join } from 'node:path';
import { compileBlocks } from './compile';
import { pages, programsOf, ROOT } from './pages';

const SETTINGS = {
  target: 'ES2022',
  lib: ['ES2023'],
  moduleDetection: 'force',
  types: ['node', 'jest'],
  typeRoots: [join(ROOT, 'node_modules/@types')],
};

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

let errorsIn: ReturnType<typeof compileBlocks>;

beforeAll(() => {
  errorsIn = compileBlocks(new Map([...blocks, mistaken].map(({ path, code }) => [path, code])), SETTINGS);
}, 120_000);

const errorsOf = ({ name, line, path }) =>
  errorsIn(path).map((error) => `${name}:${line + error.line}: ${error.message}`);

it.each(blocks.map((block) => [block.name, block.line, block]))('%s: the block at line %i compiles', (_, __, block) => {
  expect(errorsOf(block)).toEqual([]);
});

it('checks blocks against the real types', () => {
  expect(errorsOf(mistaken)).toEqual([expect.stringMatching(/^mistaken:2: .*'cacheName'/)]);
});
