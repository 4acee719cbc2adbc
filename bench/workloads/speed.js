import { join } from 'node:path';
import { DIST } from '../build.js';
import { entrants } from '../contenders/index.js';
import { withProcesses } from '../processes.js';
import { best, median, spread } from '../statistics.js';

/**
 * `atLeast` is a ratio of speeds and `timeAtMost` one of times, against the fastest other contender or the one named.
 * Only every `timeEvery`th call is timed, where reading the clock would otherwise slow the calls down.
 */
export const SPEED_WORKLOADS = {
  hits: { title: 'Redis hits, 64 callers', setup: 'redis', callers: 64, timeEvery: 7, atLeast: 2 },
  'hits-1': { title: 'Redis hits, 1 caller', setup: 'redis', callers: 1, timeEvery: 1, atLeast: 1 },
  local: { title: 'Local-tier hits, own copy', setup: 'twoTier', callers: 1, timeEvery: 61, atLeast: 10 },
  memory: { title: 'In-process hits, shareValues', setup: 'memory', callers: 1, timeEvery: 61, atLeast: 4 },
  misses: {
    title: 'Misses, 64 callers',
    setup: 'redis',
    misses: true,
    callers: 64,
    timeEvery: 7,
    against: 'ioredis',
    atLeast: 0.8,
  },
  batch: {
    title: 'A batch of 100 hits',
    setup: 'batch',
    batch: 100,
    callers: 1,
    timeEvery: 1,
    against: 'ioredis',
    timeAtMost: 1.3,
  },
};

const WARM_UP_ROUNDS = 4;
/** A variant goes on from the warm-up only if its best round is this near to that of its contender's fastest. */
const NEAR = 0.85;

export async function measureSpeed(server, id, options) {
  const { keys, size, contenders } = options;
  const workload = { id, keys, size, ...SPEED_WORKLOADS[id] };
  workload.callers = options.callers ?? workload.callers;
  return compete(server, workload, entrants(workload.setup, contenders), options);
}

/** Runs hotspring and its rival of `base` again, with ten times the keys, the value size and the callers. */
export async function measureScaling(server, { workload, ours, rival }, options) {
  const pair = [ours, rival].filter(Boolean).map(({ name, variant }) => ({ name, variant, setup: workload.setup }));
  const shorter = { ...options, rounds: Math.min(options.rounds, 7), profile: false };
  const scaled = {};
  for (const factor of ['keys', 'size', 'callers']) {
    scaled[factor] = await compete(server, { ...workload, [factor]: workload[factor] * 10 }, pair, shorter);
  }
  return scaled;
}

function compete(server, workload, field, { rounds, ms, profile }) {
  async function takeTurns(runners, count, warmUp) {
    const played = runners.map((runner) => ({ ...runner, rounds: [] }));
    for (let round = 0; round < count; round++) {
      // The order turns, so that nobody always follows the same neighbour.
      for (const runner of round % 2 ? played.toReversed() : played) {
        const result = await server.watch(() => runner.worker.call('round', { ms, warmUp }));
        checkWhereReadsWent(workload, runner, result);
        runner.rounds.push(result);
      }
    }
    return played;
  }

  return withProcesses(server, async (start) => {
    const runners = [];
    for (const [db, entrant] of field.entries()) {
      const worker = await start(entrant, { ...workload, db });
      await worker.call('fill');
      runners.push({ ...entrant, worker });
    }
    const finalists = await withoutSlowVariants(await takeTurns(runners, WARM_UP_ROUNDS, true));
    // With one caller, the compiler needs this long to finish with the larger libraries.
    await takeTurns(finalists, WARM_UP_ROUNDS, true);
    const profiled = profile ? finalists.find(({ name }) => name === 'hotspring')?.worker : undefined;
    await profiled?.call('startProfile');
    const variants = (await takeTurns(finalists, rounds, false)).map(summarize);
    const file = join(DIST, `${workload.id}.cpuprofile`);
    return { ...judge(workload, variants), profile: await profiled?.call('stopProfile', { file }) };
  });
}

const rateOf = ({ calls, seconds }) => calls / seconds;

async function withoutSlowVariants(runners) {
  const peak = ({ rounds }) => Math.max(...rounds.map(rateOf));
  const isSlow = (one) => runners.some((other) => other.name === one.name && peak(one) < peak(other) * NEAR);
  await Promise.all(runners.filter(isSlow).map(({ worker }) => worker.stop()));
  return runners.filter((runner) => !isSlow(runner));
}

function checkWhereReadsWent({ setup, misses, batch = 1 }, { name, variant }, { calls, redis: { keysFound } }) {
  const reads = calls * batch;
  const inProcess = setup === 'twoTier' || setup === 'memory';
  if (misses || (inProcess ? keysFound <= reads / 100 : keysFound >= reads)) return;
  throw new Error(
    `${name} (${variant}): Redis served ${keysFound} keys for ${reads} reads, so this is another workload`,
  );
}

function summarize({ name, variant, rounds }) {
  const microsecondsPerCall = (seconds) => median(rounds.map((round) => (seconds(round) * 1e6) / round.calls));
  return {
    name,
    variant,
    rates: rounds.map(rateOf),
    rate: spread(rounds.map(rateOf)),
    p99Ms: rounds.at(-1).p99Ms,
    nodeCpu: microsecondsPerCall((round) => round.cpuSeconds),
    redisCpu: microsecondsPerCall((round) => round.redis.cpuSeconds),
    slow: rounds.flatMap((round) => round.redis.slow),
  };
}

function judge(workload, variants) {
  const standings = variants
    .toSorted((a, b) => b.rate.median - a.rate.median)
    .filter(({ name }, index, all) => all.findIndex((other) => other.name === name) === index);
  const ours = standings.find(({ name }) => name === 'hotspring');
  const rivals = standings.filter(({ name }) => name !== 'hotspring' && name === (workload.against ?? name));
  const rival = best(rivals, ({ rate }) => rate.median);
  if (!ours || !rival) return { workload, standings, ours };
  const compare = (our, their) => (workload.timeAtMost ? their / our : our / their);
  const ratio = {
    ...spread(ours.rates.map((rate, round) => compare(rate, rival.rates[round]))),
    median: compare(ours.rate.median, rival.rate.median),
  };
  const met = workload.timeAtMost ? ratio.median <= workload.timeAtMost : ratio.median >= workload.atLeast;
  return { workload, standings, ours, rival, ratio, met };
}
