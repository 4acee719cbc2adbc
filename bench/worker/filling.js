import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { FIRST_ID } from '../rows.js';

const AT_ONCE = 100;

/** Reads `count` consecutive ids, and checks the first row of each hundred in full and the others by their id. */
export async function readAll({ contender, options, rowOf }, { first = FIRST_ID, count = options.keys } = {}) {
  for (let done = 0; done < count; done += AT_ONCE) {
    const ids = Array.from({ length: Math.min(AT_ONCE, count - done) }, (_, index) => first + done + index);
    const rows = await (options.batch ? contender.getMany(ids) : Promise.all(ids.map((id) => contender.get(id))));
    assert.deepEqual(rows[0], rowOf(ids[0]));
    ids.forEach((id, index) => assert.equal(rows[index].id, id));
    await setImmediate();
  }
}

export async function fill(state, { first, count = state.options.keys } = {}) {
  const before = state.loads;
  await readAll(state, { first, count });
  assert.equal(state.loads - before, count, 'each cold key must load once');
}

/** The heap that each further entry takes once it has been read, with a first thousand there to compile the code. */
export async function weigh(state) {
  // As from a database driver, rows must not share their strings.
  state.source = (id) => JSON.parse(JSON.stringify(state.rowOf(id)));
  const heapAfter = async (range) => {
    await fill(state, range);
    await readAll(state, range);
    await readAll(state, range);
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const { keys } = state.options;
  const before = await heapAfter({ first: FIRST_ID + keys, count: Math.min(keys, 1000) });
  return ((await heapAfter({})) - before) / keys;
}
