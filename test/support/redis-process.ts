import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { type Supervised, supervise } from './lifetime';
import { findRedisServer, REDIS_MISSING } from './redis-binary';

export type RedisProcess = Supervised & { pid: number };

const READY = /Ready to accept connections|Sentinel ID is/;

/** Readiness is read from the server's log: probing the port could reach someone else's server. */
export function launch(args: string[], cwd: string): Promise<RedisProcess> {
  const command = findRedisServer();
  if (!command) throw new Error(REDIS_MISSING);
  const child = spawn(command, args, { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const supervised = supervise(child);
  return new Promise((resolve, reject) => {
    let log = '';
    const read = (chunk: Buffer) => {
      log = (log + chunk.toString()).slice(-8192);
      if (READY.test(log)) resolve({ ...supervised, pid: child.pid! });
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.once('error', reject);
    void supervised.exited.then(() => reject(new Error(`redis-server ${args.join(' ')} did not start:\n${log}`)));
  });
}

/**
 * Tries ports until `start` can bind one. They and their Cluster bus ports (10,000 higher) lie below the range
 * of outgoing connections, so none of those takes the port while its server restarts.
 */
export async function onFreePort<T>(start: (port: number) => Promise<T>): Promise<[port: number, started: T]> {
  for (let attempt = 1; ; attempt++) {
    const port = randomInt(10_000, 20_000);
    try {
      return [port, await start(port)];
    } catch (error) {
      if (attempt === 20 || !/already in use/i.test(String(error))) throw error;
    }
  }
}
