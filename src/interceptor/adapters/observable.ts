import { promised } from '../../cache/steps';
import { describe } from '../../config/options';
import { CacheTimeoutError } from '../../errors';
import type { Adapter, Call } from '../call';
import { Snapshot } from '../late/snapshot';
import type { CachedMethod } from '../method/cached-method';
import { pack, unpack } from '../method/emissions';
import { isObservable, type Observable, type ObservableClass, type Observer } from '../method/style';
import { gate } from './adapter';
import { OpenRunWatch } from './open-run';

/** A run that goes on after this many values is not stored, as it may never end. */
const MOST_VALUES = 10_000;

/** The Observable is cold: each subscription is one call of the cached method. */
export function observe(method: CachedMethod, proceed: (adapter: Adapter) => unknown): Observable {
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
  private values: unknown[] = [];
  /** This many of the values have been passed on early. */
  private passed = 0;
  /** Snapshots of those tell whether the subscriber has changed them. A run that is too long to store has none. */
  private snapshots: Snapshot[] | undefined = [];
  private state: 'open' | 'answered' | 'left' = 'open';
  private timer: NodeJS.Immediate | undefined;
  /** `running` is set while the method's Observable runs. */
  private running: { cancel(): void; ended: Promise<unknown>; watch: OpenRunWatch } | undefined;
  private failure: { error: unknown } | undefined;

  constructor(private readonly subscriber: Observer) {}

  collect(source: unknown, call: Call): Promise<unknown> {
    if (!isObservable(source)) {
      const problem = `is for a method that returns an Observable, but this one returned ${describe(source)}.`;
      throw call.source.mistake(`${problem} Leave out observable.`);
    }
    const { promise, resolve, reject } = gate();
    const watch = new OpenRunWatch(call);
    const stop = (how: 'completed' | 'failed' | 'left', settle: () => void) => {
      clearImmediate(this.timer);
      this.running = undefined;
      const aside = watch.onEnd(how);
      if (aside) void aside.then(settle);
      else settle();
    };
    const finish = () => {
      if (this.snapshots?.every((snapshot) => snapshot.changedObjects().size === 0) !== true) call.unstorable = true;
      resolve(pack(this.values));
    };
    const cancel = () => {
      subscription.unsubscribe();
      // A write may have gone through by now, so its evictions apply.
      call.unstorable = true;
      stop('left', finish);
    };
    this.running = { cancel, ended: promise, watch };
    const subscription = source.subscribe({
      next: (value) => {
        this.values.push(value);
        this.timer ??= setImmediate(() => this.passOn());
      },
      error: (error) => {
        this.failure = { error };
        stop('failed', () => reject(error));
      },
      complete: () => stop('completed', finish),
    });
    if (this.state === 'left') this.running?.cancel();
    else this.running?.watch.onSubscribed(source);
    return promise;
  }

  /** The call's outcome may be an old value, while the method's Observable goes on to reload it. */
  end(outcome: { values: unknown[] } | { error: unknown }): void {
    const { passed, running, failure } = this;
    // A time limit is for an answer, which the subscriber of an endless run has had.
    const goesOn = 'values' in outcome || (outcome.error instanceof CacheTimeoutError && running?.watch.seemsEndless);
    // A subscriber that has had some of the new values gets the rest of them.
    if (passed > 0 && running && goesOn) {
      const again = () => this.end({ values: [] });
      return void running.ended.then(again, again);
    }
    if (this.state !== 'open') return;
    const last = 'error' in outcome ? outcome : passed > 0 && failure ? failure : undefined;
    const values = 'error' in outcome || passed > 0 ? this.values.slice(passed) : outcome.values;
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
    this.running?.watch.onValue();
    if (this.values.length > MOST_VALUES && this.snapshots) {
      this.snapshots = undefined;
      this.running?.watch.giveUp();
    }
    while (this.state === 'open' && this.running && this.passed < this.values.length) {
      const value = this.values[this.passed++];
      this.snapshots?.push(new Snapshot([value]));
      this.subscriber.next(value);
    }
    this.timer = undefined;
    if (this.snapshots || !this.running) return;
    // A reload that cannot be stored is of use to nobody.
    if (this.state !== 'open') return this.running.cancel();
    // Options still see the last value.
    this.values = this.values.slice(-1);
    this.passed = 1;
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
