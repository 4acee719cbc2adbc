import type { CacheCore } from '../../cache/core';
import { collectorOf, dependenciesOf } from '../../cache/load/execution';
import { mayRead } from '../../cache/partitions';
import type { Scalar } from '../../cache/store';
import { NONE } from '../../lists';
import { events } from '../../observe/events';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { CONDITION, evaluate, KEY, orThrow, VARIANT } from '../evaluate/evaluate';
import type { Invocation } from '../evaluate/invocation';
import { currentIdentity } from '../evaluate/namesakes';
import type { Operation } from '../method/operation';
import { noteReader } from '../method/registry';
import { Read, type ReadOwner } from './read';

/** An index has to keep its texts. */
const LONGEST_INDEXED = 200;

/** The list has the caches that an operation reads in this call. There are none if the call is not to be cached. */
export function cachesToRead(call: Call, operation: Operation): readonly CacheCore[] {
  const isBypassed = call.scope?.reads === 'bypass';
  const { fixedCaches, formulas } = operation;
  if (fixedCaches && !formulas.condition && !isBypassed) return (call.use(fixedCaches), readable(call, fixedCaches));
  const evaluation = evaluate(operation, call.invocation, isBypassed ? 0 : CONDITION);
  call.use(evaluation.caches);
  const { caches, applies } = orThrow(evaluation);
  if (applies) return readable(call, caches);
  return bypass(call, caches, isBypassed ? 'it is inside withoutCache' : 'its condition is false');
}

function readable(call: Call, caches: readonly CacheCore[]): readonly CacheCore[] {
  for (let at = 0; at < caches.length; at++)
    if (!mayRead(caches[at]!, call)) return bypass(call, caches, 'its partition function returned no value');
  return caches;
}

/** A read begins by working out its key. If there is none to be had, the read has no caches. */
export function beginRead(
  owner: ReadOwner,
  operation: Operation,
  invocation: Invocation,
  caches: readonly CacheCore[],
): Read {
  if (caches.length === 0) return new Read(owner, operation, invocation, caches);
  if (operation.registers) noteReader(operation, invocation, caches);
  const { args } = invocation;
  const argument = operation.hasDefaultKey && args.length === 1 ? toScalar(args[0]) : undefined;
  // A scalar adds nothing to the variant of its class, and its key is made only if that is needed.
  const identity = argument === undefined ? undefined : currentIdentity(operation, invocation.target);
  if (identity) return new Read(owner, operation, invocation, caches, identity, argument);
  const atCall = orThrow(evaluate(operation, invocation, argument === undefined ? KEY | VARIANT : VARIANT, caches));
  const { key, variant, unkeyed, missingInKey } = atCall;
  if (unkeyed !== undefined) diagnose(operation, invocation, { kind: 'unkeyed', problem: unkeyed, isWrite: false });
  else if (missingInKey !== undefined)
    diagnose(operation, invocation, { kind: 'missing property', option: 'key', property: missingInKey });
  if (variant !== undefined) return new Read(owner, operation, invocation, caches, atCall, argument);

  let reason = key === undefined ? 'its key is null' : 'a different call could have the same key';
  if (unkeyed !== undefined) reason = 'an argument cannot be used in a key';
  return new Read(owner, operation, invocation, bypass(owner.call, caches, reason));
}

/** `bypass` notes that a call will not use these caches, and gives the empty list that it reads instead. */
export function bypass(call: Call, caches: readonly CacheCore[], reason: string): readonly never[] {
  for (const core of events.get.hasSubscribers ? caches : NONE) {
    events.get.publish({ ...core.subject(undefined, call.source, 0), outcome: 'bypass', reason });
  }
  const asked = { caches };
  collectorOf(call.parent)?.noteRun(asked, NONE);
  dependenciesOf(call)?.require([asked]);
  return NONE;
}

/** A `Map` takes -0 for 0, so that is no scalar. */
function toScalar(arg: unknown): Scalar | undefined {
  if (typeof arg === 'number') return Object.is(arg, -0) ? undefined : arg;
  return typeof arg === 'string' && arg.length <= LONGEST_INDEXED ? arg : undefined;
}
