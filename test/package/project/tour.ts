import { execFileSync } from 'node:child_process';
import { database, type UserService } from './users.js';

const KEY = 'users::UserService.findById:1';

const redisCli = (...args: string[]) =>
  execFileSync('redis-cli', ['-u', process.env.REDIS_URL!, ...args], { encoding: 'utf8' }).trim();

const after = (result: unknown) => ({
  result,
  queries: database.queries,
  keys: redisCli('--scan', '--pattern', 'users::*').split('\n').filter(Boolean),
  text: redisCli('GET', KEY),
  minutesLeft: Math.round(Number(redisCli('TTL', KEY)) / 60),
});

/** Prints what the caller and redis-cli see after each call. */
export async function tour(users: UserService) {
  const { bun, node } = process.versions;
  const seen = {
    runtime: `${bun ? 'bun' : 'node'}-${parseInt(bun ?? node)}`,
    miss: after(await users.findById(1)),
    hit: after(await users.findById(1)),
    saved: after(await users.save({ id: 1, name: 'Grace' })),
    hitAfterSave: after(await users.findById(1)),
    removed: after(await users.remove(1)),
    missAfterRemove: after(await users.findById(1)),
  };
  process.stdout.write(JSON.stringify(seen));
}
