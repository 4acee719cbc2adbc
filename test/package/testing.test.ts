import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse, programsOf } from '../docs/pages';
import { compile, createProject, install, run, tarball, versionsOf, workspace } from './projects';
import { binaryOf } from './runtimes';

let dir: string;

beforeAll(async () => {
  dir = await createProject({ ...versionsOf('jest', 'ts-jest'), vitest: '5', '@types/node': '24' });
  await compile(dir, ['testing-node.ts'], { skipLibCheck: false });
  writeFileSync(join(dir, 'vitest.config.mjs'), "export default { test: { include: ['testing-vitest.ts'] } };");
});

it.each([
  ['jest', ['node_modules/jest/bin/jest.js', '--testMatch', '**/testing-jest.ts'], /2 failed, 1 passed, 3 total/],
  ['vitest', ['node_modules/vitest/vitest.mjs', 'run', '--no-color'], /2 failed \| 1 passed \(3\)/],
  ['node:test', ['--test', '--test-reporter=tap', 'out/testing-node.js'], /# pass 1\n# fail 2/],
])('hotspring/testing fails the stale tests, and only those, under %s', async (_, args, summary) => {
  const report = await run(dir, binaryOf('node-24'), args, { timeout: 90_000 }).catch((error) => error.message);
  expect(report).toMatch(summary);
  expect(report).toMatch(/Prices\.of now returns a different value .* they differ at result\.price/);
});

describe('docs/guides/vitest.md', () => {
  const tokens = parse('docs/guides/vitest.md');
  const blocksIn = (language: string) => tokens.filter(({ info }) => info === language).map(({ content }) => content);
  const [tsconfig, nestTsconfig] = blocksIn('json').map((text) => JSON.parse(text));

  /** This project has the guide's files, each under the name in its first line, and nothing else. */
  async function followGuide(dependencies: object, type: string) {
    const root = mkdtempSync(join(workspace(), 'vitest-'));
    await install(root, {
      type,
      dependencies: {
        hotspring: `file:${tarball()}`,
        vitest: '5',
        '@types/node': '24',
        ...versionsOf('typescript', '@nestjs/common', '@nestjs/core', '@nestjs/testing', 'rxjs'),
        ...dependencies,
      },
    });
    const write = (name: string, text: string) => {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), text);
    };
    for (const { code } of programsOf(tokens)) write(/^\/\/ (\S+)\n/.exec(code)![1], code);

    const node = (...args: string[]) => run(root, binaryOf('node-24'), args, { timeout: 90_000 });
    const vitest = (...args: string[]) => node('node_modules/vitest/vitest.mjs', '--no-color', ...args);
    return {
      write,
      read: (name: string) => readFileSync(join(root, name), 'utf8'),
      typeCheck: () => node('node_modules/typescript/bin/tsc', '--noEmit'),
      async configure(options = {}) {
        const compilerOptions = { ...tsconfig.compilerOptions, ...options };
        write('tsconfig.json', JSON.stringify({ ...tsconfig, compilerOptions }));
        await vitest('--clearCache');
      },
      test: (...filters: string[]): Promise<string> =>
        vitest('run', ...filters).then(
          ({ stdout }) => stdout,
          (error) => error.message,
        ),
    };
  }

  let project: Awaited<ReturnType<typeof followGuide>>;

  beforeAll(async () => {
    project = await followGuide({}, 'module');
  });

  it('has files that compile, and tests that pass', async () => {
    await project.configure(nestTsconfig.compilerOptions);
    await project.typeCheck();
    expect(await project.test()).toMatch(/Tests +4 passed \(4\)/);
  });

  it('needs emitDecoratorMetadata for Nest alone', async () => {
    await project.configure();
    const report = await project.test();
    expect(report).toMatch(/Tests +1 failed \| 3 passed/);
    expect(report).toMatch(/nest\.test\.ts > finds a price\nTypeError: Cannot read properties of undefined/);
  });

  it('works with standard decorators on the latest Vite', async () => {
    await project.configure({ experimentalDecorators: false });
    expect(await project.test('users', 'queries', 'expiry')).toMatch(/Tests +3 passed \(3\)/);
  });

  it('fails its first test without the eviction', async () => {
    await project.configure();
    const source = project.read('src/users.ts');
    project.write('src/users.ts', source.replace(/@CacheEvict.*/, ''));
    const report = await project.test('users');
    project.write('src/users.ts', source);
    expect(report).toMatch(/CacheMismatchError: Users\.findById .* result\.name/);
  });

  it('quotes the error of a Vite with no standard decorators, and fixes it', async () => {
    const older = await followGuide({ vite: '8.4.5' }, 'commonjs');
    await older.configure({ experimentalDecorators: false });
    expect(await older.test('users')).toContain(blocksIn('text')[0]);

    await older.configure(nestTsconfig.compilerOptions);
    await older.typeCheck();
    expect(await older.test()).toMatch(/Tests +4 passed \(4\)/);
  });
});
