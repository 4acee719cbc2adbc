import { enableCaching } from 'hotspring';
import { serve } from '../support';
import { startUsers } from '../support/users';

const CALLERS = 32;
const IDS = 2000;
const METHODS = [...Array(12).fill('find'), ...Array(5).fill('findTagged'), 'change', 'save', 'changeTagged'];

// Counted here, as Node lists only the timers that keep a process alive.
const timers = new Set();
for (const name of ['setTimeout', 'setInterval']) {
  const start = globalThis[name];
  globalThis[name] = (...args) => {
    const timer = start(...args);
    for (const old of timers.size > 100 ? timers : []) if (old._destroyed) timers.delete(old);
    timers.add(timer);
    return timer;
  };
}

let app;
let turn = 0;
let warnings = 0;
process.on('warning', () => warnings++);
enableCaching({ errorHandler() {} });

serve({
  start(redis) {
    app = startUsers({
      redis,
      timeout: 250,
      defaults: { ttl: '10m' },
      caches: { profiles: { local: { maxEntries: 500 } } },
    });
    return app.manager.ready();
  },
  async call(count) {
    const end = turn + count;
    const caller = async () => {
      while (turn < end) {
        const method = ++turn % 20_011 === 0 ? 'changeAndClear' : METHODS[turn % METHODS.length];
        await app.users[method](((turn * 7919) % 1_000_003) % IDS);
        await new Promise(setImmediate);
      }
    };
    await Promise.all(Array.from({ length: CALLERS }, caller));
  },
  health: () => app.manager.health(),
  close: () => app.manager.close(),
  measure() {
    globalThis.gc();
    return {
      heap: process.memoryUsage().heapUsed,
      timers: [...timers].filter((timer) => !timer._destroyed).length,
      listeners: app.manager.client.eventNames().flatMap((name) => app.manager.client.listeners(name)).length,
      hits: app.manager.statistics().users.hits,
      warnings,
    };
  },
});
