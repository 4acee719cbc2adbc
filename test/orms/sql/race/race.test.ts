// RACE_SECONDS makes each race longer than its default of 2.
import { join } from 'node:path';
import type { CacheSettings } from 'hotspring';
import { forkWorker, type RedisServer, startRedis, type Worker } from '../../../support';
import { type Dialect, ORMS } from '../blogs';
import { type Database, DATABASES, startDatabase } from '../databases';
import { type History, staleReads } from './history';

const MILLISECONDS = Number(process.env.RACE_SECONDS ?? 2) * 1000;
const OWNED = [
  [1, 2, 3, 4],
  [5, 6, 7, 8],
];
const AUTHORS = OWNED.flat().length;
const LEAST_HIT_RATE = 0.3;

const SETTINGS: [string, CacheSettings][] = [
  ['default settings', {}],
  ['strict and local', { strict: true, local: true }],
];

jest.setTimeout(60_000 + MILLISECONDS);

let redis: RedisServer;
const databases = {} as Record<Dialect, Database>;
const report: string[] = [];

beforeAll(async () => {
  redis = await startRedis();
  await Promise.all(DATABASES.map(async ([, dialect]) => (databases[dialect] = await startDatabase(dialect))));
});
afterAll(() => void process.stderr.write(`\n${report.join('\n')}\n`));

describe.each(ORMS)('%s', (orm) => {
  let workers: Worker[];
  beforeAll(async () => {
    workers = await Promise.all(OWNED.map(() => forkWorker(join(__dirname, 'race.worker.ts'))));
  });
  afterAll(() => Promise.all(workers.map((worker) => worker.stop())));

  describe.each(DATABASES)('on %s', (name, dialect) => {
    it.each(SETTINGS)('gives no stale read to two racing processes, with %s', async (title, settings) => {
      const { url, reset } = databases[dialect];
      await Promise.all([reset(AUTHORS), redis.admin.flushall()]);
      await Promise.all(workers.map((worker) => worker.call('prepare', orm, dialect, url, redis.options, settings)));
      const plans = OWNED.map((owned) => ({ authors: AUTHORS, owned, milliseconds: MILLISECONDS }));
      const histories = await Promise.all(workers.map((worker, at) => worker.call<History>('race', plans[at])));

      const sum = (count: (history: History) => number) => histories.reduce((total, one) => total + count(one), 0);
      const [calls, writes] = [sum(({ calls }) => calls), sum(({ writes }) => writes.length)];
      const hitRate = 1 - sum(({ misses }) => misses) / calls;
      const stale = [...staleReads(histories), ...histories.flatMap((history) => history.ownWritesMissed)];
      const outcome = `${calls} reads, ${writes} writes, ${stale.length} stale, ${Math.round(hitRate * 100)}% hits`;
      report.push(`${orm} on ${name}, ${title}: ${outcome}`);

      expect(stale.slice(0, 10)).toEqual([]);
      expect(histories.flatMap((history) => history.complaints)).toEqual([]);
      expect(writes).toBeGreaterThan(0);
      expect(hitRate).toBeGreaterThan(LEAST_HIT_RATE);
    });
  });
});
