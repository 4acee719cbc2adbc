import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

const UNPACKED = join(__dirname, '../../node_modules/.cache/hotspring-redis');

// Redis chooses what to be from the name it is run by, so the link must keep that name.
const LAUNCHER = `#!/bin/sh
root="\${0%/*}"
for libraries in "$root"/usr/lib/*-linux-* "$root"/lib/*-linux-*; do
  LD_LIBRARY_PATH="$libraries\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LD_LIBRARY_PATH
exec "$root/usr/bin/redis-server" "$@"
`;

export const REDIS_MISSING =
  'redis-server was not found. Install it (macOS: brew install redis; Debian or Ubuntu: apt-get install ' +
  'redis-server; Fedora: dnf install redis; Windows: use WSL) and put it on PATH.';

export const onPath = (name: string, ...otherDirs: string[]) =>
  [...(process.env.PATH ?? '').split(delimiter), ...otherDirs].map((dir) => join(dir, name)).find(existsSync);

/** A project that names a server gets that one or none, so that it cannot pass on the system's by mistake. */
export function findRedisServer(): string | undefined {
  const named = process.env.HOTSPRING_REDIS_SERVER;
  return named ? [named].find(existsSync) : onPath('redis-server', UNPACKED);
}

/** Finds redis-server, or on Debian and Ubuntu unpacks one into node_modules/.cache, which needs no root. */
export function obtainRedisServer(): string | undefined {
  if (findRedisServer() || !onPath('apt-get') || !onPath('dpkg')) return findRedisServer();
  console.warn('\nredis-server is not on PATH: unpacking its packages into node_modules/.cache.');
  mkdirSync(dirname(UNPACKED), { recursive: true });
  const work = mkdtempSync(`${UNPACKED}-`);
  try {
    download(work);
    unpack(work);
  } catch (error) {
    console.warn(`That failed: ${(error as Error).message}`);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return findRedisServer();
}

const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: 180_000 });

function download(work: string) {
  const fetchPackages = (...options: string[]) => {
    const plan = run(work, 'apt-get', ...options, '--simulate', '--no-install-recommends', 'install', 'redis-server');
    const lackedLibraries = plan.match(/(?<=^Inst )lib\S+/gm) ?? [];
    run(work, 'apt-get', ...options, 'download', 'redis-server', 'redis-tools', ...lackedLibraries);
  };
  try {
    fetchPackages();
  } catch {
    // The system's package lists are missing or out of date, and only root may refresh those.
    mkdirSync(join(work, 'lists/partial'), { recursive: true });
    mkdirSync(join(work, 'cache/archives/partial'), { recursive: true });
    const ownLists = ['-o', `Dir::State::Lists=${work}/lists`, '-o', `Dir::Cache=${work}/cache`];
    run(work, 'apt-get', ...ownLists, 'update');
    fetchPackages(...ownLists);
  }
}

function unpack(work: string) {
  const root = join(work, 'root');
  for (const file of readdirSync(work)) if (file.endsWith('.deb')) run(work, 'dpkg', '-x', file, root);
  writeFileSync(join(root, 'redis-server'), LAUNCHER, { mode: 0o755 });
  run(work, join(root, 'redis-server'), '--version');
  renameSync(root, UNPACKED);
}
