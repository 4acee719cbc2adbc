import assert from 'node:assert/strict';
import { table, whole } from '../report/format.js';
import { sum } from '../statistics.js';
import { Blame } from './blame.js';
import { Blog, MIX } from './blog/blog.js';
import { READS } from './blog/reads.js';
import { cached, whileWatching } from './library.js';
import { Yardsticks } from './yardsticks.js';

const [WARM_UP, COUNTED] = [10_000, 20_000];
const TARGET = 0.65;

/** One caller runs the blog's mix. Every answer of the cache is compared with the database's. */
export async function measureHitRate(servers) {
  const blog = await Blog.create(servers.postgres.admin);
  return report(await whileWatching(servers, {}, (watched) => runMix(blog, watched)));
}

async function runMix(blog, { cacheManager, db }) {
  const [yardsticks, blame] = [new Yardsticks(), new Blame(cacheManager)];
  const ask = async (kind, argument) => (await db.query(...kind.statement(argument))).rows;
  let loads = 0;
  const readers = new Map();
  for (const [name, kind] of Object.entries(READS)) {
    const cache = name.replace(/\W+/g, '-');
    const read = cached({ cacheManager, cacheNames: cache }, (argument) => (loads++, ask(kind, argument)));
    readers.set(name, { cache, read });
  }

  const outcomes = [];
  for (let step = 0; step < WARM_UP + COUNTED; step++) {
    const { isWrite, name, kind } = blog.next();
    if (isWrite) {
      blame.writing = name;
      await kind.run(db, blog);
      yardsticks.write(kind.tables);
      continue;
    }
    const { cache, read } = readers.get(name);
    const [argument, loadsBefore] = [kind.pick(blog), loads];
    const answer = JSON.stringify(await read(argument));
    const tracked = loads === loadsBefore;
    if (tracked) assert.equal(answer, JSON.stringify(await ask(kind, argument)), `"${name}" ${argument} is stale`);
    const { byTable, best } = yardsticks.read(`${name} ${argument}`, kind.tables, answer);
    const cause = best && !tracked ? blame.causeOfMiss(cache, `${argument}`) : undefined;
    if (!tracked) await blame.loaded(cache, `${argument}`);
    if (step >= WARM_UP) outcomes.push({ name, byTable, tracked, best, cause });
  }
  return outcomes;
}

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const rate = (outcomes, cache) => sum(outcomes.map((outcome) => Number(outcome[cache]))) / outcomes.length;

/** Groups outcomes by a field, with the largest group first. */
function groups(outcomes, field) {
  const values = [...new Set(outcomes.map((outcome) => outcome[field]))];
  const grouped = values.map((value) => [value, outcomes.filter((outcome) => outcome[field] === value)]);
  return grouped.sort((a, b) => b[1].length - a[1].length);
}

function report(outcomes) {
  const share = (some) => percent(some.length / outcomes.length);
  const row = (name, some) => [
    name,
    share(some),
    ...['byTable', 'tracked', 'best'].map((it) => percent(rate(some, it))),
  ];
  const kinds = Object.keys(READS).map((name) =>
    row(
      name,
      outcomes.filter((outcome) => outcome.name === name),
    ),
  );
  const needless = outcomes.filter(({ cause }) => cause);
  const causes = groups(needless, 'cause').map(([write, missed]) => [
    write,
    share(missed),
    groups(missed, 'name')
      .slice(0, 3)
      .map(([name, some]) => `${name} (${share(some)})`)
      .join('; '),
  ]);
  return [
    `Hits in ${whole(outcomes.length)} reads, with ${100 * MIX.writeShare}% writes. Every hit equalled the database. ` +
      `The target of ${100 * TARGET}% is ${rate(outcomes, 'tracked') >= TARGET ? 'met' : 'missed'}.`,
    table(
      ['Read', 'Share', 'A tag for each table', 'trackQueries', 'Best possible'],
      [...kinds, row('**All**', outcomes)],
    ),
    'A miss is needless if it loads the same result again.',
    table(['Write', 'Needless misses, of all reads', 'Mostly of'], causes),
  ].join('\n\n');
}
