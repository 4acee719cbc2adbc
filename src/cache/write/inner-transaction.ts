import type { Withdraw } from '../freshness/announcements';
import type { Change, Content } from '../store';
import { Transaction, type Deferred } from './transaction';

/**
 * A database transaction inside another may commit by itself, or be a savepoint, or be on a second database while its
 * writes go to the first. So whatever it writes is evicted twice: when it ends, and when the outer one does.
 */
export class InnerTransaction extends Transaction {
  constructor(readonly outer: Transaction) {
    super();
  }

  override change(cache: object, change: Change, began: number, defer: (change: Change) => Deferred): void {
    const evict =
      (final: Change): Deferred =>
      (_committed, repeats) =>
        defer(final)(false, repeats);
    super.change(cache, change, began, evict);
    nearestOpen(this.outer)?.change(cache, change, began, evict);
  }

  override pendingPut(cache: object, key: string): Content | undefined {
    return super.pendingPut(cache, key) ?? nearestOpen(this.outer)?.pendingPut(cache, key);
  }

  override clear(cache: object, write: Deferred): void {
    super.clear(cache, write);
    nearestOpen(this.outer)?.clear(cache, write);
  }

  override evictTags(tags: readonly string[], write: Deferred): void {
    super.evictTags(tags, write);
    nearestOpen(this.outer)?.evictTags(tags, write);
  }

  /** An inner transaction's writes may be committed only with the outer one's. */
  override keep(withdraw: Withdraw): boolean {
    return nearestOpen(this.outer)?.keep(withdraw) ?? super.keep(withdraw);
  }

  override hides(...read: Parameters<Transaction['hides']>): boolean {
    return super.hides(...read) || (nearestOpen(this.outer)?.hides(...read) ?? false);
  }
}

/** The result is the transaction itself or, once that has ended, the nearest open one around it. */
export function nearestOpen(transaction: Transaction | undefined): Transaction | undefined {
  if (!transaction || transaction.open) return transaction;
  // `instanceof` would not do, as another copy of hotspring may have begun the transaction.
  return nearestOpen((transaction as Partial<InnerTransaction>).outer);
}
