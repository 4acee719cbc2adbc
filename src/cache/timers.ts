const LONGEST_TIMER = 2 ** 31 - 1;

export const TIMED_OUT = Symbol('timed out');

/** The promise's outcome, or `TIMED_OUT` after `ms`. */
export function within<T>(ms: number, promise: Promise<T>): Promise<T | typeof TIMED_OUT> {
  if (ms > LONGEST_TIMER) return promise;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.max(ms, 0), TIMED_OUT);
    promise.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
