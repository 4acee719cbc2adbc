import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { stopOnce, supervise } from '../support/lifetime';

export const ROOT = join(__dirname, '../..');

/** Runs a file of examples/ through tsx, in one process, with no server addresses but those in `env`. */
export function startExample(file: string, env: Record<string, string> = {}, root = ROOT) {
  const child = spawn(process.execPath, ['--require', require.resolve('tsx/cjs'), join('examples', file)], {
    cwd: root,
    env: { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR, ...env },
  });
  const { exited, kill } = supervise(child);
  stopOnce(kill);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  return { child, output, ended: exited.then(() => ({ code: child.exitCode, ...output })) };
}

/** Resolves when the program has exited by itself. */
export const runExample = (file: string, env?: Record<string, string>, root?: string) =>
  startExample(file, env, root).ended;
