import { startRedis } from '../support';
import { run } from './projects';
import { binaryOf } from './runtimes';

const KEY = 'users::UserService.findById:1';

/** Runs a program that takes project/tour.ts on a new Redis, and checks what it saw. Returns its stderr. */
export async function expectTour(dir: string, runtime: string, ...args: string[]) {
  const redis = await startRedis();
  try {
    const env = { REDIS_URL: redis.url };
    const { stdout, stderr } = await run(dir, binaryOf(runtime), args, { env, timeout: 90_000 });
    const seen = JSON.parse(stdout);
    const entry = (name: string) => ({
      keys: [KEY],
      text: expect.stringContaining(`{"id":1,"name":"${name}"}`),
      minutesLeft: 30,
    });
    expect(seen).toMatchObject({
      runtime,
      miss: { ...entry('Ada'), result: { id: 1, name: 'Ada' }, queries: 1 },
      hit: { ...entry('Ada'), result: { id: 1, name: 'Ada' }, queries: 1 },
      saved: { text: entry('Grace').text, minutesLeft: 30, keys: expect.arrayContaining([KEY]) },
      hitAfterSave: { result: { id: 1, name: 'Grace' }, queries: 1 },
      removed: { keys: [], text: '' },
      missAfterRemove: { keys: [], result: null, queries: 2 },
    });
    return stderr;
  } finally {
    await redis.stop();
  }
}
