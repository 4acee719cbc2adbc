const LONGEST_TIMER = 2 ** 31 - 1;

export const TIMED_OUT = Symbol('timed out');

/** No timer is set if `ms` is longer than a timer can run. */
export function after(ms: number, action: () => void): NodeJS.Timeout | undefined {
  return ms > LONGEST_TIMER ? undefined : setTimeout(action, Math.max(ms, 0));
}

/** The result is the promise's outcome, or `TIMED_OUT` after `ms`. */
export function within<T>(ms: number, promise: Promise<T>): Promise<T | typeof TIMED_OUT> {
  return new Promise((resolve, reject) => {
    const timer = after(ms, () => resolve(TIMED_OUT));
    promise.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
