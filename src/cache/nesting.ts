import { AsyncLocalStorage } from 'node:async_hooks';
import type { Flight } from './flights';
import type { Limiter } from './limiter';

/** The loads that a call runs inside of. It must not wait for any of them. */
export interface Nest {
  readonly flights: readonly Flight[];
  readonly limiters: readonly Limiter[];
  readonly parent: Nest | undefined;
}

let synchronous: Nest | undefined;
let tracker: AsyncLocalStorage<Nest> | undefined;

export function currentNest(): Nest | undefined {
  return synchronous ?? tracker?.getStore();
}

/**
 * Calls before the method's first `await` are always known to be nested. Later ones are known only when `tracked`:
 * before Node 24, using AsyncLocalStorage slows every promise in the process.
 */
export function runNested<T>(nest: Nest, tracked: boolean, method: () => T): T {
  const outer = synchronous;
  synchronous = nest;
  try {
    return tracked ? (tracker ??= new AsyncLocalStorage()).run(nest, method) : method();
  } finally {
    synchronous = outer;
  }
}

/** Leaves out the loads that have ended, so that a method which schedules itself builds no endless chain. */
export function liveNest(nest: Nest | undefined): Nest | undefined {
  while (nest?.flights.every((flight) => flight.state === 'landed')) nest = nest.parent;
  return nest;
}

export function isInside(nest: Nest | undefined, test: (nest: Nest) => boolean): boolean {
  for (let live = liveNest(nest); live; live = liveNest(live.parent)) if (test(live)) return true;
  return false;
}
