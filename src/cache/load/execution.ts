import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../../shared';
import type { CacheCore } from '../core';
import { Dependencies } from '../freshness/dependencies';
import type { Caller } from '../read/query';
import { isThenable, run, settle, type Steps } from '../steps';
import { Collector } from '../tracking/collector';
import { trackers } from '../tracking/trackers';
import type { Limiter } from './limiter';
import type { Execution, PendingLoad } from './pending';

/** A longer search would make each wait cost as much as all the others. `maxWait` ends a circle that it misses. */
const MOST_SEARCHED = 200;
const REST_AFTER = 20;

// The object is destructured now: Jest empties a global object when a test file ends, and `resting` may fire after
// that.
const { tracker, state } = shared('executions', {
  tracker: new AsyncLocalStorage<Execution>(),
  state: { tracked: 0, hasTiers: false },
});
let resting: NodeJS.Timeout | undefined;

export function currentExecution(): Execution | undefined {
  return state.tracked > 0 ? tracker.getStore() : undefined;
}

/** Once a local tier exists, it matters to a load on Redis which calls it makes. */
export function noteLocalTier(): void {
  state.hasTiers = true;
}

export function skipsTiers(parent: Execution): boolean {
  return isInside(parent, (execution) => execution.skipsTiers);
}

/** The entries that answer the call are to be noted in the result, if there is one. */
export function dependenciesOf({ parent }: Caller): Dependencies | undefined {
  return live(parent)?.dependencies;
}

/** The statements that are sent inside the execution are to be noted in the result, if there is one. */
export function collectorOf(execution: Execution | undefined): Collector | undefined {
  return live(execution)?.collector;
}

/** The list has the execution and those around it, as far as they are still running. The innermost comes first. */
export function liveExecutions(execution: Execution | undefined): Execution[] {
  const all = [];
  for (let each = live(execution); each; each = live(each.parent)) all.push(each);
  return all;
}

export function executionOf(
  loads: readonly PendingLoad[],
  cores: readonly CacheCore[],
  given: Execution | undefined,
): Execution {
  const parent = live(given);
  const outer = parent?.dependencies;
  const tracksNested = cores.some(({ settings }) => settings.trackNested);
  const managers = cores.filter(({ settings }) => settings.trackQueries).map(({ faults }) => faults.manager);
  const own =
    managers.length > 0 ? new Collector(outer, parent?.collector, managers, loads.length, tracksNested) : undefined;
  return {
    loads: new Set(loads),
    limiters: [],
    parent,
    isLoading: loads.length > 0,
    isHeld: false,
    skipsTiers: state.hasTiers && cores.some(({ remote }) => remote),
    dependencies: own ?? (tracksNested ? new Dependencies(outer) : outer),
    collector: own ?? parent?.collector,
    tags: undefined,
    transactions: undefined,
    awaited: undefined,
  };
}

export function noteEndOfLoad(execution: Execution, load: PendingLoad): void {
  execution.loads.delete(load);
  if (execution.names && execution.loads.size === 0) execution.names = undefined;
}

/** `runFor` runs a method that has no load, but which writes to the cache, or is checked against these caches. */
export function runFor(
  cores: readonly CacheCore[],
  parent: Execution | undefined,
  invoke: () => unknown,
  place?: Limiter,
) {
  const execution = executionOf([], cores, parent);
  if (place) execution.limiters.push(place);
  const isFollowed = execution.skipsTiers || execution.dependencies || place || trackers.length > 0;
  if (!isFollowed) return { result: invoke(), execution };
  function* steps(): Steps<unknown> {
    execution.isHeld = true;
    try {
      return yield* settle(enter(execution, invoke));
    } finally {
      execution.isHeld = false;
      leave();
    }
  }
  return { result: run(steps()), execution };
}

/** The calls that the method makes find the execution through their async context. `leave` must follow when it ends. */
export function enter(execution: Execution, method: () => unknown): unknown {
  state.tracked++;
  return tracker.run(execution, started, method);
}

/** The work counts as part of the execution, if that is still waiting for it. */
export function resume<T>(execution: Execution | undefined, work: () => T): T {
  return execution?.isHeld ? tracker.run(execution, work) : work();
}

/** A lazy query starts at its `then`, which has to be inside the execution. */
function started(method: () => unknown): unknown {
  const result = method();
  return isThenable(result) ? Promise.resolve(result) : result;
}

/** Before Node 24, AsyncLocalStorage slows every promise in the process, so it is on only while methods run. */
export function leave(): void {
  if (--state.tracked > 0) return;
  resting = resting?.refresh() ?? setTimeout(() => state.tracked === 0 && tracker.disable(), REST_AFTER).unref();
}

/** Executions that have ended are left out, so that a method which schedules itself builds no endless chain. */
function live(execution: Execution | undefined): Execution | undefined {
  while (execution?.loads.size === 0 && !execution.isHeld) execution = execution.parent;
  return execution;
}

/**
 * The result is true if a call made by `parent` is part of a load with this name in this cache. Caches are compared by
 * name, as a user's own may come as a new object.
 */
export function isInsideLoad(parent: Execution | undefined, core: CacheCore, name: string): boolean {
  if (!parent) return false;
  const isIt = (load: PendingLoad) =>
    load.name === name && load.core.name === core.name && load.core.faults === core.faults;
  return isInside(parent, (execution) => {
    // A batch's method may make a cached call for each id, and a search of the loads for each would be quadratic.
    execution.names ??= new Set([...execution.loads].map((load) => load.name));
    return execution.names.has(name) && [...execution.loads].some(isIt);
  });
}

function isInside(parent: Execution | undefined, test: (execution: Execution) => boolean): boolean {
  for (let each = live(parent); each; each = live(each.parent)) if (test(each)) return true;
  return false;
}

/** A call made by `parent` may wait for `load` unless that waits for it. If it may, the wait is noted. */
export function beginWait(parent: Execution | undefined, load: PendingLoad): boolean {
  if (!parent) return true;
  const own = new Set(liveExecutions(parent));
  const places = new Set([...own].flatMap(({ limiters }) => limiters));
  const [ahead, visited] = [new Set([load]), new Set<Execution>()];
  let searched = 0;
  for (const { state: stage, core, parent: caller, execution } of ahead) {
    if (stage === 'starting' && places.has(limiterFor(caller, core.limiter)!)) return false;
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

/** A call inside a load that has a place in the limiter gets no limiter: were it to queue, it would wait for itself. */
export function limiterFor(parent: Execution | undefined, limiter: Limiter | undefined): Limiter | undefined {
  return limiter && !isInside(parent, ({ limiters }) => limiters.includes(limiter)) ? limiter : undefined;
}
