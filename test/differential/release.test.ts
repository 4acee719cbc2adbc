import { createRequire } from 'node:module';
import * as current from 'hotspring';
import { builds, hasRelease, PREVIOUS_RELEASE } from '../deploys/builds';
import { describeRedis, startRedis } from '../support';
import { decorate } from './decorate';
import { forAll, TIMEOUT } from './runs';
import { ID_NAMES, namesIn, READ_NAMES, scenarios, sourceOf, WRITE_NAMES } from './services';

jest.setTimeout(TIMEOUT);

class Code {
  constructor(readonly text) {}
  toJSON() {
    return this.text;
  }
}

const generator = (_target, methodName, args) => `${methodName}/${args.map((arg) => JSON.stringify(`${arg}`))}`;

/** The least that a user's manager can be, with a way to list its keys. */
function ownManager() {
  const entries = new Map();
  const cache = {
    name: '',
    get: async (key) => entries.get(key),
    put: async (key, value) => void entries.set(key, { value }),
    evict: async (key) => void entries.delete(key),
    clear: async () => entries.clear(),
    keys: () => entries.keys(),
  };
  return { getCache: (name) => Object.assign(cache, { name }), getCacheNames: () => [cache.name] };
}

/** The live entries by key. Each has the number of the read that loaded it, if a read did. */
async function entriesIn(cache, variantOf) {
  const keys = [];
  for await (const key of cache.keys()) keys.push(key);
  const entries = keys.map(async (key) => {
    const [found, info, variant] = await Promise.all([cache.get(key), cache.inspect?.(key), variantOf?.(cache, key)]);
    return found ? [[key, { madeBy: found.value?.madeBy, tags: info?.tags.toSorted(), variant }]] : [];
  });
  return Object.fromEntries((await Promise.all(entries)).flat());
}

async function kindOfOutcome(action) {
  try {
    await action();
    return 'returns';
  } catch (error) {
    return error.name;
  }
}

/** Plays a scenario on one version. Each write meets a cache that holds what all the reads have just loaded. */
async function play(hotspring, scenario, source, cacheNames, { createManager, variantOf }) {
  const cacheManager = createManager(hotspring, { defaults: { strict: scenario.strict } });
  const keyGenerator = scenario.generator && generator;
  const caching = hotspring.enableCaching({ cacheManager, keyGenerator, errorHandler: () => {} });
  try {
    await cacheManager.ready?.();
    const cache = cacheManager.getCache(cacheNames);
    const running = { read: 0 };
    const { signal } = new AbortController();
    const given = { cacheNames, cache, generator, decorate, running, signal, language: () => 'en', Code };
    const { reads, writes } = new Function('hotspring', 'given', source)(hotspring, given);

    const rounds = [];
    for (const write of writes) {
      if (rounds.length > 0) await cache.clear();
      const outcomes = [];
      for (running.read = 0; running.read < reads.length; running.read++)
        outcomes.push(await kindOfOutcome(reads[running.read]));
      const before = await entriesIn(cache, variantOf);
      const outcome = await kindOfOutcome(write);
      rounds.push({ outcomes, before, outcome, after: await entriesIn(cache, variantOf) });
    }
    return rounds;
  } finally {
    await caching.close();
  }
}

const labelsOf = (entries) => Object.entries(entries).map(([key, { tags, variant }]) => [key, { tags, variant }]);

/** The keys whose old value a round's write has removed, voided or replaced. */
const reachedIn = ({ before, after }) =>
  Object.keys(before).filter((key) => !(key in after) || after[key].madeBy !== before[key].madeBy);

function compareRounds(released, now) {
  expect(now.outcomes).toEqual(released.outcomes);
  expect(Object.fromEntries(labelsOf(now.before))).toEqual(Object.fromEntries(labelsOf(released.before)));
  expect(now.outcome).toBe(released.outcome);
  const reached = reachedIn(now);
  expect({ stale: reachedIn(released).filter((key) => !reached.includes(key)) }).toEqual({ stale: [] });
}

