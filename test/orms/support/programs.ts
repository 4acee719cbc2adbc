import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { findProgram } from '../../support/programs';

const INSTALLED = join(__dirname, '../node_modules/.cache/hotspring-servers');
/** The conda-forge package that holds each program. */
const PACKAGE_OF = { initdb: 'postgresql', postgres: 'postgresql', mongod: 'mongodb' };

type Program = keyof typeof PACKAGE_OF;

/** The program's path. One that the machine lacks is installed from conda-forge into node_modules/.cache. */
export function obtain(name: Program): string {
  const prefix = join(INSTALLED, PACKAGE_OF[name]);
  const found = findProgram(name, join(prefix, 'bin'));
  if (found) return found;
  const micromamba = findProgram('micromamba');
  if (!micromamba) throw new Error(`${name} was not found. Put it on PATH, or micromamba, which can install it.`);
  console.warn(`\n${name} is not on PATH: installing it from conda-forge into node_modules/.cache.`);
  const options = ['--yes', '--quiet', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
  execFileSync(micromamba, ['create', ...options, PACKAGE_OF[name]], { stdio: 'inherit' });
  return join(prefix, 'bin', name);
}
