import { isThenable } from '../../cache/steps';
import { hasMethods } from '../../config/options';

/** A lazy query runs only once something asks for its result. */
export type LazyQuery = PromiseLike<unknown> & Record<string | symbol, unknown>;

const DRIZZLE_KIND = Symbol.for('drizzle:entityKind');
export const PRISMA_TAG = 'PrismaPromise';
/** Prisma's `$transaction([…])` runs each query with this method, which settles when the transaction has ended. */
export const JOIN_BATCH = 'requestTransaction';
/** These methods run a query and give a promise. */
export const RUNNERS = ['exec', 'execute', 'executeTakeFirst', 'executeTakeFirstOrThrow'];
/** These methods of Knex and Mongoose put a query in a transaction. */
export const JOINERS = ['transacting', 'session'];
/** After one of these methods, a query could run unseen. */
export const ESCAPES = ['stream', 'pipe', 'cursor', 'asCallback', '_prepare'];
/** These methods only describe a query. Any other may run it. */
export const DESCRIBERS = ['toSQL', 'toQuery', 'toString', 'toJSON', 'compile', 'getQuery', 'getQueryAndParameters'];

export const isPromiseMethod = (name: string | symbol) => name === 'then' || name === 'catch' || name === 'finally';

export function callOn(target: object, name: string | symbol, args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(target, name) as (...args: unknown[]) => unknown, target, args);
}

/** An `await` would start the query a microtask later, and so after others that its caller has started since. */
export function startNow(query: PromiseLike<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => void query.then(resolve, reject));
}

/** The result is true if this call of a query's method puts it in a transaction. A Mongoose session may be in none. */
export function joinsTransaction(name: string | symbol, [given]: unknown[]): boolean {
  if (name === 'transacting') return Boolean(given);
  return name === 'session' && (given as { inTransaction?(): boolean } | undefined)?.inTransaction?.() === true;
}

export const isPrismas = (query: LazyQuery) => query[Symbol.toStringTag] === PRISMA_TAG;

/** Kysely's builders, TypeORM's that write, and Drizzle's prepared statements have no `then`, and run at `execute`. */
export function isBuilder(value: unknown): boolean {
  if (isThenable(value) || !hasMethods(value, 'execute')) return false;
  return (
    hasMethods(value, 'toOperationNode') ||
    (hasMethods(value, 'getQuery') && DRIZZLE_KIND in Object((value as object).constructor)) ||
    hasMethods(value, 'getQueryAndParameters', 'returning')
  );
}

/**
 * A lazy query is a builder, or a query of Prisma, Mongoose (`exec`), Knex or Drizzle (`toSQL`). Any other thenable is
 * taken to be running.
 */
export function isLazyQuery(value: unknown): value is LazyQuery {
  if (!isThenable(value)) return isBuilder(value);
  const query = value as LazyQuery;
  // `in` comes first, as a cached method's promise takes a read of these members for its caller's use of them.
  return isPrismas(query) || ['exec', 'toSQL'].some((name) => name in query && hasMethods(query, name));
}
