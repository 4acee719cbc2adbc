import assert from 'node:assert/strict';
import { figure, table, times } from '../report/format.js';
import { median, sum } from '../statistics.js';
import { READS } from './blog/reads.js';
import { createBlog, slugOf } from './blog/schema.js';
import { cached, whileWatching } from './library.js';

const [ROUNDS, ROUND_MS, KEYS, CALLERS] = [15, 60, 200, 64];

const ARGUMENTS = {
  'user by id': (n) => n + 1,
  'article by slug, with its author': (n) => slugOf(n + 1),
  'comments of an article, with their authors': (n) => n + 1,
  'page of the newest, with authors': (n) => n,
};

/** Times hits of a tracked cache, and of two with the same values and tags given by hand, in alternating rounds. */
export async function measureHitCost(servers) {
  await createBlog(servers.postgres.admin, { users: 1000, articles: 10 * KEYS });
  const rows = [];
  for (const name of Object.keys(ARGUMENTS)) {
    const options = { defaults: { trackQueries: false }, caches: { tracked: { trackQueries: true } } };
    rows.push(await whileWatching(servers, options, (watched) => compare(name, watched)));
  }
  return [
    `Time of a tracked hit on Redis, with ${CALLERS} callers, against a hit with tags given by hand.`,
    table(['Read', 'Tags', 'Against as many tags', 'Against two tags'], rows),
  ].join('\n\n');
}

async function compare(name, { cacheManager, db }) {
  const keys = Array.from({ length: KEYS }, (_, n) => ARGUMENTS[name](n));
  let loads = 0;
  const load = async (key) => (loads++, (await db.query(...READS[name].statement(key))).rows);
  const tagsOf = new Map();
  const readers = [
    cached({ cacheManager, cacheNames: 'tracked' }, load),
    cached({ cacheManager, cacheNames: 'as-many', tags: ({ args }) => tagsOf.get(args[0]) }, load),
    cached({ cacheManager, cacheNames: 'two', tags: ({ args }) => ['all', `row:${args[0]}`] }, load),
  ];
  for (const key of keys) {
    await readers[0](key);
    const { tags } = await cacheManager.getCache('tracked').inspect(`${key}`);
    // These tags are as long as the tracked ones, and as often shared between entries.
    tagsOf.set(
      key,
      tags.map((tag) => `_${tag.slice(1)}`),
    );
    for (const read of readers.slice(1)) await read(key);
  }

  const rounds = [];
  for (let round = -2; round < ROUNDS; round++) {
    const ms = [];
    for (const at of round % 2 ? [0, 1, 2] : [2, 1, 0]) ms[at] = await timeOfHit(readers[at], keys);
    if (round >= 0) rounds.push(ms);
  }
  assert.equal(loads, readers.length * KEYS, 'some of the timed calls were not hits');
  const against = (other) => times(median(rounds.map((ms) => ms[0] / ms[other])));
  return [name, figure(sum([...tagsOf.values()].map((tags) => tags.length)) / KEYS), against(1), against(2)];
}

async function timeOfHit(read, keys) {
  const began = performance.now();
  let calls = 0;
  const caller = async () => {
    while (performance.now() - began < ROUND_MS) await read(keys[calls++ % KEYS]);
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
  return (performance.now() - began) / calls;
}
