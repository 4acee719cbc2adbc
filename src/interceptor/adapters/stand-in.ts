import { defineOn, markHandled, replaceThen } from './members';
import {
  callOn,
  DESCRIBERS,
  ESCAPES,
  isBuilder,
  isLazyQuery,
  isPromiseMethod,
  JOIN_BATCH,
  JOINERS,
  joinsTransaction,
  type LazyQuery,
  PRISMA_TAG,
  RUNNERS,
  startNow,
} from './queries';

type Member = (...args: unknown[]) => unknown;

/** A handle offers what a caller can do with a writer's query. */
export interface Handle {
  /** `run` starts the query, by default as `await` does, and gives its result once the cache has been written. */
  run(how?: (query: LazyQuery) => unknown): Promise<unknown>;
  joinBatch(args: unknown[]): Promise<unknown>;
  /** A method that may have run the query has given this. The result is what its caller gets. */
  mayHaveRun(given: unknown): unknown;
  /**
   * `alter` notes that the caller adds to the query, and whether that `joins` it to a transaction. `later` makes the
   * addition, if the query may not exist yet.
   */
  alter(joins: boolean, later?: (query: LazyQuery) => unknown): void;
  mistake(problem: string): Error;
}

/**
 * The caller gets a stand-in for a Prisma query, and while the method has not run yet. It is a real promise, which
 * tells when it is awaited and can join a transaction.
 */
export function standIn(outcome: PromiseLike<unknown>, handle: Handle): Promise<unknown> {
  const promise = startNow(outcome);
  const define = (name: string | symbol, value: unknown) => defineOn(promise, name, value);
  // Whoever starts the query is given its failure.
  const starting =
    (start: Member): Member =>
    (...args) => (markHandled(promise), start(...args));
  const starter = (name: string, start: Member) => define(name, starting(start));

  define(Symbol.toStringTag, PRISMA_TAG);
  replaceThen(
    promise,
    starting((...handlers) => callOn(handle.run(), 'then', handlers)),
  );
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
    if (isPromiseMethod(name)) return callOn(handle.run(), name, args);
    if (RUNNERS.some((runner) => runner === name)) return handle.run(() => callOn(query, name, args));
    if (isBuilder(query) || !ESCAPES.some((escape) => escape === name)) {
      const given = callOn(query, name, args);
      if (given === query) return (handle.alter(joinsTransaction(name, args)), view);
      if (!isLazyQuery(given)) return DESCRIBERS.some((known) => known === name) ? given : handle.mayHaveRun(given);
      if (isBuilder(given)) return viewOf(given, handle);
    }
    throw handle.mistake(
      `cannot follow the returned query through ${String(name)}(). Call ${String(name)}() inside the decorated method.`,
    );
  };
  const view: LazyQuery = new Proxy(query, {
    get(_, name) {
      const member = query[name];
      return typeof member === 'function' && name !== 'constructor' ? (...args: unknown[]) => call(name, args) : member;
    },
  });
  return view;
}
