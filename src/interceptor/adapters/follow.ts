import { Stream } from 'node:stream';
import { isThenable } from '../../cache/steps';
import type { MaybePromise } from '../../contracts';
import { isObject } from '../../objects';
import type { CachedMethod } from '../method/cached-method';
import { isBarePromise, isObservable, isSequence, isWebStream, type Observable, type Observer } from '../method/style';
import { callOn, isBuilder, isPromiseMethod, startNow } from './queries';
import { noteUnawaited } from './unawaited';
import { warnOfUnheardFailure } from './uncacheable';

type Callback = (...args: unknown[]) => unknown;

/** Node's `finished` learns of a web stream's end from this member, but tells of it only after the caller has gone on. */
const CLOSED = Symbol.for('nodejs.webstream.isClosedPromise');
type WebStream = { [CLOSED]?: { promise: Promise<void> } };

/** These values do their work when their holder asks for it, or go on with it by themselves. */
export const hasLaterWork = (value: unknown): value is object =>
  isSequence(value) || isObservable(value) || isBuilder(value);

/**
 * A follower evicts for a writer whose work goes on after it has returned. Nothing tells which step of that work
 * writes, and the caller may stop at any of them, so it evicts after each.
 */
export class Follower {
  // Every writer's call has a follower, and few need these maps.
  private views: WeakMap<object, object> | undefined;
  private callbacks: WeakMap<object, Callback> | undefined;
  /** `round` is set for the rest of a tick in which an eviction was sent. Its further steps share one more. */
  private round: { next?: Promise<void> } | undefined;

  constructor(
    private readonly method: CachedMethod,
    private readonly evictNow: () => MaybePromise<void>,
  ) {}

  /** The result stands for the value, and behaves as that does. */
  follow<T extends object>(value: T): T {
    let view = (this.views ??= new WeakMap()).get(value);
    if (!view) this.views.set(value, (view = this.watch(value)));
    return view as T;
  }

  /** The follower evicts for a caller that cannot wait. */
  evictUnawaited(): void {
    try {
      const evicted = this.evict();
      if (isThenable(evicted)) this.leave(evicted);
    } catch (error) {
      warnOfUnheardFailure(this.method, error);
    }
  }

  /** No caller is going to await these writes. */
  leave(writes: PromiseLike<unknown>): void {
    noteUnawaited(writes);
    writes.then(undefined, (error: unknown) => warnOfUnheardFailure(this.method, error));
  }

  evict(): MaybePromise<void> {
    if (this.round) return (this.round.next ??= Promise.resolve().then(() => this.evictNow()));
    const evicted = this.evictNow();
    if (!isThenable(evicted)) return;
    this.round = {};
    void Promise.resolve().then(() => (this.round = undefined));
    return evicted;
  }

  private watch(value: object): object {
    if (isObservable(value)) return this.viewOfObservable(value);
    const onEnd = () => this.evictUnawaited();
    // `finished` would listen for a Node stream's errors, and so hide them.
    if (value instanceof Stream)
      for (const event of ['finish', 'end', 'close']) value.prependOnceListener(event, onEnd);
    else if (isWebStream(value)) (value as WebStream)[CLOSED]?.promise.then(onEnd, onEnd);
    else return this.viewOf(value);
    return value;
  }

  private viewOf(value: object): object {
    return new Proxy(value, {
      get: (_, name) => {
        const member: unknown = Reflect.get(value, name);
        if (typeof member !== 'function' || name === 'constructor') return member;
        return (...args: unknown[]) => this.step(value, name, args);
      },
    });
  }

  private step(value: object, name: string | symbol, args: unknown[]): unknown {
    const evict = () => this.evict();
    if (isThenable(value) && isPromiseMethod(name)) return callOn(startNow(value).finally(evict), name, args);
    let given: unknown;
    try {
      given = callOn(value, name, isThenable(value) ? args.map((arg) => this.afterEviction(arg)) : args);
    } catch (error) {
      this.evictUnawaited();
      throw error;
    }
    if (isBarePromise(given)) return given.finally(evict);
    if (isThenable(given) || hasLaterWork(given)) return this.follow(given);
    this.evictUnawaited();
    return given;
  }

  /** A thenable may call back as soon as its work is done, and the callback may read what that has changed. */
  private afterEviction(arg: unknown): unknown {
    if (typeof arg !== 'function') return arg;
    const apply = (callback: Callback, self: unknown, args: unknown[]) => {
      this.evictUnawaited();
      return Reflect.apply(callback, self, args);
    };
    this.callbacks ??= new WeakMap();
    if (!this.callbacks.has(arg)) this.callbacks.set(arg, new Proxy(arg as Callback, { apply }));
    return this.callbacks.get(arg);
  }

  /** Only `subscribe` is replaced, so a Subject keeps its other members. */
  private viewOfObservable(source: Observable): object {
    const operator = { call: (subscriber: Observer) => this.subscribe(source, subscriber) };
    const followed = callOn(source, 'lift', [operator]);
    const subscribe = (...args: unknown[]) => isObject(followed) && callOn(followed, 'subscribe', args);
    return new Proxy(source, {
      get: (_, name, view): unknown => (name === 'subscribe' ? subscribe : Reflect.get(source, name, view)),
    });
  }

  /** Each notification waits for an eviction, as a subscriber may leave at the first and go on to read. */
  private subscribe(source: Observable, subscriber: Observer): () => void {
    let queue: Promise<void> | undefined;
    let hasEnded = false;
    const fail = (error: unknown) => subscriber.error(error);
    const pass = (deliver: () => void, isLast: boolean) => {
      hasEnded ||= isLast;
      try {
        const evicted = this.evict();
        if (queue ?? evicted) queue = Promise.all([queue, evicted]).then(deliver, fail);
        else deliver();
      } catch (error) {
        fail(error);
      }
    };
    const subscription = source.subscribe({
      next: (value) => pass(() => subscriber.next(value), false),
      error: (error) => pass(() => fail(error), true),
      complete: () => pass(() => subscriber.complete(), true),
    });
    return () => {
      subscription.unsubscribe();
      if (!hasEnded) this.evictUnawaited();
    };
  }
}
