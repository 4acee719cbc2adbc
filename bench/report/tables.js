import { readsInProcess } from '../contenders/index.js';
import { SLOW_MS } from '../server.js';
import { best, median, spread } from '../statistics.js';
import { fleetTables } from './fleet.js';
import { duration, figure, label, percent, table, times, whole } from './format.js';
import { targetsText } from './targets.js';

const LONG_MS = 5;

/** The report, by the names of the markers in docs/reference/performance.md. What was not measured is empty. */
export function sections(
  { machine, speed, operations = [], footprint = [], stale = [], stampede = [], clear, fleet },
  { withTargets = true } = {},
) {
  return {
    // On the page, the other workloads have their row in the first table.
    speed: speed
      .filter(({ workload }) => withTargets || workload.listed)
      .map(standings)
      .join('\n\n'),
    operations: latencies(operations),
    scale: scaling(speed),
    fleet: fleet ? fleetTables(fleet) : '',
    footprint: footprints(footprint),
    stale: staleReads(stale),
    stampede: table(
      ['Contender', 'Runs of the method'],
      stampede.map((result) => [label(result), whole(result.loads)]),
    ),
    clear: clear ? clearing(clear) : '',
    commands: longestCommands(speed, clear),
    machine: Object.entries(machine)
      .map(([name, text]) => `- ${name}: ${text}`)
      .join('\n'),
    targets: targets(speed, withTargets),
  };
}

export function profileText({ file, top }) {
  return [file, ...top.map(({ place, share }) => `${(share * 100).toFixed(1).padStart(6)}%  ${place}`)].join('\n');
}

/** Compares this build with the one that `--against` names, round by round. */
export function baselineText(speed) {
  const row = ({ workload, ours, baseline }) => {
    const ratio = spread(ours.rates.map((rate, round) => rate / baseline.rates[round]));
    const both = (valueOf) => `${figure(valueOf(baseline))} → ${figure(valueOf(ours))}`;
    return [
      workload.title,
      both(({ rate }) => rate.median),
      times(ratio.median),
      `${ratio.min.toFixed(2)}–${ratio.max.toFixed(2)}`,
      ...['nodeCpu', 'redisCpu', 'commands', 'roundTrips'].map((cost) => both((one) => one[cost])),
    ];
  };
  const heads = [
    'Baseline → this build',
    'Calls/s',
    'Median ratio',
    'By round',
    'Node CPU, µs',
    'Redis CPU, µs',
    'Commands',
    'Round trips',
  ];
  return table(heads, speed.filter(({ baseline }) => baseline).map(row));
}

const ratioText = ({ workload, ratio }) => `${times(ratio.median)}${workload.timeAtMost ? ' the time' : ''}`;

function targets(speed, withTargets) {
  const row = (result) => {
    const { workload, ours, rival, peer, ratio } = result;
    const speedOf = ({ rate, p99Ms }) => `${figure(rate.median)}; ${duration(p99Ms)}`;
    return [
      workload.title,
      speedOf(ours),
      speedOf(rival) + (rival.name === 'ioredis' ? '' : ` (${label(rival)})`),
      `**${ratioText(result)}**`,
      `${ratio.min.toFixed(2)}–${ratio.max.toFixed(2)}`,
      peer ? `${speedOf(peer)} (${label(peer)})` : '–',
      targetsText(result),
    ];
  };
  const heads = ['Workload', 'hotspring', 'Hand-written ioredis', 'Ratio', 'By round', 'Fastest library', 'Target'];
  const shown = (cells) => (withTargets ? cells : cells.slice(0, -1));
  return table(
    shown(heads),
    speed
      .filter(({ ratio }) => ratio)
      .map(row)
      .map(shown),
  );
}

function standings({ workload, standings }) {
  const rows = standings.map((one) => [
    label(one),
    one.variant,
    figure(one.rate.median),
    `${figure(one.rate.min)}–${figure(one.rate.max)}`,
    duration(one.p99Ms),
    figure(one.nodeCpu),
    ...[one.redisCpu, one.commands, one.roundTrips].map((cost) => (readsInProcess(one) ? '–' : figure(cost))),
  ]);
  const heads = [
    'Contender',
    'Variant',
    'Calls/s',
    'Range',
    'p99',
    'Node CPU, µs',
    'Redis CPU, µs',
    'Commands',
    'Round trips',
  ];
  return `### ${workload.title}\n\n${table(heads, rows)}`;
}

