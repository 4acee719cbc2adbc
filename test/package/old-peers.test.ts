import { peerDependencies } from '../../package.json';
import { compile, createProject, run } from './projects';

const node = (dir: string, ...args: string[]) => run(dir, process.execPath, args, { timeout: 90_000 });

it('limits no optional peer to a range, since npm would refuse to install beside any other version', () => {
  expect(new Set(Object.values(peerDependencies))).toEqual(new Set(['*']));
});

describe.each([
  { 'prom-client': '14', '@opentelemetry/api': '1.4', rxjs: '6' },
  { 'prom-client': '13.0', '@opentelemetry/api': '1.3', rxjs: '6.0' },
])('beside %j', (peers) => {
  let dir: string;

  beforeAll(async () => {
    dir = await createProject(peers);
    await compile(dir, ['metrics.ts', 'observable.ts']);
  });

  it('loads both metrics entry points, and counts for Prometheus', async () => {
    const { stdout } = await node(dir, 'out/metrics.js');
    expect(stdout).toMatch(/^cache_gets_total\{.*cache="users".*result="hit".*\} 1$/m);
  });

  it('caches an Observable', async () => {
    expect(await node(dir, 'out/observable.js')).toEqual({ stdout: '7,1,7,1', stderr: '' });
  });

  it('has types that compile without skipLibCheck', async () => {
    expect((await compile(dir, ['metrics.ts'], { skipLibCheck: false, noEmit: true })).stdout).toBe('');
  });
});

describe('beside versions that are too old for metrics', () => {
  let dir: string;

  beforeAll(async () => {
    dir = await createProject({ 'prom-client': '12', '@opentelemetry/api': '1.0', '@nestjs/common': '7', rxjs: '6' });
  });

  it.each([
    ['prometheus', 'needs prom-client 13 or later'],
    ['opentelemetry', 'needs @opentelemetry/api 1.3 or later'],
  ])('installs, and hotspring/%s says which version it needs', async (entry, message) => {
    const program = `require('hotspring/${entry}').registerCacheMetrics(new (require('hotspring').MemoryCacheManager)())`;
    await expect(node(dir, '-e', program)).rejects.toThrow(message);
  });

  it('reads from a cache while it is traced', async () => {
    const program = `
      require('hotspring/opentelemetry').traceCaches();
      const cache = new (require('hotspring').MemoryCacheManager)().getCache('users');
      cache.put('a', 'Ada');
      console.log(cache.get('a'))`;
    expect(await node(dir, '-e', program)).toEqual({ stdout: expect.stringContaining('Ada'), stderr: '' });
  });
});
