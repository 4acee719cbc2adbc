// This process sends statements and tells their CPU time. A watch changes the whole process, so each side has its own.
import assert from 'node:assert/strict';
import pg from 'pg';
import { built, cached } from './library.js';
import { SIZES, statementFor } from './statements.js';

const [connection, side] = process.argv.slice(2);
const isWatched = side === 'watched';

const defaults = { ttl: '1h', maxEntries: 1000, trackQueries: isWatched };
const cacheManager = new (built('src/index').MemoryCacheManager)({ defaults });
if (isWatched) await built('src/sql/index').watchDatabase({ driver: pg, connection, cacheManager });
const db = new pg.Client(connection);
await db.connect();

let statement;
const send = async () => (await db.query(...statement)).rows;
const load = cached({ cacheManager, cacheNames: 'articles' }, send);
const sent = new Map();
let lastKey = 0;

async function round({ shape, inLoad, count }) {
  const name = JSON.stringify(shape);
  const first = sent.get(name) ?? 0;
  sent.set(name, first + count);
  const statements = Array.from({ length: count }, (_, at) => statementFor(shape, 1 + ((first + at) % SIZES.articles)));
  const before = process.cpuUsage();
  for (statement of statements) await (inLoad ? load(++lastKey) : send());
  const { user, system } = process.cpuUsage(before);
  if (inLoad) assert.ok(await cacheManager.getCache('articles').inspect(`${lastKey}`), 'the load was not stored');
  return (user + system) / count;
}

process.on('message', async (task) => process.send(await round(task)));
process.on('disconnect', () => process.exit());
process.send('ready');
