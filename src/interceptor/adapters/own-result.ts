import { types } from 'node:util';
import { advance } from '../../cache/read/phase';
import { isThenable } from '../../cache/steps';
import { NONE } from '../../lists';
import { dataOf } from '../../objects';
import { attempt, valueOf, type Call, type Returned } from '../call';
import { isSequence } from '../method/style';
import { gate } from './adapter';
import { markHandled, replaceThen, withMembers } from './members';
import { callOn, isLazyQuery } from './queries';
import { warnOfUncacheable } from './uncacheable';

const ignore = () => {};

/**
 * The result is what the caller gets for the outcome, where the method may give more than a promise. An iterator or a
 * stream is handed over as soon as there is one. Until then the caller has a promise that offers its members.
 */
export function answer(call: Call, outcome: unknown): unknown {
  const { source, follower } = call;
  if (!isThenable(outcome) || source.hasMembers === false) return outcome;
  // A writer that waits for the cache evicts again after the work.
  if (follower && source.uncacheable === 'sequence') call.runEarly();
  const { returned } = call;
  if (returned && 'error' in returned && source.uncacheable === 'sequence') {
    outcome.then(undefined, ignore);
    throw returned.error;
  }
  if (returned && 'value' in returned && isSequence(returned.value)) {
    if (follower) follower.leave(outcome);
    else outcome.then(undefined, ignore);
    return follower?.follow(returned.value) ?? returned.value;
  }
  const { promise, resolve, reject } = gate();
  const ended = outcome.then(resolve, reject);
  let own: OwnResult | undefined;
  const begin = () => {
    // The caller may be done, and close the manager, while the lookup is still under way.
    for (const { fixedCaches } of source.plan?.reads ?? NONE)
      for (const { store } of fixedCaches ?? NONE) void store.awaitOnClose?.(Promise.resolve(ended));
    return new OwnResult(call, promise, (result) => (resolve(result), advance(call, 'failed')));
  };
  return withMembers(promise, (name) => (own ??= begin()).member(name));
}

/**
 * A caller that asks its promise for a member that no promise has is after the method's own result. The method then
 * runs at once, unless it has run already, and the cache keeps nothing of that run.
 */
export class OwnResult {
  private returned: Returned | undefined;

  /** `takeOver` settles a reader's `promise` with the method's result, and calls its load off. */
  constructor(
    private readonly call: Call,
    private readonly promise: Promise<unknown>,
    private takeOver?: (own: object) => void,
  ) {}

  member(name: string | symbol): unknown {
    const { call, promise } = this;
    const { source } = call;
    // Code that probes every promise for one name must not make every hit run the method.
    if (!this.returned && source.absentMembers?.has(name)) return undefined;
    const own = this.value();
    if (!own || (call.follower && isLazyQuery(own))) return undefined;
    if (Reflect.get(own, name) === undefined) return void (source.absentMembers ??= new Set()).add(name);
    call.unstorable = true;
    markHandled(promise);
    return call.follower ? this.ofWriter(call.follower.follow(own), own, name) : this.ofReader(own, name);
  }

  private ofReader(own: object, name: string | symbol): unknown {
    const { source } = this.call;
    warnOfUncacheable(source, (source.uncacheable ??= 'members'));
    if (!isLazyQuery(own)) this.takeOver?.(own);
    this.takeOver = undefined;
    const member: unknown = Reflect.get(own, name);
    if (typeof member !== 'function') return member;
    return (...args: unknown[]) => {
      const given = callOn(own, name, args);
      // The cache is about to await the thenable, and a second `then` might run it again.
      return given === own && isThenable(own) && !isLazyQuery(own) ? this.promise : given;
    };
  }

  private ofWriter(view: object, own: object, name: string | symbol): unknown {
    const { call, promise } = this;
    warnOfUncacheable(call.source, isThenable(own) ? 'written members' : 'later work');
    const member: unknown = Reflect.get(view, name);
    if (typeof member !== 'function') return member;
    return (...args: unknown[]) => {
      const given = callOn(view, name, args);
      if (!isThenable(own) || !isThenable(given)) return given;
      if (given === view) return promise;
      // The thenable may start anew for everyone who asks, so only its caller does from now on.
      if (!isRunning(own)) {
        call.isTakenOver = true;
        replaceThen(promise, (...handlers) => callOn(view, 'then', handlers));
      }
      return given;
    };
  }

  /** The result is the method's thenable, iterator or stream. Any mistake is thrown here, where the caller sees it. */
  private value(): object | undefined {
    const { call } = this;
    try {
      const value = valueOf((this.returned ??= call.refusal ?? this.run()));
      if (isThenable(value) || isSequence(value) || (call.follower && isLazyQuery(value))) return value;
      call.refuseObservable(value);
      if (call.source.returns === 'promise') return undefined;
      throw call.plainValueMistake();
    } catch (error) {
      markHandled(this.promise);
      throw error;
    }
  }

  private run(): Returned {
    const { call } = this;
    const { follower, source } = call;
    // The cache runs a reader's query itself, and a batch's method for some of the ids, so the caller needs another.
    const isForCache = (returned: Returned) =>
      !follower && (source.plan!.isBatch || ('value' in returned && isLazyQuery(returned.value)));
    if (call.returned && !isForCache(call.returned)) return call.returned;
    const returned = attempt(() => call.runMethod());
    const value = 'value' in returned ? returned.value : undefined;
    if (!isForCache(returned)) {
      call.adopt(returned);
      call.unstorable = true;
    }
    // The call may be a hit, or may have evicted already, and then nothing else waits for this run.
    const onEnd = () => follower?.evictUnawaited();
    if (isThenable(value) && isRunning(value)) value.then(onEnd, onEnd);
    return returned;
  }
}

/** A thenable that is a promise, or holds one, is under way whether or not anybody calls its `then`. */
function isRunning(thenable: object): boolean {
  return types.isPromise(thenable) || Object.keys(thenable).some((name) => types.isPromise(dataOf(thenable, name)));
}
