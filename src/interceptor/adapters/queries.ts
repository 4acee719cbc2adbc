import { isThenable } from '../../cache/steps';
import { hasMethods } from '../../config/options';

/** A lazy query runs only once something asks for its result. */
export type LazyQuery = PromiseLike<unknown> & Record<string | symbol, unknown>;

export const PRISMA_TAG = 'PrismaPromise';
/** Prisma's `$transaction([…])` runs each query with this method, which settles when the transaction has ended. */
export const JOIN_BATCH = 'requestTransaction';
/** These methods run a query and give a promise. */
export const RUNNERS = ['exec', 'execute', 'executeTakeFirst', 'executeTakeFirstOrThrow'];
/** These methods of Knex and Mongoose put a query in a transaction. */
export const JOINERS = ['transacting', 'session'];
/** After one of these methods, a query could run unseen. */
export const ESCAPES = ['stream', 'pipe', 'cursor', 'asCallback', 'prepare', '_prepare'];

/** The result is true if this call of a query's method puts it in a transaction. A Mongoose session may be in none. */
export function joinsTransaction(name: string | symbol, [given]: unknown[]): boolean {
  if (name === 'transacting') return Boolean(given);
  return name === 'session' && (given as { inTransaction?(): boolean } | undefined)?.inTransaction?.() === true;
}

/** Drizzle's SQLite queries have these runners too. With a synchronous driver they give a result and no promise. */
export function isSqliteRunner(query: LazyQuery, name: string | symbol): boolean {
  return ['run', 'all', 'get', 'values'].includes(name as string) && hasMethods(query, 'toSQL', 'run', 'all', 'get');
}

export const isPrismas = (query: LazyQuery) => query[Symbol.toStringTag] === PRISMA_TAG;

/** Kysely's builders, and those of TypeORM that write, have no `then`, and run at `execute`. */
export function isBuilder(value: unknown): boolean {
  if (isThenable(value) || !hasMethods(value, 'execute')) return false;
  return hasMethods(value, 'toOperationNode') || hasMethods(value, 'getQueryAndParameters', 'returning');
}

/**
 * A lazy query is a builder, or a query of Prisma, Mongoose (`exec`), Knex or Drizzle (`toSQL`). Any other thenable is
 * taken to be running.
 */
export function isLazyQuery(value: unknown): value is LazyQuery {
  if (!isThenable(value)) return isBuilder(value);
  const query = value as LazyQuery;
  return isPrismas(query) || typeof query.exec === 'function' || typeof query.toSQL === 'function';
}
