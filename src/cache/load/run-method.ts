import { CacheTimeoutError } from '../../errors';
import type { CacheCore } from '../core';
import { CALLED_OFF, type Caller } from '../read/query';
import { each, isThenable, run, settle, type Steps } from '../steps';
import { after } from '../timers';
import { enter, executionOf, leave, limiterFor } from './execution';
import type { Limiter } from './limiter';
import type { Load } from './load';

/** The method runs once for all these loads, within each cache's `maxConcurrentLoads` and its time limits. */
export function* runMethod(
  loads: readonly Load[],
  caller: Caller,
  invoke: (mayOutlive: boolean) => unknown,
): Steps<unknown> {
  const cores: CacheCore[] = [];
  for (const load of loads) {
    load.shared = cores.includes(load.core);
    if (!load.shared) cores.push(load.core);
  }
  const execution = executionOf(loads, cores, caller.parent);
  const { limiters } = execution;
  let began: number | undefined;
  let stopWatching: (() => void) | undefined;
  try {
    for (const core of cores) {
      const limiter = limiterFor(caller.parent, core.limiter);
      if (!limiter) continue;
      yield* settle(limiter.enter(caller.canWait));
      limiters.push(limiter);
    }
    if (caller.phase === 'failed') return CALLED_OFF;
    for (const load of loads) load.start(execution);
    const mayOutlive = loads.some((load) => load.mayBeLeft);
    began = performance.now();
    execution.isHeld = true;
    let result = enter(execution, () => invoke(mayOutlive));
    if (isThenable(result)) {
      stopWatching = watch(loads, caller, limiters);
      result = yield result;
    }
    // A method may answer an abort with whatever it has so far.
    return caller.signal?.aborted ? CALLED_OFF : result;
  } catch (error) {
    if (caller.signal?.aborted) return CALLED_OFF;
    throw error;
  } finally {
    stopWatching?.();
    execution.isHeld = false;
    if (began !== undefined) leave();
    for (const limiter of limiters.splice(0)) limiter.leave();
    if (began !== undefined) {
      const duration = performance.now() - began;
      for (const load of loads) load.duration = duration;
      for (const { counters } of cores) {
        counters.loads++;
        counters.loadTime += duration;
      }
    }
  }
}

/** The loads are given up when their caller aborts. When their time is up, they lose their limiter places as well. */
function watch(loads: readonly Load[], caller: Caller, limiters: Limiter[]): (() => void) | undefined {
  const limit = loads.reduce((least, load) => Math.min(least, load.timeLimit), Infinity);
  const { signal } = caller;
  if (limit === Infinity && !signal) return undefined;
  const drop = () => void run(each(loads, (load) => load.drop()));
  const timer = after(limit, () => {
    drop();
    for (const limiter of limiters.splice(0)) limiter.leave();
    if (caller.phase !== 'answered') return;
    const { core, key } = loads[0]!;
    const message = `${caller.source.label} did not finish a background reload for cache ${JSON.stringify(core.name)} within ${Math.round(limit)} ms. The next read may start another reload.`;
    core.reportInBackground(new CacheTimeoutError(message), key);
  })?.unref();
  signal?.addEventListener('abort', drop);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', drop);
  };
}
