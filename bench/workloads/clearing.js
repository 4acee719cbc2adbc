import { firstEntrants } from '../contenders/index.js';
import { withProcesses } from '../processes.js';

const FEW = 100;
const TIMES = 31;
const SWEEP = { helperKeys: 20, patienceMs: 60_000 };

/** Tag eviction and clear, in a cache of a hundred entries and in one of very many, and the sweep that follows. */
export function measureClearing(server, { size, many }) {
  return withProcesses(server, async (start) => {
    const [hotspring] = firstEntrants('redis', ['hotspring']);
    const worker = await start(hotspring, { keys: FEW, size });
    const watch = (task, options) => server.watch(() => worker.call(task, options));
    const measure = async (count, times) => ({
      count,
      fill: await watch('putTagged', { count }),
      tag: await watch('timeEvictions', { method: 'removeTagged', count, times }),
      clear: await watch('timeEvictions', { method: 'removeAll', count, times }),
      sweep: await watch('awaitSweep', SWEEP),
    });
    // The first pass only warms the code up, which would otherwise flatter the large cache.
    await measure(FEW, TIMES * 5);
    return { few: await measure(FEW, TIMES), many: await measure(many, TIMES) };
  });
}
