import { createRequire } from 'node:module';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import * as current from '../../src';
import { serve } from '../support';
import { connect } from './connect';
import { now } from './history';
import { defineOperations, ENDINGS, READS } from './services';

const CALLERS = 12;
const ROWS = 8;
const STALL = 20;
const BALLAST = 'x'.repeat(16_384);
const TABLES = {
  plain: { tagged: false, settings: {} },
  tagged: { tagged: true, settings: { ttl: '1m' } },
  revalidated: { tagged: false, settings: { ttl: 50, staleWhileRevalidate: '1m' } },
  taggedRevalidated: { tagged: true, settings: { ttl: '1m', timeToIdle: true, staleWhileRevalidate: '1m' } },
};
const WEIGHTED_WRITES = Object.entries({
  put: 10,
  evict: 6,
  evictRowTag: 4,
  evictGroupTag: 1,
  evictByPrefix: 1,
  clear: 1,
}).flatMap(([kind, weight]) => Array(weight).fill(kind));
const WEIGHTED_READS = READS.flatMap((kind) => Array(kind === 'fleeting' ? 1 : 5).fill(kind));

const below = (limit) => Math.floor(Math.random() * limit);
const anyOf = (list) => list[below(list.length)];
const chance = (share) => Math.random() < share;
const dawdle = () => (chance(0.4) ? undefined : sleep(chance(0.05) ? below(30) : below(4)));

/** `LIBRARY` names the bundle of an older release. */
const library = process.env.LIBRARY ? createRequire(__filename)(process.env.LIBRARY) : current;

let connection, truth, tables, ballast, history, lastTick;
const faults = [];
library.enableCaching({ errorHandler: (error) => void (faults.length < 10 && faults.push(String(error))) });

setInterval(noteStall, 5).unref();
function noteStall() {
  const [from, to] = [lastTick, (lastTick = now())];
  if (to - from > STALL) history?.stalls.push({ from, to });
}

/** The source of truth: a counter for each row. `written` gets the versions that this call made. */
function database(table, written) {
  return {
    async read(ids) {
      const versions = await truth.mget(ids.map((id) => `${table}:${id}`));
      await dawdle();
      return ids.map((id, index) => ({ id, version: Number(versions[index]) }));
    },
    async write(id) {
      await dawdle();
      const version = await truth.incr(`${table}:${id}`);
      written.push(version);
      await dawdle();
      return { id, version };
    },
  };
}

async function read({ name, operations }) {
  const kind = anyOf(WEIGHTED_READS);
  const ids = kind === 'batch' ? [...new Set([below(ROWS), below(ROWS), below(ROWS)])] : [below(ROWS)];
  const how = chance(0.01) ? 'refresh' : 'read';
  const began = now();
  const rows = await operations[how](kind, database(name), ids);
  if (String(rows.map((row) => row.id)) !== String(ids)) throw new Error(`${ids} gave ${JSON.stringify(rows)}`);
  for (const { id, version } of rows) history.reads.push({ row: `${name}:${id}`, version, began, kind });
}

async function write({ name, operations }, id) {
  const written = [];
  const db = database(name, written);
  const kinds = Array.from({ length: chance(0.8) ? 1 : 2 }, () => anyOf(WEIGHTED_WRITES));
  const ending = kinds.length > 1 || chance(0.1) ? anyOf(ENDINGS) : undefined;
  await (ending ? operations.transaction(kinds, ending, db, id) : operations.write(kinds[0], db, id));
  const resolved = now();
  for (const version of written) history.writes.push({ row: `${name}:${id}`, version, resolved, kinds, ending });
}

async function act() {
  const table = anyOf(tables);
  if (ballast && chance(0.1)) await connection.manager.client.set(`ballast:${below(1e9)}`, BALLAST);
  if (!chance(0.025)) return read(table);
  const id = below(ROWS);
  await Promise.all([write(table, id), chance(0.2) && write(table, id)]);
}

serve({
  async open(address, truthUrl, options) {
    const caches = Object.fromEntries(Object.entries(TABLES).map(([name, { settings }]) => [name, settings]));
    connection = await connect(address, { caches, defaults: { local: options.local } }, { library });
    truth = new Redis(truthUrl);
    ballast = options.ballast;
    faults.length = 0;
    tables = Object.entries(TABLES).map(([name, { tagged }]) => ({
      name,
      operations: defineOperations(connection.manager, name, { tagged, library }),
    }));
    if (options.afterFirstPut) await Promise.all(tables.map(({ operations }) => operations.makeFirstPut()));
  },

  /** Races until it has read that many rows, and gives the history. */
  async race(reads) {
    history = { reads: [], writes: [], stalls: [] };
    const caller = async () => {
      while (history.reads.length < reads) {
        await act();
        // Local hits alone would never let the event loop turn.
        if (chance(0.5)) await nextTurn();
      }
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
    noteStall();
    return history;
  },

  async close() {
    const report = { statistics: Object.values(connection.manager.statistics()), faults: [...faults] };
    await connection.close();
    await truth.quit();
    return report;
  },
});
