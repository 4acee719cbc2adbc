import { run } from '../cache/steps';
import { readBatch } from './batch';
import type { CachedMethod } from './cached-method';
import { Call } from './call';
import { execute } from './execute';
import { isUsual, readOne } from './short-path';
import { Task } from './task';

/** What a cached method does in place of its own body. It answers as that would: with a promise, or without. */
export function intercept(method: CachedMethod, self: unknown, target: object, args: unknown[]): unknown {
  let call: Call | undefined;
  let remote = false;
  try {
    const { operations, soleRead, batch } = method.currentPlan();
    if (soleRead && isUsual(method, soleRead)) {
      remote = soleRead.fixedCaches![0]!.remote;
      return readOne(method, soleRead, self, target, args);
    }
    if (operations.length === 0) return method.original.apply(self, args);
    call = new Call(method, self, target, args);
    return call.conclude(run(batch ? readBatch(Task.begin(call, batch)) : execute(call, operations)));
  } catch (error) {
    if (method.returns !== 'promise' && !remote && !call?.remote) throw error;
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the method's own, whatever it is
    return Promise.reject(error);
  }
}
