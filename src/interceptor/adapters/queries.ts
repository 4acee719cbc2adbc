import { isThenable } from '../../cache/steps';
import { hasMethods } from '../../config/options';

/** A query that runs only once something asks for its result. */
export type LazyQuery = PromiseLike<unknown> & Record<string | symbol, unknown>;

export const PRISMA_TAG = 'PrismaPromise';
/** Prisma's `$transaction([…])` runs each query with this. It settles when the transaction has ended. */
export const JOIN_BATCH = 'requestTransaction';
/** The methods that run a query and give a promise. */
export const RUNNERS = ['exec', 'execute', 'executeTakeFirst', 'executeTakeFirstOrThrow'];
/** The methods that put a query in a transaction: Knex's and Mongoose's. */
export const JOINERS = ['transacting', 'session'];
/** The methods after which a query could run unseen. */
export const ESCAPES = ['stream', 'pipe', 'cursor', 'asCallback', 'prepare', '_prepare'];

/** Whether this call of a query's method puts it in a transaction. A Mongoose session need not be in one. */
export function joinsTransaction(name: string | symbol, [given]: unknown[]): boolean {
  if (name === 'transacting') return Boolean(given);
  return name === 'session' && (given as { inTransaction?(): boolean } | undefined)?.inTransaction?.() === true;
}

export const isPrismas = (query: LazyQuery) => query[Symbol.toStringTag] === PRISMA_TAG;

/** One of Kysely, or one of TypeORM that writes. They have no `then`, and run at `execute`. */
export function isBuilder(value: unknown): boolean {
  if (isThenable(value) || !hasMethods(value, 'execute')) return false;
  return hasMethods(value, 'toOperationNode') || hasMethods(value, 'getQueryAndParameters', 'returning');
}

/** A builder, or a query of Prisma, Mongoose (`exec`), Knex or Drizzle (`toSQL`). Any other thenable is taken to be running. */
export function isLazyQuery(value: unknown): value is LazyQuery {
  if (!isThenable(value)) return isBuilder(value);
  const query = value as LazyQuery;
  return isPrismas(query) || typeof query.exec === 'function' || typeof query.toSQL === 'function';
}
