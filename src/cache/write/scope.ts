import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from '../../shared';
import { isThenable } from '../steps';
import { InnerTransaction, nearestOpen } from './inner-transaction';
import { Transaction } from './transaction';

/** A scope says how the calls inside `withCacheTransaction`, `withCacheRefresh` and `withoutCache` differ. */
export interface Scope {
  readonly transaction?: Transaction | undefined;
  readonly reads?: 'refresh' | 'bypass' | undefined;
  readonly nested?: NestedTransaction | undefined;
}

/** Each database transaction or savepoint has one such record. */
interface NestedTransaction {
  /** What was written in a suspect transaction may have been undone. */
  isSuspect: boolean;
  /** The transaction is known to have rolled back this many times. */
  rollbacks: number;
  readonly parent: NestedTransaction | undefined;
}

const nestedIn = (parent: NestedTransaction | undefined) => ({ isSuspect: false, rollbacks: 0, parent });

function noteRollback(nested: NestedTransaction | undefined): void {
  if (!nested) return;
  nested.isSuspect = true;
  nested.rollbacks++;
}

// The storage is made on first use: before Node 24, AsyncLocalStorage slows every promise in the process.
const state = shared('scopes', { storage: undefined as AsyncLocalStorage<Scope> | undefined });

export function currentScope(): Scope | undefined {
  return state.storage?.getStore();
}

export function openTransaction(scope: Scope | undefined): Transaction | undefined {
  return nearestOpen(scope?.transaction);
}

/** A scope is undone inside a nested transaction that rejected, as the database may have gone back to a savepoint. */
export function isUndone(scope: Scope | undefined): boolean {
  for (let nested = scope?.nested; nested; nested = nested.parent) if (nested.isSuspect) return true;
  return false;
}

/** This count rises whenever a transaction around the scope rolls back. */
export function rollbacksOf(scope: Scope | undefined): number {
  let count = 0;
  for (let nested = scope?.nested; nested; nested = nested.parent) count += nested.rollbacks;
  return count;
}

function enter<T>(change: Scope, fn: () => T): T {
  return (state.storage ??= new AsyncLocalStorage()).run({ ...currentScope(), ...change }, fn);
}

/**
 * `withCacheTransaction` wraps a database transaction. Puts and evictions inside apply when `fn` resolves. If it
 * rejects, nothing is stored and what it touched is evicted, as a failed commit may have gone through. Misses inside
 * store nothing.
 */
export async function withCacheTransaction<T>(fn: () => T | PromiseLike<T>): Promise<T> {
  if (openTransaction(currentScope())) return join(fn);
  const transaction = new Transaction();
  const nested = nestedIn(undefined);
  let result: T;
  try {
    result = await enter({ transaction, nested }, async () => fn());
  } catch (error) {
    noteRollback(nested);
    // The caller needs the transaction's own error, not one that a throwing errorHandler makes of the clean-up.
    await transaction.end(false).catch(() => {});
    throw error;
  }
  await transaction.end(true);
  return result;
}

async function join<T>(fn: () => T | PromiseLike<T>): Promise<T> {
  const nested = nestedIn(currentScope()?.nested);
  try {
    return await enter({ nested }, async () => fn());
  } catch (error) {
    noteRollback(nested);
    throw error;
  }
}

/**
 * `inTransaction` runs `fn`, which begins and ends a database transaction. Unlike `withCacheTransaction`, it does not
 * leave its evictions to an outer transaction, and it stays synchronous if `fn` is.
 */
export function inTransaction(fn: () => unknown): unknown {
  const outer = openTransaction(currentScope());
  const transaction = outer ? new InnerTransaction(outer) : new Transaction();
  const nested = nestedIn(outer && currentScope()?.nested);
  const abandon = () => {
    noteRollback(nested);
    return transaction.end(false).catch(() => {});
  };
  let result: unknown;
  try {
    result = enter({ transaction, nested }, () => {
      const returned = fn();
      // A lazy query starts at its `then`, which has to be inside the scope.
      return isThenable(returned) ? Promise.resolve(returned) : returned;
    });
  } catch (error) {
    void abandon();
    throw error;
  }
  if (!isThenable(result)) {
    // The errorHandler has heard of any fault, and there is no caller left to fail.
    transaction.end(true).catch(() => {});
    return result;
  }
  return result.then(
    (value) => transaction.end(true).then(() => value),
    async (error: unknown) => {
      await abandon();
      throw error;
    },
  );
}

/** The returned function is to be called when the current transaction rolls back, which may happen with no error. */
export function rollbackMarker(): () => void {
  const nested = currentScope()?.nested;
  return () => noteRollback(nested);
}

/** The returned function is to be called when the current transaction may yet roll back unseen. Its puts then evict. */
export function suspectMarker(): () => void {
  const nested = currentScope()?.nested;
  return () => void (nested && (nested.isSuspect = true));
}

/** Cached methods called inside run and store their result, while other callers keep getting the old value. */
export function withCacheRefresh<T>(fn: () => T): T {
  return enter({ reads: 'refresh' }, fn);
}

/** Cached methods called inside neither read nor fill the cache. Puts and evictions still apply. */
export function withoutCache<T>(fn: () => T): T {
  return enter({ reads: 'bypass' }, fn);
}
