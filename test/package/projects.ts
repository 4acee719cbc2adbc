import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { devDependencies } from '../../package.json';

export const ROOT = join(__dirname, '../..');

/** Outside the checkout, so that nothing resolves to its node_modules. */
export const workspace = () => process.env.HOTSPRING_WORKSPACE!;
export const tarball = () => join(workspace(), 'hotspring.tgz');

/** Rejects, with all the output, unless the process ends by itself with status 0. */
export function run(cwd: string, command: string, args: string[], { env = {}, timeout = 500_000 } = {}) {
  return new Promise<{ stdout: string; stderr: string }>((resolve, reject) => {
    const options = { cwd, env: { ...process.env, ...env }, timeout, killSignal: 'SIGKILL' as const };
    execFile(command, args, options, (error, stdout, stderr) => {
      if (!error) return resolve({ stdout, stderr });
      const outcome = error.killed ? `did not exit within ${timeout} ms` : `failed (${error.code ?? error.signal})`;
      reject(new Error(`${command} ${args.join(' ')} ${outcome}:\n${stdout}${stderr}`));
    });
  });
}

export async function install(dir: string, manifest: object, ...flags: string[]) {
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, 'package.json'), JSON.stringify({ private: true, ...manifest }));
  await run(dir, 'npm', ['install', '--no-audit', '--no-fund', ...flags]);
}

/** These packages, in the versions that hotspring is developed with. */
export const versionsOf = (...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, devDependencies[name]]));

/** A user's project: the files of project/, with hotspring's tarball unless `dependencies` names another source. */
export async function createProject(dependencies = {}, type = 'commonjs') {
  const dir = mkdtempSync(join(workspace(), 'project-'));
  cpSync(join(__dirname, 'project'), dir, { recursive: true });
  await install(dir, {
    type,
    dependencies: { hotspring: `file:${tarball()}`, ...versionsOf('typescript', '@types/node'), ...dependencies },
  });
  return dir;
}

/** Runs the project's own tsc on these files. */
export async function compile(dir: string, files: string[], compilerOptions = {}, compiler = 'typescript') {
  const config = join(dir, 'tsconfig.some.json');
  writeFileSync(config, JSON.stringify({ extends: './tsconfig.json', compilerOptions, files }));
  return run(dir, process.execPath, [`node_modules/${compiler}/bin/tsc`, '-p', config]);
}

/** A repository of the working tree as it stands, committed or not. */
export async function gitUrl() {
  const repository = join(workspace(), 'hotspring.git');
  await run(ROOT, 'git', ['init', '--bare', repository]);
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgSign=false'].flatMap((it) => [
    '-c',
    it,
  ]);
  const git = (...args: string[]) =>
    run(ROOT, 'git', [...settings, '--git-dir', repository, '--work-tree', ROOT, ...args]);
  await git('add', '--all');
  await git('commit', '--quiet', '--message', 'Working tree');
  return `git+file://${repository}`;
}
