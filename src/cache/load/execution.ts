import { AsyncLocalStorage } from 'node:async_hooks';
import { CacheTimeoutError } from '../../errors';
import { shared } from '../../shared';
import type { CacheCore } from '../core';
import { Dependencies } from '../freshness/dependencies';
import { all, isThenable, run, settle, type Steps } from '../steps';
import { after } from '../timers';
import type { Limiter } from './limiter';
import type { Load } from './load';
import type { Caller } from './query';

/** One run of a method, for one load or several. The calls that it makes must not wait for any of them. */
export interface Execution {
  /** Those that have not ended. An async context may outlive them, and must not keep their calls in memory. */
  readonly loads: Set<Load>;
  /** Where it has a place. */
  readonly limiters: Limiter[];
  readonly parent: Execution | undefined;
  /** Set while one that has no loads is running. */
  isHeld: boolean;
  /** Its result goes into Redis, so its calls must not be answered by a local tier. */
  readonly skipsTiers: boolean;
  /** The entries that it uses, where it or a method around it has `trackNested`. */
  readonly dependencies: Dependencies | undefined;
  /** The loads that its calls have joined. */
  awaited: Set<Load> | undefined;
}

/** A longer search would make each wait cost as much as all the others. `maxWait` ends a circle that it misses. */
const MOST_SEARCHED = 200;
const REST_AFTER = 20;

// Taken apart here: Jest empties a global object when a test file ends, and `resting` may fire after that.
const { tracker, state } = shared('executions', {
  tracker: new AsyncLocalStorage<Execution>(),
  state: { synchronous: undefined as Execution | undefined, tracked: 0, hasTiers: false },
});
let resting: NodeJS.Timeout | undefined;

export function currentExecution(): Execution | undefined {
  return state.synchronous ?? (state.tracked > 0 ? tracker.getStore() : undefined);
}

/** From now on it matters to a load on Redis which calls it makes. */
export function noteLocalTier(): void {
  state.hasTiers = true;
}

export function skipsTiers(parent: Execution): boolean {
  return isInside(parent, (execution) => execution.skipsTiers);
}

/** Where the entries that answer this call are to be noted, if anywhere. */
export function dependenciesOf({ parent }: Caller): Dependencies | undefined {
  return live(parent)?.dependencies;
}

function executionOf(loads: readonly Load[], cores: readonly CacheCore[], given: Execution | undefined): Execution {
  const parent = live(given);
  const outer = parent?.dependencies;
  const dependencies = cores.some(({ settings }) => settings.trackNested) ? new Dependencies(outer) : outer;
  const skipsTiers = state.hasTiers && cores.some(({ remote }) => remote);
  return { loads: new Set(loads), limiters: [], parent, isHeld: false, skipsTiers, dependencies, awaited: undefined };
}

/** Runs a method that has no load, but whose result is to be put into these caches, or compared with what they hold. */
export function runFor(
  cores: readonly CacheCore[],
  parent: Execution | undefined,
  invoke: () => unknown,
  place?: Limiter,
) {
  const execution = executionOf([], cores, parent);
  if (place) execution.limiters.push(place);
  if (!execution.skipsTiers && !execution.dependencies && !place) return { result: invoke(), dependencies: undefined };
  function* steps(): Steps<unknown> {
    execution.isHeld = true;
    track();
    try {
      return yield* settle(enter(execution, true, invoke));
    } finally {
      execution.isHeld = false;
      untrack();
    }
  }
  return { result: run(steps()), dependencies: execution.dependencies };
}

/** What `runMethod` gives if its caller has failed meanwhile, so that nothing of the run may be used. */
export const CALLED_OFF = Symbol('called off');

