import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import type { Launcher } from './commands';

/** Builds the command before a file's tests. A bundle starts in a fraction of the time that compiling takes. */
export function bundleCommand(): Launcher {
  const dir = mkdtempSync(join(tmpdir(), 'hotspring-cli-'));
  beforeAll(() => {
    const entryPoints = [join(__dirname, '../../src/cli/main.ts')];
    buildSync({ entryPoints, bundle: true, platform: 'node', outdir: dir, logLevel: 'error' });
  });
  afterAll(() => rmSync(dir, { recursive: true }));
  return [process.execPath, join(dir, 'main.js')];
}
