import { adapt, needsAdapter } from './adapters';
import { Call, type Adapter } from './call';
import { invocationOf } from './evaluate/invocation';
import { withUnseenSetAside } from './evaluate/unseen';
import { withoutExtras } from './method/arguments';
import type { CachedMethod } from './method/cached-method';
import { currentDefaults, currentEra, warnOfNoManager } from './method/defaults';
import { readBatch } from './read/batch';
import { readSingle } from './read/loader';
import { NOT_RECALLED, recall } from './read/recall';
import { runWriter } from './write/writer';

/** A cached method calls `execute` in place of its body. It answers as the body would: with a promise, or without. */
export function execute(method: CachedMethod, self: unknown, target: object, args: unknown[]): unknown {
  const { plan, returns } = method;
  if (plan?.indexed && plan.defaults === currentDefaults() && args.length === 1 && returns) {
    const value = recall(plan.reads[0]!, plan.indexed, target, args[0]);
    if (value !== NOT_RECALLED) return returns === 'promise' ? Promise.resolve(value) : value;
  }
  return proceed(method, self, target, args.length > 1 ? withoutExtras(method, args) : args);
}

function proceed(method: CachedMethod, self: unknown, target: object, args: readonly unknown[], adapter?: Adapter) {
  const call = new Call(withUnseenSetAside(invocationOf(method, target, args, self)), self, adapter);
  method.era = currentEra();
  try {
    const plan = method.currentPlan();
    if (plan.lacksManager) warnOfNoManager(method.label);
    if (!adapter && needsAdapter(method, plan)) {
      const { unseen } = call.invocation;
      return adapt(call, plan, (adapter, args): unknown =>
        proceed(method, self, target, [...args, ...unseen], adapter),
      );
    }
    if (plan.writes.length > 0) return runWriter(call, plan);
    if (plan.isBatch) return readBatch(call, plan.reads[0]!);
    if (plan.reads.length > 0) return readSingle(call, plan.reads);
    const original = () => Reflect.apply(method.original, self, args);
    return adapter ? adapter(original, call) : original();
  } catch (error) {
    if (method.style.kind === 'observable' || (method.returns !== 'promise' && !call.remote)) throw error;
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the method's own, whatever it is
    return Promise.reject(error);
  }
}