/** A case counts only where the release's write took an entry away, and for a read only if the write had to find it. */
function noteCases({ ids, strict, generator, readers }, write, round, reach) {
  const reads = readers.flatMap((reader) => reader.calls.map((call) => ({ ...reader, ...call })));
  reach(round.outcome);
  for (const key of reachedIn(round)) {
    const { madeBy, variant } = round.before[key];
    reach(...namesIn(write).map((name) => `write: ${name}`));
    if (strict && write.ending === 'throws' && !write.timing) reach('a strict write that throws');
    if (key in round.after) reach('an entry replaced');
    if (write.key === 'allEntries') continue;
    reach(ids, generator, variant && 'a variant', ...namesIn(reads[madeBy] ?? {}).map((name) => `read: ${name}`));
  }
}

const BASIC_CASES = [
  ...['@CachePut', '@CacheEvict', 'a default key', 'an expression key'].map((name) => `write: ${name}`),
  ...['a default key', 'a default value', 'Users', 'Reports'].map((name) => `read: ${name}`),
  'an entry replaced',
  'RangeError',
];

const ALL_CASES = [
  ...BASIC_CASES,
  ...ID_NAMES,
  ...READ_NAMES.map((name) => `read: ${name}`),
  ...WRITE_NAMES.map((name) => `write: ${name}`),
  'a generator for the process',
  'a strict write that throws',
  'CacheConfigurationError',
];

(hasRelease ? describe : describe.skip)('compared with the release', () => {
  let release;
  let caches = 0;
  const bundles = builds();
  // The release keeps its shared state under other global symbols than this version does, so the two never meet.
  beforeAll(() => void (release = createRequire(__filename)(bundles.release(PREVIOUS_RELEASE))));
  // A mock would keep every warning, and generated services give thousands.
  const { warn } = console;
  beforeAll(() => void (console.warn = () => {}));
  afterAll(() => void (console.warn = warn));

  function compare(store, options) {
    return forAll(scenarios, options, async (scenario, reach) => {
      const source = sourceOf(scenario, store);
      const cacheName = `users${caches++}`;
      const rounds = [];
      for (const hotspring of [release, current]) {
        await store.reset?.();
        rounds.push(await play(hotspring, scenario, source, cacheName, store));
      }
      for (const [at, write] of scenario.writes.entries()) {
        try {
          compareRounds(rounds[0][at], rounds[1][at]);
        } catch (error) {
          throw new Error(`The versions differ at writes[${at}].\n\n${source}\n\n${error.message}`, { cause: error });
        }
        noteCases(scenario, write, rounds[0][at], reach);
      }
    });
  }

  it('has the same keys and at least the same evictions in memory', () => {
    const createManager = (hotspring, options) => new hotspring.MemoryCacheManager(options);
    return compare({ createManager, hasTags: true }, { runs: 400, cases: ALL_CASES });
  });

  it("has the same keys and at least the same evictions in a user's own cache", () =>
    compare({ createManager: ownManager, hasTags: false }, { runs: 100, cases: BASIC_CASES }));

  describeRedis('on Redis', () => {
    let server;
    beforeAll(async () => void (server = await startRedis()));
    afterAll(() => server.stop());

    it('has the same keys, variants and tags, and at least the same evictions', () => {
      const store = {
        hasTags: true,
        reset: () => server.admin.flushall(),
        createManager: (hotspring, options) =>
          new hotspring.RedisCacheManager({ ...options, redis: server.url, timeout: '5s' }),
        async variantOf(cache, key) {
          const stored = await server.admin.get(`${cache.name}::${key}`);
          return stored && JSON.parse(stored).for;
        },
      };
      return compare(store, { runs: 40, cases: [...BASIC_CASES, 'a variant', 'read: tags from an argument'] });
    });
  });
});
