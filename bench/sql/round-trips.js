import { setTimeout as sleep } from 'node:timers/promises';
import { table } from '../report/format.js';
import { median } from '../statistics.js';
import { wave } from '../worker/replies.js';
import { Blog } from './blog/blog.js';
import { READS } from './blog/reads.js';
import { WRITES } from './blog/writes.js';
import { cached, whileWatching } from './library.js';

const WAVES = 15;

const ACTIONS = {
  'an insert': (db, blog) => WRITES['new comment'].run(db, blog),
  'an update': (db, blog) => WRITES['edit article'].run(db, blog),
  'a delete that cascades': (db, blog) => WRITES['delete article'].run(db, blog),
  async 'a transaction of four writes'(db, blog) {
    await db.query('BEGIN');
    for (const name of ['new comment', 'favourite', 'edit article', 'edit profile']) await WRITES[name].run(db, blog);
    await db.query('COMMIT');
  },
};

/** Counts the round trips to Redis that a write waits for, one after another. */
export async function measureRoundTrips(servers) {
  const blog = await Blog.create(servers.postgres.admin);
  const columns = [];
  for (const strict of [false, true]) {
    columns.push(await whileWatching(servers, { defaults: { strict } }, (watched) => count(servers, blog, watched)));
  }
  const [plain, strict] = columns;
  const rows = Object.keys(ACTIONS).map((name, at) => [
    name,
    `${plain[at]}`,
    plain[at] <= 1 ? 'met' : 'missed',
    `${strict[at]}`,
  ]);
  return table(['Write', 'Round trips to Redis', '≤ 1', 'With strict'], rows);
}

async function count({ redis }, blog, { cacheManager, db }) {
  const load = async (id) => (await db.query(...READS['article by id'].statement(id))).rows;
  const read = cached({ cacheManager, cacheNames: 'articles' }, load);
  const medians = [];
  for (const action of Object.values(ACTIONS)) {
    const trips = [];
    while (trips.length < WAVES) {
      await read(blog.article());
      // Whatever the read still has to send must not be counted.
      await sleep(10);
      trips.push(...(await wave(1, () => action(db, blog), redis.address(0).port)));
    }
    medians.push(median(trips));
  }
  return medians;
}
