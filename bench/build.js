import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH = fileURLToPath(new URL('.', import.meta.url));
export const ROOT = join(BENCH, '..');
export const DIST = join(BENCH, 'dist');

/** Compiles the library, the decorated services and the tests' Redis launcher into bench/dist. */
export function build() {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  if (!existsSync(tsc)) throw new Error("The benchmark needs the project's own dependencies: run npm install there.");
  execFileSync(process.execPath, [tsc, '-p', BENCH], { stdio: 'inherit' });
  writeFileSync(join(DIST, 'package.json'), '{ "type": "commonjs" }\n');
  // Without this link the library would find the peers' older ioredis before its own.
  const modules = join(DIST, 'node_modules');
  if (!existsSync(modules)) symlinkSync('../../node_modules', modules);
}
