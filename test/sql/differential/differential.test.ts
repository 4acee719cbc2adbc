import { type ManagedCacheManager, MemoryCacheManager, RedisCacheManager } from 'hotspring';
import { describeRedis, type RedisServer, startRedis } from '../../support';
import { describeMariaDb, type MariaDb, startMariaDb } from '../../support/mariadb';
import { describePostgres, type Postgres, startPostgres } from '../../support/postgres';
import { type Driver, mariadbDriver, mysql2Driver, pgDriver, preparePostgres } from './drivers';
import { CACHE, Counts, play } from './play';
import { generateScenario } from './scenario';

/** The first scenario has this seed, so the seed that a failure prints brings it back at once. */
const SEED = Number(process.env.SQL_SEED ?? 1);
/** This many hits are compared on each database. */
const PAIRS = Number(process.env.SQL_PAIRS ?? 7000);
const TIMEOUT = 60_000 + PAIRS * 20;
/** A run goes on until this many scenarios have failed. */
const MOST_REPORTS = Number(process.env.SQL_REPORTS ?? 1);

const caches = { [CACHE]: { ttl: '1h', trackQueries: true } } as const;
const inMemory = () => new MemoryCacheManager({ caches });

async function compare(driver: Driver, share: number, createManager: () => ManagedCacheManager, stride = 1) {
  const [counts, start, wanted] = [new Counts(), Date.now(), PAIRS * share];
  const reports: string[] = [];
  // A cache that never hits must not keep the loop going.
  const goesOn = () => counts.pairs < wanted && counts.calls < 10_000 + wanted * 10 && reports.length < MOST_REPORTS;
  for (let seed = SEED; goesOn(); seed += stride) {
    const manager = createManager();
    await manager.ready();
    const report = await play(generateScenario(seed, driver.dialect, driver.interpolates), driver, manager, counts);
    if (report) reports.push(report);
  }
  if (process.env.SQL_PAIRS) {
    const figures = {
      ...counts,
      hitRate: (counts.pairs / counts.calls).toFixed(2),
      seconds: (Date.now() - start) / 1000,
    };
    process.stdout.write(`${expect.getState().currentTestName}: ${JSON.stringify(figures)}\n`);
  }
  if (reports.length > 0) throw new Error(reports.join('\n\n'));
  expect(counts.pairs).toBeGreaterThanOrEqual(wanted);
  expect(counts.pairs / counts.calls).toBeGreaterThan(0.15);
  expect(counts.changes).toBeGreaterThan(0);
  expect(counts.failedCalls).toBeLessThan(counts.calls / 5);
}

function itAgreesOnRedis(driver: () => Driver) {
  describeRedis('on Redis', () => {
    let redis: RedisServer;
    beforeAll(async () => void (redis = await startRedis()));
    afterAll(() => redis.stop());

    const onRedis = () => new RedisCacheManager({ redis: redis.url, timeout: '10s', caches });
    it('gives no stale hit', () => compare(driver(), 0.1, onRedis), TIMEOUT);
  });
}

// Many of the generated statements draw a warning.
beforeAll(() => void jest.spyOn(console, 'warn').mockImplementation(() => {}));

describePostgres('generated statements on PostgreSQL', () => {
  let server: Postgres;
  beforeAll(async () => preparePostgres((server = await startPostgres())));
  afterAll(() => server.stop());

  it('give no stale hit through pg', () => compare(pgDriver(server), 1, inMemory), TIMEOUT);
  itAgreesOnRedis(() => pgDriver(server));
});

describeMariaDb('generated statements on MariaDB', () => {
  let server: MariaDb;
  beforeAll(async () => {
    server = await startMariaDb();
    await server.admin.query('SET GLOBAL general_log = 0');
  });
  afterAll(() => server.stop());

  const ways = [
    ['mysql2', 'query', mysql2Driver],
    ['mysql2', 'execute', mysql2Driver],
    ['mariadb', 'query', mariadbDriver],
    ['mariadb', 'execute', mariadbDriver],
  ] as const;
  ways.forEach(([name, method, driver], at) => {
    // After the first seed each way has its own, so that together they meet more schemas.
    const run = () => compare(driver(server, method), 1 / ways.length, inMemory, 1 + at * 1000);
    it(`give no stale hit through ${method} of ${name}`, run, TIMEOUT);
  });
  itAgreesOnRedis(() => mysql2Driver(server, 'query'));
});
