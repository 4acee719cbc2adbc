import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const ROOT = join(__dirname, '../..');
export const FIRST_RELEASE = '5a92d16';
/** The last release whose puts wait for Redis before their methods, and whose notes bear no time. */
export const PREVIOUS_RELEASE = '78d15d8';

/** False in a copy of the project that has no history. */
export const hasRelease = [FIRST_RELEASE, PREVIOUS_RELEASE].every(
  (commit) => spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status === 0,
);

/** Bundles of hotspring and of programs that use it, in a folder that goes when the tests have ended. */
export function builds() {
  const folder = mkdtempSync(join(tmpdir(), 'hotspring-builds-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  function library(name, source = ROOT) {
    const outfile = join(folder, `${name}.js`);
    const contents = `export * from ${JSON.stringify(join(source, 'src'))}; export { serve } from './test/support/worker';`;
    const options = { bundle: true, external: ['tsx'], nodePaths: [join(ROOT, 'node_modules')], outfile };
    buildSync({ ...options, platform: 'node', stdin: { contents, resolveDir: ROOT } });
    return outfile;
  }

  return {
    library,

    release(commit = FIRST_RELEASE) {
      const source = join(folder, commit);
      if (existsSync(source)) return `${source}.js`;
      mkdirSync(source);
      const archive = execFileSync('git', ['archive', commit, 'src', 'tsconfig.json'], {
        cwd: ROOT,
        maxBuffer: 1e8,
      });
      execFileSync('tar', ['-x', '-C', source], { input: archive });
      return library(commit, source);
    },

    /** Loads a release into this process, beside the version under test. */
    load(commit) {
      return createRequire(__filename)(this.release(commit));
    },

    /** `source` has the exports of the library in `LIBRARY`, and caches on the Redis in `REDIS`. */
    program(name, source, { minify = false } = {}) {
      const contents = `
        const { Cacheable, CacheConfig, CacheEvict, CachePut, RedisCacheManager, enableCaching, serve } = require(process.env.LIBRARY);
        const manager = new RedisCacheManager({ redis: process.env.REDIS, timeout: '5s', ...JSON.parse(process.env.OPTIONS ?? '{}') });
        enableCaching({ cacheManager: manager });
        const warnings = [];
        console.warn = (text) => warnings.push(text);
        ${source}`;
      const outfile = join(folder, `${name}.js`);
      const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
      buildSync({ stdin: { contents, loader: 'ts' }, bundle: true, minify, platform: 'node', tsconfigRaw, outfile });
      return outfile;
    },
  };
}
