import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { CONTENDERS } from './contenders/index.js';
import { SPEED_WORKLOADS } from './workloads/speed-table.js';

const SPEED = Object.keys(SPEED_WORKLOADS);
const WORKLOADS = [...SPEED, 'scale', 'operations', 'fleet', 'footprint', 'stale', 'stampede', 'clear'];
const NAMES = Object.keys(CONTENDERS);
const VARIANTS = Object.entries(CONTENDERS).flatMap(([name, setups]) =>
  [...new Set(Object.values(setups).flat())].map((variant) => `${name}:${variant}`),
);

export const USAGE = `npm run bench -- [options]

  -w, --workloads a,b   ${WORKLOADS.join(', ')}
                        (scale repeats hits, entity, local and misses ten times larger, or those of them that are chosen)
  -c, --contenders a,b  ${NAMES.join(', ')}
                        (or one variant, such as ioredis:6-auto)
  -r, --rounds N        rounds for each contender (7)
      --ms N            length of a round (150)
      --keys N          replaces each workload's own number of warm keys
      --size N          bytes of JSON in a value (300)
      --callers N       replaces each workload's own number of callers
      --many N          entries in the large cache of the clear workload (200000)
      --against DIR     also runs the build in DIR/dist, of another checkout, as "baseline"
  -p, --profile         writes hotspring's CPU profile to bench/dist/WORKLOAD.cpuprofile, and prints its top
      --write           rewrites the figures in docs/reference/performance.md and README.md, and draws docs/reference/performance.svg
      --merge           with --write and -w, takes the other workloads' figures from the last run with --write
  -h, --help`;

export function parseOptions(args) {
  const text = (short) => ({ type: 'string', ...(short && { short }) });
  const { values } = parseArgs({
    args,
    options: {
      workloads: text('w'),
      contenders: text('c'),
      rounds: text('r'),
      ms: text(),
      keys: text(),
      size: text(),
      callers: text(),
      many: text(),
      against: text(),
      profile: { type: 'boolean', short: 'p' },
      write: { type: 'boolean' },
      merge: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });

  const recordable = ['write', 'help', ...(values.merge ? ['merge', 'workloads'] : ['rounds', 'ms'])];
  const narrowing = Object.keys(values).find((name) => !recordable.includes(name));
  if (values.merge && !values.write) throw new Error('--merge goes with --write.');
  if (values.write && narrowing) throw new Error(`--write records one whole run, so it cannot go with --${narrowing}.`);

  const number = (name, fallback, least = 1) => {
    if (values[name] === undefined) return fallback;
    if (/^\d+$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
    throw new Error(`--${name} takes a whole number of at least ${least}, not "${values[name]}".`);
  };
  const list = (name, fallback, known = fallback) => {
    const picks = values[name]?.split(',') ?? fallback;
    const unknown = picks.find((pick) => !known.includes(pick));
    if (unknown !== undefined) throw new Error(`--${name} has no "${unknown}". It knows: ${known.join(', ')}.`);
    return picks;
  };

  // npm runs a script in its package's folder, and tells where it was called from.
  const against = values.against && resolve(process.env.INIT_CWD ?? '.', values.against);
  if (against && !existsSync(resolve(against, 'dist/index.js'))) {
    throw new Error(`--against finds no dist/index.js in ${against}. Build that checkout first.`);
  }

  const workloads = list('workloads', WORKLOADS);
  const speed = SPEED.filter((id) => workloads.includes(id));
  return {
    ...values,
    against,
    workloads,
    speed: speed.length === 0 && workloads.includes('scale') ? SPEED.filter((id) => SPEED_WORKLOADS[id].scales) : speed,
    contenders: list('contenders', NAMES, [...NAMES, ...VARIANTS]),
    rounds: number('rounds', 7),
    ms: number('ms', 150),
    keys: number('keys', undefined, 100),
    size: number('size', 300, 300),
    callers: number('callers', undefined),
    many: number('many', 200_000, 100),
  };
}
