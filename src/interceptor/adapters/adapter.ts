import type { Call } from '../call';

/** Such a function takes a call through the cache, and gives its outcome. */
export type Proceed = (call: Call) => unknown;

export interface Gate<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T | PromiseLike<T>) => void;
  readonly reject: (error: unknown) => void;
}

export function gate<T>(): Gate<T> {
  let settlers!: Omit<Gate<T>, 'promise'>;
  const promise = new Promise<T>((resolve, reject) => (settlers = { resolve, reject }));
  return { promise, ...settlers };
}
