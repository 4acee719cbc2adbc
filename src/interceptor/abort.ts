import { signalsIn } from '../keys';

/** An `Abort` follows a call's own signals until it has been answered. */
export class Abort {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;

  private constructor(private readonly given: readonly AbortSignal[]) {}

  /** `of` throws if the call has been aborted already. */
  static of(args: readonly unknown[]): Abort | undefined {
    const given = signalsIn(args);
    for (const signal of given) signal.throwIfAborted();
    return given.length > 0 ? new Abort(given) : undefined;
  }

  /** The promise settles with the outcome, unless an abort comes first. */
  race(outcome: PromiseLike<unknown>, onAbort: () => void): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const abort = (reason: unknown) => {
        stop();
        onAbort();
        this.controller.abort(reason);
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- the caller's own, whatever it is
        reject(reason);
      };
      const stop = () => stops.forEach((each) => each());
      const stops = this.given.map((signal) => listen(signal, abort));
      Promise.resolve(outcome).finally(stop).then(resolve, reject);
      const aborted = this.given.find((signal) => signal.aborted);
      if (aborted) abort(aborted.reason);
    });
  }

  /** A load that may outlive the call gets these arguments, as it must not end with the caller's request. */
  detach(args: readonly unknown[]): unknown[] {
    const isGiven = (value: unknown) => this.given.includes(value as AbortSignal);
    return args.map((arg) => {
      if (isGiven(arg)) return this.signal;
      if (signalsIn([arg]).length === 0) return arg;
      const fields = Object.getOwnPropertyDescriptors(arg);
      for (const field of Object.values(fields)) if (isGiven(field.value)) field.value = this.signal;
      return Object.create(Object.getPrototypeOf(arg) as object | null, fields) as unknown;
    });
  }
}

type Listener = (reason: unknown) => void;

const listeners = new WeakMap<AbortSignal, Set<Listener>>();

/** One listener on a signal serves all the calls that share it, as Node warns of a leak from the eleventh on. */
function listen(signal: AbortSignal, listener: Listener): () => void {
  const calls = listeners.get(signal) ?? new Set();
  listeners.set(signal, calls.add(listener));
  signal.addEventListener('abort', tellAll);
  return () => void (calls.delete(listener) && calls.size === 0 && signal.removeEventListener('abort', tellAll));
}

function tellAll(this: AbortSignal): void {
  for (const listener of listeners.get(this)!) listener(this.reason);
}
