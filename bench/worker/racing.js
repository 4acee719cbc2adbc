import assert from 'node:assert/strict';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { connectIoredis } from '../contenders/shared.js';
import { FIRST_ID } from '../rows.js';

/** Milliseconds on the system's monotonic clock, which all processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

/** Reads, and writes followed by evictions. The rows' versions live in Redis, where every process sees them. */
export async function race(state, { calls, callers, writeShare, longestLoadMs }) {
  const { contender, options } = state;
  const database = await connectIoredis('6-plain', { ...options.address, db: 1 });
  state.source = async (id) => {
    const version = Number(await database.get(id));
    await setTimeout(Math.random() * longestLoadMs);
    return { ...state.rowOf(id), version };
  };
  const reads = [];
  const evictions = [];
  let made = 0;

  async function caller() {
    while (made++ < calls) {
      const id = FIRST_ID + Math.floor(Math.random() * options.keys);
      if (Math.random() < writeShare) {
        const version = await database.incr(id);
        await contender.evict(id);
        evictions.push({ id, version, resolvedAt: now() });
      } else {
        const beganAt = now();
        const row = await contender.get(id);
        assert.equal(row.id, id);
        reads.push({ id, version: row.version, beganAt });
      }
      await setImmediate();
    }
  }

  await Promise.all(Array.from({ length: callers }, caller));
  return { reads, evictions, loads: state.loads };
}

/** All callers ask for one cold key. Returns how often the method ran. */
export async function stampede(state, { callers, loadMs }) {
  state.source = (id) => setTimeout(loadMs, state.rowOf(id));
  const rows = await Promise.all(Array.from({ length: callers }, () => state.contender.get(FIRST_ID)));
  for (const row of rows) assert.deepEqual(row, state.rowOf(FIRST_ID));
  return state.loads;
}
