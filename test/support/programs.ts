import { spawn, type SpawnOptions } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { supervise } from './lifetime';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';

/** Looks on PATH, then where Debian keeps PostgreSQL, then in `otherDirs`. */
export function findProgram(name: string, ...otherDirs: string[]): string | undefined {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
  const debian = versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin'));
  const dirs = [...(process.env.PATH ?? '').split(delimiter), ...debian, ...otherDirs];
  return dirs.map((dir) => join(dir, name)).find(existsSync);
}

/** `missing` says which program was not found, if any. The suite then skips with that notice, or fails if CI is set. */
export function describeUnless(missing: string | undefined, name: string, suite: () => void): void {
  if (missing === undefined) return describe(name, suite);
  if (process.env.CI) throw new Error(`${missing} CI is set, so "${name}" may not be skipped.`);
  // jest drops the console output of a file whose tests are all skipped.
  process.stderr.write(`\nSkipping "${name}": ${missing}\n`);
  describe.skip(name, suite);
}

/**
 * Starts a server, and gives a function that ends it with a signal. Readiness is read from its log: probing the port
 * could reach someone else's server.
 */
export function launch(command: string, args: string[], ready: string, options: SpawnOptions = {}) {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const { exited } = supervise(child);
  const end = (signal: NodeJS.Signals) => (child.kill(signal), exited);
  return new Promise<typeof end>((resolve, reject) => {
    let log = '';
    const read = (chunk: Buffer) => {
      log += chunk.toString();
      if (log.includes(ready)) resolve(end);
      log = log.slice(-16_384);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    void exited.then(() => reject(new Error(`${command} ${args.join(' ')} did not start:\n${log}`)));
  });
}
