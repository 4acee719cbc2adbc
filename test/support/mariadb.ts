import { execFile, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { type Connection, createConnection } from 'mysql2/promise';
import { afterOurExit, stopOnce, type Supervised, supervise } from './lifetime';
import { describeUnless } from './programs';
import { onFreePort } from './redis-process';
import { LOOPBACK } from './redis-server';

const MARIADB_MISSING =
  'MariaDB was not found. Install it (macOS: brew install mariadb; Debian or Ubuntu: apt-get install ' +
  'mariadb-server; Fedora: dnf install mariadb-server) and put mariadbd and mariadb-install-db on PATH.';

// Distributions put the server in folders that only root has on PATH.
const find = (name: string) =>
  [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/libexec']
    .map((dir) => join(dir, name))
    .find(existsSync);

const server = find('mariadbd');
const installer = find('mariadb-install-db');

/** `describe` where MariaDB is installed. Elsewhere it skips with a notice, or fails if CI is set. */
export function describeMariaDb(name: string, suite: () => void): void {
  describeUnless(server && installer ? undefined : MARIADB_MISSING, name, suite);
}

export interface MariaDb {
  /** For root, who has no password. It names no database. */
  url: string;
  /** Takes several statements at once. Its own are not logged. */
  admin: Connection;
  /** The statements that the server ran while `action` did, from its general log. */
  statementsDuring(action: () => Promise<unknown>): Promise<string[]>;
  stop(): Promise<void>;
}

export async function startMariaDb(): Promise<MariaDb> {
  if (!server || !installer) throw new Error(MARIADB_MISSING);
  const dir = mkdtempSync(join(tmpdir(), 'hotspring-'));
  const cancelRemoval = afterOurExit('rm -rf', dir);
  const common = ['--no-defaults', `--datadir=${join(dir, 'data')}`, `--tmpdir=${dir}`, '--innodb-log-file-size=8M'];
  if (process.getuid?.() === 0) common.push('--user=root');

  await promisify(execFile)(installer, [
    ...common,
    '--auth-root-authentication-method=normal',
    '--skip-name-resolve',
    '--skip-test-db',
  ]);
  const [port, running] = await onFreePort((port) =>
    launch(server, [
      ...common,
      `--bind-address=${LOOPBACK}`,
      `--port=${port}`,
      `--socket=${join(dir, 'mariadb.sock')}`,
      '--skip-name-resolve',
      '--innodb-flush-log-at-trx-commit=0',
      '--general-log',
      '--log-output=TABLE',
    ]),
  );

  const url = `mysql://root@${LOOPBACK}:${port}`;
  const admin = await createConnection({ uri: url, multipleStatements: true });
  const stop = stopOnce(async () => {
    admin.destroy();
    await running.kill();
    rmSync(dir, { recursive: true, force: true });
    cancelRemoval();
  });
  await admin.query('SET sql_log_off = 1');

  async function statementsDuring(action: () => Promise<unknown>) {
    await admin.query('TRUNCATE mysql.general_log');
    await action();
    const [rows] = await admin.query(
      "SELECT argument FROM mysql.general_log WHERE command_type IN ('Query', 'Execute')",
    );
    return (rows as { argument: string }[]).map((row) => row.argument);
  }

  return { url, admin, statementsDuring, stop };
}

/** Readiness is read from the server's log: probing the port could reach someone else's server. */
function launch(command: string, args: string[]): Promise<Supervised> {
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const supervised = supervise(child);
  return new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk: Buffer) => {
      log = (log + chunk.toString()).slice(-8192);
      if (log.includes('ready for connections')) resolve(supervised);
    });
    void supervised.exited.then(() => reject(new Error(`mariadbd ${args.join(' ')} did not start:\n${log}`)));
  });
}
