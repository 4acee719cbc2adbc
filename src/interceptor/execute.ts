import { NONE } from '../lists';
import { adapt, answer, needsAdapter, warnOfUncacheable, whyUncacheable } from './adapters';
import { unawaitedWrites } from './adapters/unawaited';
import { Call } from './call';
import { invocationOf } from './evaluate/invocation';
import { withUnseenSetAside } from './evaluate/unseen';
import { withoutExtras } from './method/arguments';
import type { CachedMethod } from './method/cached-method';
import { currentDefaults, currentEra, warnOfNoManager } from './method/defaults';
import { Plan } from './method/plan';
import { readBatch } from './read/batch';
import { bypass } from './read/begin';
import { readSingle } from './read/loader';
import { NOT_RECALLED, recall } from './read/recall';
import { runWriter } from './write/writer';

/** A cached method calls `execute` in place of its body. It answers as the body would: with a promise, or without. */
export function execute(method: CachedMethod, self: unknown, target: object, args: unknown[]): unknown {
  const { plan, returns } = method;
  if (plan?.indexed && plan.defaults === currentDefaults() && args.length === 1 && returns && mayRecall(method)) {
    const value = recall(plan.reads[0]!, plan.indexed, target, args[0]);
    if (value !== NOT_RECALLED) {
      if (returns !== 'promise') return value;
      const promise = Promise.resolve(value);
      return method.hasMembers === false ? promise : answer(callOf(method, self, target, args), promise);
    }
  }
  return proceed(callOf(method, self, target, args.length > 1 ? withoutExtras(method, args) : args));
}

const mayRecall = (method: CachedMethod) => !method.uncacheable && !unawaitedWrites();

function callOf(method: CachedMethod, self: unknown, target: object, args: readonly unknown[]): Call {
  return new Call(withUnseenSetAside(invocationOf(method, target, args, self)), self);
}

function proceed(call: Call): unknown {
  const { source: method, adapter } = call;
  method.era = currentEra();
  let outcome: unknown;
  try {
    const plan = planFor(call);
    if (plan.lacksManager) warnOfNoManager(method.label);
    if (!adapter && needsAdapter(method, plan)) return adapt(call, plan, proceed);
    if (plan.writes.length > 0) outcome = runWriter(call, plan);
    else if (plan.isBatch) outcome = readBatch(call, plan.reads[0]!);
    else if (plan.reads.length > 0) outcome = readSingle(call, plan.reads);
    else return adapter ? adapter(() => call.runMethod(), call) : call.runMethod();
  } catch (error) {
    const owesPromise = method.returns === 'promise' || call.remote;
    const isOwnAnswer = method.uncacheable === 'sequence' || (method.uncacheable === 'members' && !call.follower);
    if (method.style.kind === 'observable' || !owesPromise || isOwnAnswer) throw error;
    call.refusal = { error };
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the method's own, whatever it is
    outcome = Promise.reject(error);
  }
  return method.hasMembers === false || adapter ? outcome : answer(call, outcome);
}

/** A call that cannot be cached is left with its puts and evictions. */
function planFor(call: Call): Plan {
  const { source: method } = call;
  const plan = method.currentPlan();
  const cause = plan.reads.length > 0 ? whyUncacheable(call.invocation) : undefined;
  if (!cause) return plan;
  for (const { off, fixedCaches } of plan.reads) {
    if (!off) warnOfUncacheable(method, cause);
    bypass(call, fixedCaches ?? NONE, 'its method cannot be cached');
  }
  return new Plan(plan.writes, plan.defaults, method.style);
}
