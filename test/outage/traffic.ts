import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support';
import { startUsers, timed } from '../support/users';

const IDS = 40;
const CALLERS = 8;
const MOST_CALLS = 1_000_000;
/** A few timeouts on a busy machine, and far below the 30 s for which ioredis would wait. */
const HANG = 3000;

/**
 * Reads and writes without pause around a fault, and checks that no call failed, hung or saw an old row, and that
 * afterwards a new process finds none either.
 */
export async function underTraffic(options, scenario, observerOptions = options) {
  const { users, manager, db } = startUsers(options);
  const acknowledged = new Map();
  const problems = [];
  const writes = new Set();
  let running = true;
  let writing = true;
  let calls = 0;
  let written = 0;
  let slowest = 0;

  // Each row has one writer, as two would race in the database itself.
  async function write(id, turn) {
    const method = id % 2 ? 'changeTagged' : turn % 97 ? ['change', 'save'][turn % 2] : 'changeAndClear';
    acknowledged.set(id, (await users[method](id)).version);
    written++;
  }
  async function read(from, id) {
    const least = acknowledged.get(id) ?? 0;
    const { version } = await (id % 2 ? from.findTagged(id) : from.find(id));
    if (version < least) problems.push(`Row ${id} was read at version ${version} after ${least} was acknowledged.`);
  }
  async function caller(own) {
    for (let turn = 0; running && calls < MOST_CALLS; turn++, calls++) {
      const call = writing && turn % 9 === 0 ? write(own + CALLERS * (turn % (IDS / CALLERS)), turn) : undefined;
      if (call) writes.add(call);
      const took = await timed(() =>
        (call ?? read(users, (turn * 7 + own) % IDS)).catch((error) => problems.push(error)),
      );
      slowest = Math.max(slowest, took);
      writes.delete(call);
      await sleep(1);
    }
  }
  const hits = () => manager.statistics().users?.hits ?? 0;
  async function caching() {
    const before = hits();
    await eventually(() => expect(manager.health()).toEqual({ status: 'up', pendingEvictions: 0 }), 20_000);
    await eventually(() => expect(hits()).toBeGreaterThan(before + 30));
  }

  await manager.ready();
  const callers = Array.from({ length: CALLERS }, (_, own) => caller(own));
  try {
    await caching();
    await scenario({
      manager,
      /** Lets enough writes happen to touch every row. */
      async someWrites() {
        const before = written;
        await eventually(() => expect(written).toBeGreaterThan(before + 2 * IDS), 20_000);
      },
      /** For a fault that is allowed to lose the writes just before it. */
      async withoutWrites(action) {
        writing = false;
        await Promise.allSettled(writes);
        await action();
        writing = true;
      },
    });
    // No later write may mend what the fault left behind.
    writing = false;
    await Promise.allSettled(writes);
    await caching();
  } finally {
    running = false;
    await Promise.all(callers);
  }

  const observer = startUsers(observerOptions, db);
  await observer.manager.ready();
  for (let id = 0; id < IDS; id++) await read(observer.users, id);
  expect(observer.manager.statistics().users.hits).toBeGreaterThan(0);
  expect(problems.slice(0, 5)).toEqual([]);
  expect(slowest).toBeLessThan(HANG);
}
