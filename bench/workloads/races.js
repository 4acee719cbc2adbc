import { firstEntrants } from '../contenders/index.js';
import { withProcesses } from '../processes.js';
import { sum } from '../statistics.js';

const RACE = { processes: 3, keys: 50, callers: 8, calls: 7000, writeShare: 0.05, longestLoadMs: 4 };
const STAMPEDE = { processes: 4, keys: 1, callers: 250, loadMs: 200 };

/** Starts several processes of one contender on one database, and only then gives all of them the task. */
function together(server, entrant, task, options) {
  return withProcesses(server, async (start) => {
    const workers = await Promise.all(Array.from({ length: options.processes }, () => start(entrant, options)));
    return Promise.all(workers.map((worker) => worker.call(task, options)));
  });
}

export async function measureStaleReads(server, { contenders, size }) {
  const results = [];
  for (const entrant of ['redis', 'twoTier'].flatMap((setup) => firstEntrants(setup, contenders))) {
    const histories = await together(server, entrant, 'race', { ...RACE, size });
    const reads = histories.flatMap((history) => history.reads);
    const evictions = histories.flatMap((history) => history.evictions);
    const loads = sum(histories.map((history) => history.loads));
    results.push({
      ...entrant,
      reads: reads.length,
      evictions: evictions.length,
      loads,
      ...findStale(reads, evictions),
    });
  }
  return results;
}

/** A read is stale if the eviction of a newer version had resolved before it began. */
function findStale(reads, evictions) {
  const byId = new Map(evictions.map(({ id }) => [id, []]));
  for (const eviction of evictions.toSorted((a, b) => a.resolvedAt - b.resolvedAt))
    byId.get(eviction.id).push(eviction);
  let stale = 0;
  let latestMs = 0;
  for (const { id, version, beganAt } of reads) {
    const eviction = byId.get(id)?.find((candidate) => candidate.version > version);
    if (!eviction || eviction.resolvedAt >= beganAt) continue;
    stale++;
    latestMs = Math.max(latestMs, beganAt - eviction.resolvedAt);
  }
  return { stale, latestMs };
}

export async function measureStampede(server, { contenders, size }) {
  const results = [];
  for (const entrant of firstEntrants('redis', contenders)) {
    results.push({
      name: entrant.name,
      loads: sum(await together(server, entrant, 'stampede', { ...STAMPEDE, size })),
    });
  }
  return results;
}
