import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import PACKAGE_OF from './server-packages.json';
import { onPath } from './redis-binary';

const INSTALLED = join(__dirname, '../../node_modules/.cache/hotspring-servers');

/** Valkey's package also has a program of this name. */
export const programOf = (server: string) => join(INSTALLED, server, 'bin/redis-server');

/** Installs from conda-forge each server that node_modules/.cache lacks. */
export default function installOtherServers() {
  const micromamba = onPath('micromamba');
  for (const [server, spec] of Object.entries(PACKAGE_OF)) {
    if (!existsSync(programOf(server)) && micromamba) {
      console.warn(`\nmicromamba is installing ${spec} from conda-forge into node_modules/.cache.`);
      const options = ['--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'];
      execFileSync(micromamba, ['create', ...options, '--prefix', join(INSTALLED, server), spec], { stdio: 'inherit' });
    }
    if (existsSync(programOf(server))) {
      console.warn(`\n${server} is ${execFileSync(programOf(server), ['--version'], { encoding: 'utf8' }).trim()}.`);
      continue;
    }
    const problem = `${server} was not found. Install micromamba, which gets ${spec} from conda-forge.`;
    if (process.env.CI) throw new Error(`${problem} CI is set, so its tests may not be skipped.`);
    console.warn(`\n${problem} Its tests are skipped.`);
  }
}
