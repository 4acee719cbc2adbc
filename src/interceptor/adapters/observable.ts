import { promised } from '../../cache/steps';
import { describe } from '../../config/options';
import type { Call } from '../call';
import { Snapshot } from '../late/snapshot';
import type { CachedMethod } from '../method/cached-method';
import { pack, unpack } from '../method/emissions';
import { isObservable, type Observable, type ObservableClass, type Observer } from '../method/style';
import { gate, type Proceed } from './adapter';

/** The Observable is cold: each subscription is one call of the cached method. */
export function observe(method: CachedMethod, proceed: Proceed): Observable {
  const Type = method.style.observableClass ?? loadRxjs(method);
  return new Type((subscriber) => {
    const relay = new Relay(subscriber);
    promised(() => proceed((invoke, call) => relay.collect(invoke(), call))).then(
      (stored) => relay.end({ values: unpack(stored) }),
      (error: unknown) => relay.end({ error }),
    );
    return () => relay.leave();
  });
}

/**
 * A relay stands between one subscriber and the method's own Observable. Values that come together with the completion
 * are held until the cache is up to date, as `firstValueFrom` leaves at the first. Any others are passed on as they
 * come.
 */
class Relay {
  private readonly values: unknown[] = [];
  /** Snapshots of the values that were passed on early tell whether the subscriber has changed them. */
  private readonly passed: Snapshot[] = [];
  private state: 'open' | 'answered' | 'left' = 'open';
  private timer: NodeJS.Immediate | undefined;
  /** `running` is set while the method's Observable runs. */
  private running: { cancel(): void; ended: Promise<unknown> } | undefined;
  private failure: { error: unknown } | undefined;

  constructor(private readonly subscriber: Observer) {}

  collect(source: unknown, call: Call): Promise<unknown> {
    if (!isObservable(source)) {
      const problem = `is for a method that returns an Observable, but this one returned ${describe(source)}.`;
      throw call.source.mistake(`${problem} Leave out observable.`);
    }
    const { promise, resolve, reject } = gate();
    const stop = () => {
      clearImmediate(this.timer);
      this.running = undefined;
    };
    const complete = () => {
      stop();
      if (this.passed.some((snapshot) => snapshot.changedObjects().size > 0)) call.unstorable = true;
      resolve(pack(this.values));
    };
    const cancel = () => {
      subscription.unsubscribe();
      // A write may have gone through by now, so its evictions apply.
      call.unstorable = true;
      complete();
    };
    this.running = { cancel, ended: promise };
    const subscription = source.subscribe({
      next: (value) => {
        this.values.push(value);
        this.timer ??= setImmediate(() => this.passOn());
      },
      error: (error) => {
        stop();
        this.failure = { error };
        reject(error);
      },
      complete,
    });
    if (this.state === 'left') this.running?.cancel();
    return promise;
  }

  /** The call's outcome may be an old value, while the method's Observable goes on to reload it. */
  end(outcome: { values: unknown[] } | { error: unknown }): void {
    const { passed, running, failure } = this;
    // A subscriber that has had some of the new values gets the rest of them.
    if (passed.length > 0 && running && 'values' in outcome) {
      const again = () => this.end(outcome);
      return void running.ended.then(again, again);
    }
    if (this.state !== 'open') return;
    const last = 'error' in outcome ? outcome : passed.length > 0 && failure ? failure : undefined;
    const values = 'error' in outcome || passed.length > 0 ? this.values.slice(passed.length) : outcome.values;
    this.state = 'answered';
    for (const value of values) this.subscriber.next(value);
    if (last) this.subscriber.error(last.error);
    else this.subscriber.complete();
  }

  leave(): void {
    if (this.state !== 'open') return;
    this.state = 'left';
    this.running?.cancel();
  }

  private passOn(): void {
    while (this.state === 'open' && this.running && this.passed.length < this.values.length) {
      const value = this.values[this.passed.length];
      this.passed.push(new Snapshot([value]));
      this.subscriber.next(value);
    }
    this.timer = undefined;
  }
}

function loadRxjs(method: CachedMethod): ObservableClass {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer, which few programs need
    return (require('rxjs') as { Observable: ObservableClass }).Observable;
  } catch (cause) {
    throw method.mistake('observable needs rxjs, which could not be loaded. Install it.', cause);
  }
}