/** Runs the method once for all these loads, within each cache's `maxConcurrentLoads` and its time limits. */
export function* runMethod(loads: readonly Load[], caller: Caller, invoke: () => unknown): Steps<unknown> {
  const cores: CacheCore[] = [];
  for (const load of loads) {
    load.shared = cores.includes(load.core);
    if (!load.shared) cores.push(load.core);
  }
  const execution = executionOf(loads, cores, caller.parent);
  const { limiters } = execution;
  let isTracked = false;
  let began: number | undefined;
  let stopWatching: (() => void) | undefined;
  try {
    for (const core of cores) {
      const limiter = limiterFor(caller.parent, core.limiter);
      if (!limiter) continue;
      yield* settle(limiter.enter(caller.canWait));
      limiters.push(limiter);
    }
    if (caller.gone === 'failed') return CALLED_OFF;
    for (const load of loads) load.start(execution);
    caller.mayLeave = loads.some((load) => load.mayBeLeft);
    began = performance.now();
    isTracked = caller.source.reentrant || limiters.length > 0 || execution.skipsTiers || !!execution.dependencies;
    if (isTracked) track();
    let result = enter(execution, isTracked, invoke);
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
    if (isTracked) untrack();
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

/** Gives up the loads when their caller aborts, and their places as well when their time is up. */
function watch(loads: readonly Load[], caller: Caller, limiters: Limiter[]): (() => void) | undefined {
  const limit = loads.reduce((least, load) => Math.min(least, load.timeLimit), Infinity);
  const { signal } = caller;
  if (limit === Infinity && !signal) return undefined;
  const drop = () => void run(all(loads.map((load) => load.drop())));
  const timer = after(limit, () => {
    drop();
    for (const limiter of limiters.splice(0)) limiter.leave();
    if (caller.gone !== 'answered') return;
    const { core, query } = loads[0]!;
    const message = `${caller.source.label} has not ended a reload for cache ${JSON.stringify(core.name)} in ${Math.round(limit)} ms. The next read may start another.`;
    core.reportInBackground(new CacheTimeoutError(message), query.key);
  })?.unref();
  signal?.addEventListener('abort', drop);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', drop);
  };
}

/** Calls before the method's first `await` are always known to be nested. Later ones are known only if it `isTracked`. */
function enter<T>(execution: Execution, isTracked: boolean, method: () => T): T {
  const outer = state.synchronous;
  state.synchronous = execution;
  try {
    return isTracked ? tracker.run(execution, method) : method();
  } finally {
    state.synchronous = outer;
  }
}

function track(): void {
  state.tracked++;
}

/** Before Node 24, AsyncLocalStorage slows every promise in the process, so it is on only while it is needed. */
function untrack(): void {
  if (--state.tracked > 0) return;
  resting = resting?.refresh() ?? setTimeout(() => state.tracked === 0 && tracker.disable(), REST_AFTER).unref();
}

/** Leaves out those that have ended, so that a method which schedules itself builds no endless chain. */
function live(execution: Execution | undefined): Execution | undefined {
  while (execution?.loads.size === 0 && !execution.isHeld) execution = execution.parent;
  return execution;
}

/** Whether a call made by `parent` is part of a load with this name, in this cache. A user's own may come as a new object. */
export function isInsideLoad(parent: Execution | undefined, core: CacheCore, name: string): boolean {
  if (!parent) return false;
  const isIt = (load: Load) => load.name === name && load.core.name === core.name && load.core.faults === core.faults;
  return isInside(parent, ({ loads }) => [...loads].some(isIt));
}

function isInside(parent: Execution | undefined, test: (execution: Execution) => boolean): boolean {
  for (let each = live(parent); each; each = live(each.parent)) if (test(each)) return true;
  return false;
}

/** Whether a call made by `parent` may wait for `load`, which it may not if that waits for it. If so, notes the wait. */
export function beginWait(parent: Execution | undefined, load: Load): boolean {
  if (!parent) return true;
  const own = new Set<Execution>();
  for (let each = live(parent); each; each = live(each.parent)) own.add(each);
  const places = new Set([...own].flatMap(({ limiters }) => limiters));
  const [ahead, visited] = [new Set([load]), new Set<Execution>()];
  let searched = 0;
  for (const { state: stage, core, query, execution } of ahead) {
    if (stage === 'starting' && places.has(limiterFor(query.caller.parent, core.limiter)!)) return false;
    if (!execution || visited.has(execution)) continue;
    if (own.has(execution)) return false;
    visited.add(execution);
    for (const next of execution.awaited ?? []) {
      if (++searched > MOST_SEARCHED) break;
      ahead.add(next);
    }
  }
  for (const each of own) (each.awaited ??= new Set()).add(load);
  return true;
}

/** The limiter, unless the call is inside a load that has a place there: were it to queue, that would wait for itself. */
function limiterFor(parent: Execution | undefined, limiter: Limiter | undefined): Limiter | undefined {
  return limiter && !isInside(parent, ({ limiters }) => limiters.includes(limiter)) ? limiter : undefined;
}
