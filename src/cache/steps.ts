import type { MaybePromise } from '../contracts';

/**
 * A procedure of steps is written once and runs synchronously for as long as nothing in it is asynchronous, which keeps
 * a synchronous method synchronous on an in-process cache. Read `yield*` as `await`.
 */
export type Steps<T> = Generator<PromiseLike<unknown>, T, unknown>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

export function* settle<T>(value: MaybePromise<T>): Steps<T> {
  return isThenable(value) ? ((yield value) as T) : value;
}

export function run<T>(steps: Steps<T>): MaybePromise<T> {
  const first = steps.next();
  return first.done ? first.value : finish(steps, first.value);
}

async function finish<T>(steps: Steps<T>, first: PromiseLike<unknown>): Promise<T> {
  for (let pending = first; ;) {
    let outcome: unknown;
    let failed = false;
    try {
      outcome = await pending;
    } catch (error) {
      outcome = error;
      failed = true;
    }
    const next = failed ? steps.throw(outcome) : steps.next(outcome);
    if (next.done) return next.value;
    pending = next.value;
  }
}

/** The procedures run side by side. All of them end before the first failure is thrown. */
export function* all<T>(procedures: readonly Steps<T>[]): Steps<T[]> {
  if (procedures.length === 1) return [yield* procedures[0]!];
  const results = new Array<T>(procedures.length);
  const errors: unknown[] = [];
  const pending: Promise<void>[] = [];
  function* guarded(steps: Steps<T>, index: number): Steps<void> {
    try {
      results[index] = yield* steps;
    } catch (error) {
      errors.push(error);
    }
  }
  procedures.forEach((steps, index) => {
    const running = run(guarded(steps, index));
    if (running) pending.push(running);
  });
  if (pending.length > 0) yield Promise.all(pending);
  if (errors.length > 0) throw errors[0];
  return results;
}

/** `each` is `all` without results. A lone procedure is returned as it is, as each layer costs at every resumption. */
export function each<T>(list: readonly T[], procedure: (element: T, at: number) => Steps<unknown>): Steps<unknown> {
  return list.length === 1 ? procedure(list[0]!, 0) : all(list.map(procedure));
}

/** `promised` turns a result or a throw into a promise. */
export async function promised<T>(action: () => MaybePromise<T>): Promise<T> {
  return action();
}
