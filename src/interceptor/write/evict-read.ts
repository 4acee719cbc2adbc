import type { Steps } from '../../cache/steps';
import { writeInPartition } from '../../cache/write/in-partition';
import { currentScope } from '../../cache/write/scope';
import { applyAll, clear } from '../../cache/write/writes';
import { equivalentCalls } from '../../keys';
import { union } from '../../lists';
import { diagnose } from '../diagnostics';
import { evaluate, KEY, orThrow } from '../evaluate/evaluate';
import { invocationOf, withArguments } from '../evaluate/invocation';
import { withoutExtras } from '../method/arguments';
import type { CachedMethod } from '../method/cached-method';
import { changeFor } from '../reach/readers';

/** `evictRead` evicts the entries that a reader has for these arguments. */
export function* evictRead(method: CachedMethod, target: object, given: unknown[]): Steps<void> {
  const invocation = invocationOf(method, target, withoutExtras(method, given));
  const writer = { source: method, scope: currentScope() };
  const steps = method.currentPlan().reads.flatMap((operation) => {
    const { caches, key, unkeyed } = orThrow(evaluate(operation, invocation, KEY));
    if (unkeyed !== undefined) {
      diagnose(operation, invocation, { kind: 'unkeyed', problem: unkeyed, isWrite: true });
      return caches.map((core) => clear(core, writer));
    }
    if (key === undefined) return [];
    const keyFor = (args: readonly unknown[]) => evaluate(operation, withArguments(invocation, args), KEY, caches).key;
    const others = equivalentCalls(invocation.args, method.defaults()).flatMap((args) => keyFor(args) ?? []);
    const subject = { key, reach: [], askedAs: [invocation.args] };
    return caches.map((core) => {
      const change = changeFor(operation, invocation, core, [subject]);
      return writeInPartition(core, writer, writer, { ...change, keys: union(change.keys, others) }, 1);
    });
  });
  const errors: unknown[] = [];
  yield* applyAll(steps, errors);
  if (errors.length > 0) throw errors[0];
}
