import { execFile, execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from 'pg';
import { afterOurExit, stopOnce } from './lifetime';
import { describeUnless, findProgram, launch } from './programs';
import { onFreePort } from './redis-process';
import { LOOPBACK } from './redis-server';

const POSTGRES_MISSING =
  'PostgreSQL was not found. Install it (macOS: brew install postgresql; Debian or Ubuntu: apt-get install ' +
  'postgresql; Fedora: dnf install postgresql-server postgresql-contrib) and put postgres and initdb on PATH.';

/** `describe` where PostgreSQL is installed. Elsewhere it skips with a notice, or fails if CI is set. */
export function describePostgres(name: string, suite: () => void): void {
  describeUnless(findProgram('initdb') && findProgram('postgres') ? undefined : POSTGRES_MISSING, name, suite);
}

export interface Postgres {
  /** Of an empty database. */
  url: string;
  /** A connection of its own, which sees only what is committed. */
  admin: Client;
  stop(): Promise<void>;
}

/** The server stops at the latest when the test file ends. Close your pools before that. */
export async function startPostgres(pathOf = installed): Promise<Postgres> {
  const [initdb, server] = [pathOf('initdb'), pathOf('postgres')];
  const dir = mkdtempSync(join(tmpdir(), 'hotspring-'));
  const cancelRemoval = afterOurExit('rm -rf', dir);
  const owner = unprivilegedUser();
  if (owner) chownSync(dir, owner.uid, owner.gid);
  const options = { cwd: dir, ...owner };

  const layout = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(initdb, ['-D', dir, ...layout], options);
  const [port, end] = await onFreePort((port) => {
    const args = ['-D', dir, '-h', LOOPBACK, '-p', `${port}`, '-k', '', '-F'];
    return launch(server, args, 'ready to accept connections', options);
  });

  const url = `postgres://postgres@${LOOPBACK}:${port}/postgres`;
  const admin = new Client(url);
  const stop = stopOnce(async () => {
    await admin.end();
    // Unlike SIGKILL, it lets the server end its children and free its shared memory.
    await end('SIGQUIT');
    rmSync(dir, { recursive: true, force: true });
    cancelRemoval();
  });
  await admin.connect();
  return { url, admin, stop };
}

function installed(program: 'initdb' | 'postgres'): string {
  const path = findProgram(program);
  if (!path) throw new Error(POSTGRES_MISSING);
  return path;
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}
