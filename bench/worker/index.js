import { rowMaker } from '../rows.js';
import * as clearing from './clearing.js';
import * as filling from './filling.js';
import * as profiling from './profiling.js';
import * as racing from './racing.js';
import * as timing from './timing.js';

const TASKS = { open, ...clearing, ...filling, ...profiling, ...racing, ...timing };

/** What the tasks share. `source` stands for the database, and a task may replace it. */
const state = { options: undefined, contender: undefined, rowOf: undefined, source: undefined, loads: 0 };

async function open(_state, options) {
  state.options = options;
  state.source = state.rowOf = rowMaker(options.size);
  const load = async (id) => {
    state.loads++;
    return state.source(id);
  };
  const module = await import(`../contenders/${options.name}.js`);
  state.contender = await module.open({ ...options, capacity: options.keys * 2, load });
}

process.on('message', async ({ task, options }) => {
  try {
    const result = await TASKS[task](state, options);
    state.contender.check?.();
    process.send({ result });
  } catch (error) {
    process.send({ error: error?.stack ?? String(error) });
  }
});
process.on('disconnect', () => process.exit());
