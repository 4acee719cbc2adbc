import { compile, createProject, run, versionsOf } from './projects';
import { binaryOf, RUNTIMES } from './runtimes';
import { expectTour } from './tour';

const nest = (major: number) => ({
  '@nestjs/common': `${major}`,
  '@nestjs/core': `${major}`,
  '@nestjs/platform-express': `${major}`,
  // Most applications on Nest 10 began with 0.1, beside which hotspring brings its own 0.2.
  'reflect-metadata': major === 10 ? '0.1' : '0.2',
  ...versionsOf('rxjs', 'prom-client', '@opentelemetry/api'),
});

describe.each([
  [10, 'commonjs'],
  [11, 'commonjs'],
  [12, 'commonjs'],
  [12, 'module'],
])('beside Nest %i in a project of type %s', (major, type) => {
  let dir: string;

  beforeAll(async () => {
    dir = await createProject(nest(major), type);
    await compile(dir, ['nest.ts', 'metrics.ts'], { emitDecoratorMetadata: true });
  });

  it.each(RUNTIMES)('caches, puts and evicts over HTTP, and exits with the app on %s', async (runtime) => {
    expect(await expectTour(dir, runtime, 'out/nest.js')).toBe('');
  });

  it.each(RUNTIMES)('loads both metrics entry points, and counts for Prometheus on %s', async (runtime) => {
    const { stdout } = await run(dir, binaryOf(runtime), ['out/metrics.js'], { timeout: 90_000 });
    expect(stdout).toMatch(/^cache_gets_total\{.*cache="users".*result="hit".*\} 1$/m);
  });

  it('has types for every entry point that compile without skipLibCheck', async () => {
    const { stdout } = await compile(dir, ['nest.ts', 'metrics.ts'], { skipLibCheck: false, noEmit: true });
    expect(stdout).toBe('');
  });
});
