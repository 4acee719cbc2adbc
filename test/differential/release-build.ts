import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const ROOT = join(__dirname, '../..');
const RELEASE = '78d15d8';

/** False in a copy of the project that has no history. */
export const hasRelease = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: ROOT }).status === 0;

/** The release as the text of one CommonJS file. */
function bundleOfRelease(folder) {
  const archive = execFileSync('git', ['archive', RELEASE, 'src', 'tsconfig.json'], { cwd: ROOT, maxBuffer: 1e8 });
  execFileSync('tar', ['-x', '-C', folder], { input: archive });
  const options = { bundle: true, write: false, nodePaths: [join(ROOT, 'node_modules')] };
  return buildSync({ ...options, platform: 'node', entryPoints: [join(folder, 'src/index.ts')] }).outputFiles[0].text;
}

/** The release's exports. Copies of hotspring share state and metadata under global symbols, so this one gets its own. */
export function loadRelease() {
  const folder = mkdtempSync(join(tmpdir(), 'hotspring-release-'));
  try {
    const bundle = bundleOfRelease(folder);
    if (!bundle.includes('hotspring.1.')) throw new Error("The release's global symbols were not found in its bundle.");
    const file = join(folder, 'release.js');
    writeFileSync(file, bundle.replaceAll('hotspring.1.', 'hotspring.release.'));
    return createRequire(__filename)(file);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