function latencies(results) {
  const cell = (times) => (times ? `${duration(times.median)}; ${duration(times.p99)}` : '–');
  return table(
    ['Operation', 'hotspring', 'Hand-written ioredis'],
    results.map(({ title, hotspring, ioredis }) => [title, cell(hotspring), cell(ioredis)]),
  );
}

function scaling(speed) {
  const cell = (result) => {
    const { ours, ratio } = result;
    return `${figure(ours.rate.median)}/s, p99 ${duration(ours.p99Ms)}${ratio ? `, **${ratioText(result)}**` : ''}`;
  };
  const row = (base) => [base.workload.title, ...[base, ...Object.values(base.scaled)].map(cell)];
  const heads = ['Workload', 'As above', '10× the keys', '10× the value size', '10× the callers'];
  return table(heads, speed.filter(({ scaled }) => scaled).map(row));
}

function footprints(results) {
  const row = (result) => [
    label(result),
    `${whole(result.keys)} of ${whole(result.size)} B`,
    whole(result.overJson),
    whole(result.memory),
    result.heap ? whole(result.heap) : '–',
  ];
  const heads = ['Contender', 'Entries', 'Bytes over the JSON', 'Redis memory, B', 'Local-tier heap, B'];
  return table(heads, results.map(row));
}

function staleReads(results) {
  const row = (result) => [
    label(result) + (result.setup === 'twoTier' ? ', two tiers' : ''),
    whole(result.reads),
    whole(result.evictions),
    percent(1 - result.loads / result.reads),
    result.stale ? `${whole(result.stale)} (${percent(result.stale / result.reads)})` : '0',
    result.stale ? duration(result.latestMs) : '–',
  ];
  const heads = ['Contender', 'Reads', 'Evictions', 'Reads without a load', 'Stale reads', 'Latest after eviction'];
  return table(heads, results.map(row));
}

function clearing({ few, many }) {
  const timed = (title, step, pick) => {
    const [small, large] = [few, many].map((cache) => pick(cache[step].ms));
    return [title, duration(small), duration(large), times(large / small)];
  };
  const swept = ({ count, sweep: { seconds, finished, keysLeft } }) =>
    finished ? `${seconds.toFixed(1)} s` : `${percent(Math.max(0, 1 - keysLeft / count))} after ${whole(seconds)} s`;
  return table(
    ['Operation', `${whole(few.count)} entries`, `${whole(many.count)} entries`, 'Ratio'],
    [
      timed('Tag eviction, median', 'tag', median),
      timed('Tag eviction, the first', 'tag', (ms) => ms[0]),
      timed('Clear, median', 'clear', median),
      timed('Clear, the first', 'clear', (ms) => ms[0]),
      ['Memory freed in the background', swept(few), swept(many), '–'],
    ],
  );
}

function longestCommands(speed, clear) {
  const logs = speed
    .filter(({ ours, workload }) => ours && workload.listed && workload.setup !== 'twoTier')
    .flatMap(({ workload, ours, scaled }) => [
      [workload.title, ours.slow],
      ...(scaled ? [['The same, 10× larger', Object.values(scaled).flatMap((result) => result.ours.slow)]] : []),
    ]);
  if (clear) {
    const { count, fill, tag, clear: clears, sweep } = clear.many;
    logs.push([`putAll of ${whole(count)} entries`, fill.redis.slow], ['Evicting their tag', tag.redis.slow]);
    logs.push(['Clearing them, and the sweep', [...clears.redis.slow, ...sweep.redis.slow]]);
  }
  const others = speed
    .filter(({ workload }) => workload.listed)
    .flatMap(({ standings }) => standings.filter(({ name }) => name !== 'hotspring' && name !== 'baseline'));
  if (others.length > 0) logs.push(["For comparison: the others' plain commands", others.flatMap(({ slow }) => slow)]);
  const row = ([title, slow]) => {
    const longest = best(slow, ({ ms }) => ms);
    const over = (limit) => whole(slow.filter(({ ms }) => ms > limit).length);
    const text = longest ? `${duration(longest.ms)} (${longest.command})` : `under ${duration(SLOW_MS)}`;
    return [title, text, over(1), over(LONG_MS)];
  };
  return table(['hotspring during', 'Longest command', 'Over 1 ms', `Over ${LONG_MS} ms`], logs.map(row));
}
