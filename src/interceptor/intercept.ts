import { events } from '../cache/events';
import { isThenable, run } from '../cache/steps';
import { readBatch } from './batch';
import type { CachedMethod } from './cached-method';
import { Call } from './call';
import { execute } from './execute';
import type { Plan } from './plan';
import { readOne } from './short-path';
import { Task } from './task';

/** What a cached method does in place of its own body. It answers as that would: with a promise, or without. */
export function intercept(method: CachedMethod, self: unknown, target: object, args: unknown[]): unknown {
  const call = new Call(method, self, target, args);
  let outcome: unknown;
  try {
    const plan = method.currentPlan();
    if (plan.operations.length === 0) return method.original.apply(self, args);
    outcome = dispatch(call, plan);
  } catch (error) {
    if (!call.canWait) throw error;
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the method's own, whatever it is
    return Promise.reject(error);
  }
  call.late = true;
  if (method.returns === 'promise') return Promise.resolve(outcome);
  return call.remote || isThenable(outcome) ? unlessPlain(call, outcome) : outcome;
}

function dispatch(call: Call, { operations, soleRead, batch }: Plan): unknown {
  if (soleRead && !call.scope && !events.get.hasSubscribers) {
    const task = Task.begin(call, soleRead);
    if (call.remote || call.source.returns) return readOne(task);
  }
  return run(batch ? readBatch(Task.begin(call, batch)) : execute(call, operations));
}

async function unlessPlain(call: Call, outcome: unknown): Promise<unknown> {
  const value = await outcome;
  if (call.source.returns === 'plain') throw call.plainValueMistake();
  return value;
}
