import type { CacheCore } from '../cache/core';
import { currentExecution } from '../cache/load/execution';
import { advance, hasEnded, type Phase } from '../cache/read/phase';
import type { Caller } from '../cache/read/query';
import { isThenable } from '../cache/steps';
import { currentScope } from '../cache/write/scope';
import type { Abort } from './abort';
import { withArguments, type Invocation } from './evaluate/invocation';
import type { LateView } from './late/view';
import type { CachedMethod } from './method/cached-method';
import { isObservable } from './method/style';

/** An adapter runs the method by `invoke`, and gives a promise in place of a result that has not started yet. */
export type Adapter = (invoke: () => unknown, call: Call) => unknown;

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
    const original = () => Reflect.apply(source.original, this.self, args);
    advance(this, 'running');
    const result = adapter ? adapter(original, this) : original();
    if (isObservable(result))
      throw source.mistake('is on a method that returns an Observable. Give it observable: true.');
    if (isThenable(result)) source.returns = 'promise';
    else source.returns ??= 'plain';
    return result;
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

  private plainValueMistake(): Error {
    return this.source.mistake(
      'is on a method that returns a plain value, but its cache answers asynchronously. Make the method async, or use a MemoryCacheManager.',
    );
  }
}
