import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { peerDependencies } from '../../package.json';
import { compile, createProject, gitUrl, tarball, versionsOf } from './projects';
import { NODES, RUNTIMES } from './runtimes';
import { expectTour } from './tour';

const PROGRAMS = ['main.ts', 'mixed.mts'];

describe.each([
  ['the tarball', async () => `file:${tarball()}`],
  ['a git URL', gitUrl],
])('installed from %s', (_, source) => {
  let dir: string;

  beforeAll(async () => {
    dir = await createProject({ hotspring: await source(), ...versionsOf('jest', 'ts-jest') });
    await compile(dir, PROGRAMS);
    await compile(dir, PROGRAMS, { experimentalDecorators: false, outDir: 'standard' });
  });

  it('brings only the build and its documentation, and no optional peer', () => {
    const files = readdirSync(join(dir, 'node_modules/hotspring')).filter((name) => name !== 'node_modules');
    expect(files.sort()).toEqual(['LICENSE', 'README.md', 'dist', 'docs', 'examples', 'package.json']);
    expect(Object.keys(peerDependencies).filter((name) => existsSync(join(dir, 'node_modules', name)))).toEqual([]);
  });

  describe.each(RUNTIMES)('on %s', (runtime) => {
    it.each([
      ['from CommonJS', 'out/main.js'],
      ['with standard decorators', 'standard/main.js'],
      ['with one state for import and require', 'out/mixed.mjs'],
    ])('caches, puts, evicts and exits %s', async (_, program) => {
      expect(await expectTour(dir, runtime, program)).toBe('');
    });
  });

  it('caches, puts, evicts and exits when Bun compiles the TypeScript', async () => {
    expect(await expectTour(dir, 'bun-1', 'main.ts')).toBe('');
  });

  it.each(NODES)("caches, puts, evicts and exits in the user's jest on %s", async (runtime) => {
    const report = await expectTour(dir, runtime, 'node_modules/jest/bin/jest.js', '--runInBand');
    expect(report).toMatch(/1 passed, 1 total/);
    expect(report).not.toMatch(/did not exit/);
  });
});
