import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** Commands that take less stay out of the slow log, so that keeping the log costs nobody anything. */
export const SLOW_MS = 0.25;
const OUR_OWN_COMMANDS = /^(info|slowlog|flushall)$/i;

/** Starts a redis-server of our own on a free loopback port. Each contender gets one of its databases. */
export async function startServer() {
  require('./dist/test/support/redis-binary.js').obtainRedisServer();
  const { startRedis } = require('./dist/test/support/redis-server.js');
  const args = ['--databases', 64, '--slowlog-log-slower-than', SLOW_MS * 1000, '--slowlog-max-len', 100_000];
  const { admin, host, port, stop } = await startRedis({ args });
  const info = async () => Object.fromEntries((await admin.info()).split('\r\n').map((line) => line.split(':')));

  return {
    version: (await info()).redis_version,
    address: (db) => ({ host, port, db }),
    empty: () => admin.flushall('SYNC'),
    usedMemory: async () => Number((await info()).used_memory),
    stop,

    /** The lengths of some strings of database 0, picked at random. */
    async sampleLengths() {
      const keys = await Promise.all(Array.from({ length: 101 }, () => admin.randomkey()));
      const types = await Promise.all(keys.map((key) => admin.type(key)));
      return Promise.all(keys.filter((_, index) => types[index] === 'string').map((key) => admin.strlen(key)));
    },

    /** Runs `action`, and tells what Redis did meanwhile. */
    async watch(action) {
      await admin.slowlog('RESET');
      const before = await info();
      const result = await action();
      const after = await info();
      const grown = (field) => after[field] - before[field];
      const slow = (await admin.slowlog('GET', 100_000))
        .map(([, , microseconds, [command]]) => ({ command: command.toUpperCase(), ms: microseconds / 1000 }))
        .filter(({ command }) => !OUR_OWN_COMMANDS.test(command));
      const cpuSeconds = grown('used_cpu_sys') + grown('used_cpu_user');
      return { ...result, redis: { keysFound: grown('keyspace_hits'), cpuSeconds, slow } };
    },
  };
}
