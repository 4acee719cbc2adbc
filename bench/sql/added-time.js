import { fork } from 'node:child_process';
import { once } from 'node:events';
import { table } from '../report/format.js';
import { median } from '../statistics.js';
import { createBlog } from './blog/schema.js';
import { SIZES, statementFor } from './statements.js';

const [WARM_UP, ROUNDS, IN_A_ROUND] = [2000, 31, 100];
const TARGET_US = 30;

const PLACES = {
  'read outside a load': { verb: 'read', inLoad: false },
  'read in a load': { verb: 'read', inLoad: true },
  write: { verb: 'write', inLoad: false },
};
const CASES = Object.entries(PLACES).flatMap(([place, { verb, inLoad }]) =>
  ['short', 'long'].flatMap((length) =>
    [false, true].map((inText) => ({ place, inLoad, shape: { verb, length, inText } })),
  ),
);

/** A watched and an unwatched process take turns to send the same statements. Both cache in memory. */
export async function measureAddedTime({ postgres }) {
  await createBlog(postgres.admin, SIZES);
  const sides = ['unwatched', 'watched'].map((side) => startWorker(postgres.url, side));
  try {
    await Promise.all(sides.map((side) => side.ready));
    for (const each of CASES) for (const side of sides) await side.round({ ...each, count: WARM_UP });
    const rounds = CASES.map(() => []);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [at, each] of CASES.entries()) {
        const times = {};
        for (const side of round % 2 ? sides : sides.toReversed()) {
          times[side.name] = await side.round({ ...each, count: IN_A_ROUND });
        }
        rounds[at].push(times);
      }
    }
    return report(rounds);
  } finally {
    await Promise.all(sides.map((side) => side.stop()));
  }
}

function startWorker(url, name) {
  const child = fork(new URL('statement-worker.js', import.meta.url), [url, name]);
  const exited = once(child, 'exit');
  async function answer() {
    const [message] = await Promise.race([once(child, 'message'), exited.then(() => [])]);
    if (message === undefined) throw new Error(`The ${name} process has ended.`);
    return message;
  }
  return { name, ready: answer(), round: (task) => (child.send(task), answer()), stop: () => (child.kill(), exited) };
}

function report(rounds) {
  const rows = CASES.map(({ place, shape }, at) => {
    const added = rounds[at].map(({ watched, unwatched }) => watched - unwatched).sort((a, b) => a - b);
    const [low, high] = [added[ROUNDS >> 2], added.at(-1 - (ROUNDS >> 2))];
    return [
      place,
      `${shape.length}, ${statementFor(shape, 1)[0].length} characters`,
      shape.inText ? 'in the text' : 'parameters',
      `${Math.round(median(rounds[at].map(({ unwatched }) => unwatched)))} µs`,
      `${Math.round(median(added))} µs`,
      `${Math.round(low)} to ${Math.round(high)}`,
      median(added) <= TARGET_US ? 'met' : 'missed',
    ];
  });
  return [
    `CPU time of a statement, as the median of ${ROUNDS} rounds. A load has one statement, and its time includes ` +
      'storing the entry with its tags.',
    table(['Statement', 'Length', 'Values', 'Unwatched', 'Added', 'Middle half', `≤ ${TARGET_US} µs`], rows),
  ].join('\n\n');
}
