const HITS = { operation: 'hit', setup: 'redis', keys: 5000, callers: 64, timeEvery: 7, rival: 'ioredis' };
const VARIED = { ...HITS, follows: 'hits' };
const ALONE = { callers: 1, timeEvery: 1 };
const LOCAL = { ...HITS, setup: 'twoTier', timeEvery: 61 };
const REALISTIC = { ...HITS, shape: { expressions: true, entity: true, metrics: true }, keys: 100_000, zipf: 1 };

/**
 * `atLeast` is a ratio of speeds and `timeAtMost` one of times, against the `rival`. `atMost` limits what one call costs.
 *
 * A workload that is `listed` keeps every contender to the end, and has a table of its own on the page. One that
 * `follows` another runs only the fastest libraries of that one. One that `scales` is also run ten times larger. `zipf`
 * is the exponent by which keys are drawn. Only every `timeEvery`th call is timed, where reading the clock would slow
 * the calls down.
 */
export const SPEED_WORKLOADS = {
  realistic: { ...REALISTIC, title: 'Expressions, an entity and metrics', atLeast: 1.5, listed: true },
  hits: { ...HITS, title: 'Plain hits', atLeast: 2.5, listed: true, scales: true },
  expressions: { ...VARIED, title: 'key, condition and unless', shape: { expressions: true }, atLeast: 2.2 },
  metrics: { ...VARIED, title: 'Prometheus metrics', shape: { metrics: true }, atLeast: 2.2 },
  query: { ...VARIED, title: 'An object argument', shape: { query: true }, atLeast: 1.7 },
  entity: { ...VARIED, title: 'An entity', shape: { entity: true }, atLeast: 1.7, scales: true },
  cluster: { ...VARIED, title: 'A three-node Cluster', place: 'cluster', atLeast: 1.7 },
  'stale-if-error': { ...VARIED, title: 'staleIfError', shape: { staleIfError: true }, atLeast: 1.7 },
  tags: { ...VARIED, title: 'Two tags', shape: { tags: true }, atLeast: 1.3 },
  'tags-1': { ...VARIED, ...ALONE, title: 'Two tags, 1 caller', shape: { tags: true }, atLeast: 0.9 },
  'hits-1': { ...VARIED, ...ALONE, title: 'Plain hits, 1 caller', atLeast: 0.95 },
  far: {
    ...REALISTIC,
    title: 'Expressions, an entity and metrics, with Redis 1 ms away',
    place: 'far',
    follows: 'realistic',
    atLeast: 1,
  },
  local: { ...LOCAL, title: 'Local tier', atLeast: 15, listed: true, scales: true },
  'local-entity': { ...LOCAL, title: 'Local tier, an entity', shape: { entity: true }, follows: 'local', atLeast: 10 },
  memory: {
    ...HITS,
    title: 'In memory, shareValues, 1 caller',
    setup: 'memory',
    callers: 1,
    timeEvery: 61,
    rival: 'async-cache-dedupe',
    atLeast: 4,
  },
  misses: { ...HITS, title: 'Misses', operation: 'miss', atLeast: 0.7, listed: true, scales: true },
  puts: {
    ...HITS,
    title: 'Puts',
    operation: 'put',
    atLeast: 0.4,
    atMost: { commands: 6, roundTrips: 1 },
    listed: true,
  },
  evictions: { ...HITS, title: 'Evictions', operation: 'evict', atLeast: 0.4, atMost: { commands: 3 }, listed: true },
  'tag-evictions': { ...HITS, title: 'Tag evictions', operation: 'evictTag', setup: 'tagged', listed: true },
  batch: {
    ...HITS,
    ...ALONE,
    title: 'A batch of 100, 1 caller',
    operation: 'batch',
    setup: 'batch',
    batch: 100,
    timeAtMost: 1.3,
  },
};
