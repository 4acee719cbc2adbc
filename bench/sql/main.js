// What trackQueries gains and costs, on a PostgreSQL and a Redis that this program starts.
import { availableParallelism, cpus } from 'node:os';
import { build } from '../build.js';
import { startServer } from '../server.js';
import { measureAddedTime } from './added-time.js';
import { measureHitCost } from './hit-cost.js';
import { measureHitRate } from './hit-rate.js';
import { built } from './library.js';
import { measureRoundTrips } from './round-trips.js';

const PARTS = {
  'hit-rate': measureHitRate,
  'added-time': measureAddedTime,
  'round-trips': measureRoundTrips,
  'hit-cost': measureHitCost,
};

async function describeMachine({ redis, postgres }) {
  const [{ server_version }] = (await postgres.admin.query('SHOW server_version')).rows;
  const servers = `PostgreSQL ${server_version.split(' ')[0]} and Redis ${redis.version} on loopback`;
  return `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores. Node ${process.versions.node}, ${servers}.`;
}

async function main(names) {
  if (!names.every((name) => Object.hasOwn(PARTS, name))) {
    throw new Error(`Usage: npm run bench:sql -- [${Object.keys(PARTS).join('] [')}]`);
  }
  build();
  const servers = {};
  try {
    servers.redis = await startServer();
    servers.postgres = await built('test/support/postgres').startPostgres();
    console.log(await describeMachine(servers));
    for (const name of names) {
      const began = Date.now();
      console.log(`\n${await PARTS[name](servers)}`);
      console.error(`${name}: ${((Date.now() - began) / 1000).toFixed(0)} s`);
    }
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
