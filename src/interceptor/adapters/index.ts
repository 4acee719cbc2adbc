import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { Snapshot } from '../late/snapshot';
import { startLate } from '../late/start';
import type { CachedMethod } from '../method/cached-method';
import type { Plan } from '../method/plan';
import type { Proceed } from './adapter';
import { LazyWrite } from './lazy';
import { observe } from './observable';

export { answer } from './own-result';
export { warnOfUncacheable, whyUncacheable } from './uncacheable';

/** A method needs an adapter if its result may not start by itself: an Observable, or a writer's query. */
export function needsAdapter({ style: { kind } }: CachedMethod, { reads, writes }: Plan): boolean {
  if (kind === 'observable') return reads.length + writes.length > 0;
  return writes.length > 0 && reads.length === 0 && (kind === 'thenable' || kind === 'unknown');
}

/** The caller gets an Observable or a query, each run of which goes through the cache by `proceed`. */
export function adapt(call: Call, { reads, writes }: Plan, proceed: Proceed): unknown {
  const { invocation } = call;
  const { method, args } = invocation;
  if (method.style.kind !== 'observable') return new LazyWrite(call, proceed).begin();
  // The method runs when somebody subscribes, which may be long after the call.
  let atCall: Snapshot | undefined = new Snapshot(args);
  const onEnd = (hasConflict: boolean) => {
    if (hasConflict) diagnose(reads[0] ?? writes[0]!, invocation, { kind: 'conflict' });
  };
  let subscriptions = 0;
  return observe(method, (adapter) => {
    // Arguments that the first subscription finds unchanged are not being reused, and a retry may renew them.
    if (subscriptions++ === 0 && atCall!.changedObjects().size === 0) atCall = undefined;
    return startLate(atCall, ({ asAtCall }) => proceed(call.through(adapter, args.map(asAtCall))), onEnd);
  });
}
