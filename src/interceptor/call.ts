import type { CacheCore } from '../cache/core';
import { currentExecution } from '../cache/load/execution';
import { advance, hasEnded, type Phase } from '../cache/read/phase';
import type { Caller } from '../cache/read/query';
import { isThenable } from '../cache/steps';
import { currentScope } from '../cache/write/scope';
import type { Abort } from './abort';
import type { Follower } from './adapters/follow';
import { unawaitedWrites } from './adapters/unawaited';
import { warnOfUncacheable } from './adapters/uncacheable';
import { withArguments, type Invocation } from './evaluate/invocation';
import type { LateView } from './late/view';
import type { CachedMethod } from './method/cached-method';
import { isBarePromise, isObservable, isSequence } from './method/style';

/** An adapter runs the method by `invoke`, and gives a promise in place of a result that has not started yet. */
export type Adapter = (invoke: () => unknown, call: Call) => unknown;

/** This is how a run of the method has ended, as far as its caller can see at once. */
export type Returned = { readonly value: unknown } | { readonly error: unknown };

export function attempt(action: () => unknown): Returned {
  try {
    return { value: action() };
  } catch (error) {
    return { error };
  }
}

export function valueOf(returned: Returned): unknown {
  if ('error' in returned) throw returned.error;
  return returned.value;
}

/** A `Call` is one call of a cached method. */
export class Call implements Caller {
  readonly scope = currentScope();
  readonly parent = currentExecution();
  phase: Phase = 'calling';
  /** A remote call has a cache on Redis, so it returns a promise whatever happens. */
  remote = false;
  /** The call's result may not be the method's whole or usual one. Evictions still apply, and puts evict. */
  unstorable = false;
  /**
   * Only a call that does not write has an `Abort`. A writer leaves its signal to the method, whose work may be half
   * done.
   */
  abort: Abort | undefined = undefined;
  /** `lateView` is set when the method starts late. */
  lateView: LateView | undefined = undefined;
  partitions: Caller['partitions'] = undefined;
  /** The method itself gave this, when it last ran for the call. */
  returned: Returned | undefined = undefined;
  /** The method has run ahead of the cache, and `invoke` is to take that run for its own. */
  isEarly = false;
  /** The call has failed with this error before it could return. */
  refusal: Returned | undefined = undefined;
  /** Only a call that writes has a follower. */
  follower: Follower | undefined = undefined;
  /** The caller runs a writer's result itself, and the follower evicts after that. */
  isTakenOver = false;
  /** The follower has evicted for the call's query, so the call has nothing left to write. */
  hasEvicted = false;
  /** The caller has run the writer's query by a method whose result may have any shape, so options must not read it. */
  hasForeignResult = false;

  constructor(
    readonly invocation: Invocation,
    readonly self: unknown,
    readonly adapter?: Adapter,
  ) {}

  get source(): CachedMethod {
    return this.invocation.method;
  }

  get canWait(): boolean {
    return this.remote || this.phase !== 'calling' || this.source.returns === 'promise';
  }

  get signal(): AbortSignal | undefined {
    return this.abort?.signal;
  }

  /** Only running a method that is not `async` tells whether it owes its caller a promise. */
  mustRun(core: CacheCore): boolean {
    return this.source.returns === undefined && !this.canWait && core.hasAsyncWriter;
  }

  /** The result has the arguments that the method has got, which may be copies if it started late. */
  asMethodSees(invocation = this.invocation): Invocation {
    return this.lateView ? withArguments(invocation, invocation.args.map(this.lateView.asAtCall)) : invocation;
  }

  /** The result is a new call of the same method, which runs through the adapter. */
  through(adapter: Adapter, args = this.invocation.args): Call {
    return new Call(withArguments(this.invocation, args), this.self, adapter);
  }

  /** `runMethod` runs the method itself, whatever the cache is doing. */
  runMethod(args = this.invocation.args): unknown {
    const value = Reflect.apply(this.source.original, this.self, args);
    this.source.noteResult(value);
    return value;
  }

  /** The call takes a run that could not wait for the cache. */
  adopt(returned: Returned): void {
    this.isEarly = true;
    this.returned = returned;
  }

  /** The method runs now, ahead of the cache, unless it has run or the call has failed. */
  runEarly(): void {
    if (!this.returned && !this.refusal) this.adopt(attempt(() => this.runMethod()));
  }

  /** The call's reads wait for this, if anything, so that they see the writes which their caller could not await. */
  get readsAfter(): Promise<unknown> | undefined {
    return this.remote ? unawaitedWrites() : undefined;
  }

  /** `noteValue` hears of a value that a read is about to store. */
  noteValue(value: unknown): void {
    const cause = isSequence(value) ? 'sequence' : isObservable(value) ? 'observable' : undefined;
    if (!cause) return;
    this.unstorable = true;
    warnOfUncacheable(this.source, cause);
  }

  /** `use` notes that the call uses these caches or managers. */
  use(caches: readonly { readonly remote: boolean }[]): void {
    for (let at = 0; at < caches.length; at++) {
      if (!caches[at]!.remote) continue;
      if (this.source.style.kind === 'plain') throw this.plainValueMistake();
      this.remote = true;
    }
  }

  /** With `mayOutlive`, the method gets a signal that does not end with the caller's request. */
  invoke(given: readonly unknown[], mayOutlive: boolean): unknown {
    const { source, abort, adapter } = this;
    const args = abort && (mayOutlive || hasEnded(this)) ? abort.detach(given) : given;
    const original = () =>
      valueOf(this.isEarly ? this.returned! : (this.returned = attempt(() => this.runMethod(args))));
    advance(this, 'running');
    const result = adapter ? adapter(original, this) : original();
    this.refuseObservable(result);
    if (!isThenable(result)) {
      if (!isSequence(result)) source.returns ??= 'plain';
      return result;
    }
    source.returns = 'promise';
    if (!this.follower || isBarePromise(result)) return result;
    // The cache calls `then` in a microtask, by when the caller may have taken the result over.
    const then: PromiseLike<unknown>['then'] = (...handlers) =>
      (this.isTakenOver ? Promise.resolve() : result).then(...handlers);
    return { then };
  }

  refuseObservable(result: unknown): void {
    if (isObservable(result))
      throw this.source.mistake('is on a method that returns an Observable. Give it observable: true.');
  }

  /** The result is what the caller gets for this outcome. */
  conclude(outcome: unknown): unknown {
    // Every hit comes through here, so this does without the table that `advance` consults.
    if (this.phase === 'calling') this.phase = 'waiting';
    if (this.abort && isThenable(outcome)) outcome = this.abort.race(outcome, () => advance(this, 'failed'));
    if (this.source.returns === 'promise') return Promise.resolve(outcome);
    return this.remote || isThenable(outcome) ? this.unlessPlain(outcome) : outcome;
  }

  private async unlessPlain(outcome: unknown): Promise<unknown> {
    const value = await outcome;
    if (this.source.returns === 'plain') throw this.plainValueMistake();
    return value;
  }

  plainValueMistake(): Error {
    return this.source.mistake(
      'is on a method that returns a plain value, but its cache answers asynchronously. Make the method async, or use a MemoryCacheManager.',
    );
  }
}
