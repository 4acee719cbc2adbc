import { isThenable } from '../../cache/steps';
import {
  ESCAPES,
  isBuilder,
  isLazyQuery,
  isSqliteRunner,
  JOIN_BATCH,
  JOINERS,
  joinsTransaction,
  type LazyQuery,
  PRISMA_TAG,
  RUNNERS,
} from './queries';

type Member = (...args: unknown[]) => unknown;

/** A handle offers what a caller can do with a writer's query. */
export interface Handle {
  /** `run` starts the query, by default as `await` does, and gives its result once the cache has been written. */
  run(how?: (query: LazyQuery) => unknown): Promise<unknown>;
  joinBatch(args: unknown[]): Promise<unknown>;
  /**
   * `alter` notes that the caller adds to the query, and whether that `joins` it to a transaction. `later` makes the
   * addition, if the query may not exist yet.
   */
  alter(joins: boolean, later?: (query: LazyQuery) => unknown): void;
  mistake(problem: string): Error;
}

export function callOn(query: object, name: string | symbol, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(query, name) as Member, query, args);
}

/**
 * The caller gets a stand-in for a Prisma query, and while the method has not run yet. It is a real promise, which
 * tells when it is awaited and can join a transaction.
 */
export function standIn(outcome: PromiseLike<unknown>, handle: Handle): Promise<unknown> {
  const promise = new Promise((resolve, reject) => void outcome.then(resolve, reject));
  const define = (name: string | symbol, value: unknown) =>
    void Object.defineProperty(promise, name, { value, configurable: true, writable: true });
  // Whoever starts the query is given its failure, which must not count as unhandled here too.
  const starter = (name: string, start: Member) =>
    define(name, (...args: unknown[]) => {
      void Promise.prototype.then.call(promise, undefined, () => {});
      return start(...args);
    });

  // `await` does not call the `then` of a promise whose constructor is `Promise`.
  define('constructor', undefined);
  define(Symbol.toStringTag, PRISMA_TAG);
  starter('then', (...handlers) => callOn(handle.run(), 'then', handlers));
  starter(JOIN_BATCH, (...args) => handle.joinBatch(args));
  for (const name of RUNNERS) starter(name, (...args) => handle.run((query) => callOn(query, name, args)));
  for (const name of JOINERS) {
    define(
      name,
      (...args: unknown[]) => (
        handle.alter(joinsTransaction(name, args), (query) => callOn(query, name, args)),
        promise
      ),
    );
  }
  return promise;
}

/** The caller gets this view of a query builder, and may still add to it. */
export function viewOf(query: LazyQuery, handle: Handle): LazyQuery {
  const call = (name: string | symbol, args: unknown[]) => {
    if (name === 'then' || name === 'catch' || name === 'finally') return callOn(handle.run(), name, args);
    if (RUNNERS.some((runner) => runner === name)) return handle.run(() => callOn(query, name, args));
    if (isSqliteRunner(query, name)) return followRun(callOn(query, name, args), handle);
    if (isBuilder(query) || !ESCAPES.some((escape) => escape === name)) {
      const given = callOn(query, name, args);
      if (given === query) return (handle.alter(joinsTransaction(name, args)), view);
      if (!isLazyQuery(given)) return given;
      if (isBuilder(given)) return viewOf(given, handle);
    }
    throw handle.mistake(`cannot follow its query through ${String(name)}(). Call that inside the method.`);
  };
  const view: LazyQuery = new Proxy(query, {
    get(_, name) {
      const member = query[name];
      return typeof member === 'function' && name !== 'constructor' ? (...args: unknown[]) => call(name, args) : member;
    },
  });
  return view;
}

/** The query has been started already, and its result may have another shape than the method's. */
function followRun(result: unknown, handle: Handle): unknown {
  handle.alter(false);
  const written = handle.run(() => result);
  if (isThenable(result)) return written;
  // The errorHandler has heard of any fault, and the caller has its result.
  written.catch(() => {});
  return result;
}
