import type { CacheCore } from '../../cache/core';
import { currentExecution } from '../../cache/load/execution';
import type { Scalar } from '../../cache/store';
import { whyNotServed } from '../../cache/tracking/verdict';
import { currentScope } from '../../cache/write/scope';
import { events } from '../../observe/events';
import { currentIdentity } from '../evaluate/namesakes';
import type { Operation } from '../method/operation';

export const NOT_RECALLED = Symbol('not recalled');

/**
 * `recall` gives the value of an entry in this process that `look` has already accepted for this very call, if nothing
 * could make `look` decide otherwise. It decides nothing of its own, and spares a repeated hit all allocation.
 */
export function recall(operation: Operation, core: CacheCore, target: object, argument: unknown): unknown {
  const identity = currentIdentity(operation, target);
  if (!identity || operation.comparesCallers) return NOT_RECALLED;
  if (Object.is(argument, -0) || currentScope() || currentExecution() || events.get.hasSubscribers) return NOT_RECALLED;
  const entry = core.store.byArgument!.find(identity.keyName, argument as Scalar);
  if (entry?.acceptedFor !== identity) return NOT_RECALLED;
  if (core.settings.trackQueries && whyNotServed(core, entry) !== undefined) return NOT_RECALLED;
  try {
    const value = entry.copy!();
    core.counters.hits++;
    if (entry.home === 'local') core.counters.localHits++;
    return value;
  } catch {
    // `look` meets the same fault, and reports it.
    return NOT_RECALLED;
  }
}
