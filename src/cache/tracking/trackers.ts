import { shared } from '../../shared';

/** Every entry that was loaded under `trackQueries` has this tag first. To evict it evicts them all. */
export const TRACKED = 'sql:all';

/** A tracker sees the reads and writes of a database, for the caches of one manager. */
export interface Tracker {
  readonly manager: object | undefined;
  /** The result has about `most` tags at most, and is evicted whenever one of the given tags is. */
  widen(tags: ReadonlySet<string>, most: number): string[];
}

// The trackers tell the caches of this process what they know through these.
export const { trackers, pendingTags, idleTransactions } = shared('tracking', {
  trackers: [] as Tracker[],
  /** The map counts, for each tag, the connections whose writes of it have not been evicted yet. */
  pendingTags: new Map<string, number>(),
  /** Each object stands for one pause between two statements of an open transaction. */
  idleTransactions: new Set<object>(),
});

export function trackerOf(manager: object | undefined): Tracker | undefined {
  for (const tracker of trackers) if (tracker.manager === manager) return tracker;
  return undefined;
}

/** Nothing shows which calls belong to a transaction, so its writes hide entries from the whole process. */
export function isBeingWritten(tags: readonly string[]): boolean {
  return pendingTags.size > 0 && tags.some((tag) => pendingTags.has(tag));
}

/** The returned function tells whether a transaction that is idle now has sent nothing since. */
export function watchIdleTransactions(): (() => boolean) | undefined {
  if (idleTransactions.size === 0) return undefined;
  const pauses = [...idleTransactions];
  return () => pauses.some((pause) => idleTransactions.has(pause));
}
