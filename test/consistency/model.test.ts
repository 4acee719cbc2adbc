// For other scenarios, and more of them: MODEL_SEED=7 MODEL_RUNS=5000 npx jest -i test/consistency/model
import fc from 'fast-check';
import { enableCaching, MemoryCacheManager, NoOpCacheManager } from '../../src';
import { builds, hasRelease, PREVIOUS_RELEASE } from '../deploys/builds';
import { describeRedis, startCluster, startRedis } from '../support';
import { connect } from './connect';
import { CACHES, isPlanned, play } from './play';
import { FATES, LOSSES, scenarios } from './scenarios';
import { Wire } from './wire';

const SEED = Number(process.env.MODEL_SEED ?? 20_261);
const RUNS = Number(process.env.MODEL_RUNS ?? 100);

jest.setTimeout(120_000 + RUNS * 1000);

const build = builds();
const faults = [];
const errorHandler = (error) => void (isPlanned(error) || faults.push(error));
let caching;
beforeAll(() => (caching = enableCaching({ errorHandler })));
afterAll(() => caching.close());

async function check(setUp, numRuns) {
  let hitsDemanded = 0;
  const counts = { read: 0, write: 0, resume: 0, lose: 0 };
  const endings = new Set();
  const property = fc.asyncProperty(scenarios, async (scenario) => {
    await setUp.reset?.();
    const model = await play(scenario, setUp);
    for (const { type } of scenario.steps) counts[type]++;
    hitsDemanded += model.hitsDemanded;
    for (const ending of model.endings) endings.add(ending);
    expect([...model.violations, ...faults.splice(0)]).toEqual([]);
  });
  await fc.assert(property, { seed: SEED, numRuns, includeErrorInReport: true });
  if (process.env.MODEL_RUNS)
    process.stdout.write(`${expect.getState().currentTestName}: ${JSON.stringify({ ...counts, hitsDemanded })}\n`);
  expect(hitsDemanded).toBeGreaterThan(numRuns);
  expect(endings).toEqual(new Set([...FATES, 'times out']));
}

describe('interleaved reads and writes', () => {
  it('agree with the model on the memory manager', async () => {
    const manager = new MemoryCacheManager({ caches: CACHES });
    await check({ processes: [{ manager }], observer: manager }, RUNS * 3);
  });

  it('do not agree with it on a manager that stores nothing', async () => {
    const [scenario] = fc.sample(scenarios, { seed: SEED, numRuns: 1 });
    const manager = new NoOpCacheManager();
    const { violations } = await play(scenario, { processes: [{ manager }, { manager }] });
    expect(violations).toContainEqual(expect.stringContaining('missed, though nothing intervened'));
  });

  it('do not agree with it on two managers that know nothing of each other', async () => {
    const processes = [{ manager: new MemoryCacheManager() }, { manager: new MemoryCacheManager() }];
    const steps = [
      { type: 'read', process: 0, how: 'read', kind: 'defaultKey', ids: [0] },
      { type: 'write', process: 1, kinds: ['evict'], id: 0 },
    ];
    expect((await play({ steps }, { processes })).violations).toContain(
      'defaultKey(0) gave version 0 after 1 was written',
    );
  });
});

describeRedis.each([
  ['one Redis', startRedis],
  ['a Cluster', startCluster],
])('interleaved reads and writes, late commands and lost keys, in two managers on %s', (_, start) => {
  let server, admins;
  beforeAll(async () => {
    server = await start();
    admins = (server.nodes ?? [server]).map(({ admin }) => admin);
  });

  async function lose(kind) {
    const lost = admins.map(async (admin) =>
      Promise.all((await admin.keys(LOSSES[kind])).map((key) => admin.del(key))),
    );
    return (await Promise.all(lost)).flat().length > 0;
  }

  async function checkManagers(libraries, local) {
    const connections = await Promise.all(
      libraries.map((library) => connect(server, { caches: CACHES, defaults: { local } }, { library })),
    );
    const processes = connections.map(({ manager }, at) => ({
      manager,
      wire: new Wire(manager),
      library: libraries[at],
    }));
    const observer = await connect(server, { caches: CACHES });
    const reset = () => Promise.all(admins.map((admin) => admin.flushall()));
    await check({ processes, observer: observer.manager, lose, reset, lagging: local }, RUNS).finally(() =>
      Promise.all([...connections, observer].map(({ close }) => close())),
    );
  }

  it.each([
    ['without', false],
    ['with', true],
  ])('agree with the model %s a local tier', (_, local) => checkManagers([undefined, undefined], local));

  (hasRelease ? it : it.skip)('agree with the model when one is of the previous release', async () => {
    const release = build.load(PREVIOUS_RELEASE);
    const itsCaching = release.enableCaching({ errorHandler });
    await checkManagers([undefined, release], false).finally(() => itsCaching.close());
  });
});
