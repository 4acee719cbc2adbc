import type { CacheCore } from '../core';
import type { Found } from '../store';
import { sleep } from '../timers';

const FIRST_PAUSE = 2;
const LONGEST_PAUSE = 50;

/** The process polls until the load that `found` showed has ended, or until nobody waits for it any more. */
export function poll(core: CacheCore, key: string, found: Found, until: number): Promise<'abandoned' | 'over'> {
  const { polls } = core.loads;
  const shared = polls.get(found.id);
  if (shared) {
    shared.until = Math.max(shared.until, until);
    return shared.ended;
  }
  const ask = async () => {
    try {
      for (let pause = FIRST_PAUSE; ; pause = Math.min(pause * 1.5, LONGEST_PAUSE)) {
        await sleep(pause);
        const state = await core.store.poll(key, found);
        if (state !== 'held') return state;
        if (performance.now() >= mine.until) return 'over';
      }
    } catch {
      // Each waiter reads the key next, and reports the fault if it is still there.
      return 'over';
    } finally {
      polls.delete(found.id);
    }
  };
  const mine = { until, ended: ask() };
  polls.set(found.id, mine);
  return mine.ended;
}
