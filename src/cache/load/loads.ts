import { LRUCache } from 'lru-cache';
import type { Found } from '../store';
import type { PendingLoad } from './pending';

/** After a load has failed, the old value is served for this long before the method is tried again. */
const BACKOFF = 1000;
const MOST_FAILURES = 10_000;

/** `Loads` tracks a cache's loads under way in this process, and keeps the newest for each method and key. */
export class Loads {
  private static tagEvictions = 0;
  private ownWrites = 0;
  /** `begun` counts the loads whose methods have begun. */
  begun = 0;
  /** Each load in another process has one poll, however many callers wait on it. */
  readonly polls = new Map<string, { until: number; ended: Promise<'abandoned' | 'over'> }>();
  /** `overdue` names the last load that was reported for outlasting `maxWait`. */
  overdue: string | undefined;
  private failures: LRUCache<string, number> | undefined;
  private readonly newest = new Map<string, PendingLoad>();

  static noteTagEviction(): void {
    Loads.tagEvictions++;
  }

  noteWrite(): void {
    this.ownWrites++;
  }

  /** `writes` counts this process's writes that may concern the cache. */
  get writes(): number {
    return this.ownWrites + Loads.tagEvictions;
  }

  /**
   * A caller may join a load whose value cannot be older than any eviction that ended before it read `found`. It may
   * also join one that comes after the first `safeAfter` loads, and so began after the call.
   */
  joinable(name: string, found: Found | undefined, safeAfter = Infinity): PendingLoad | undefined {
    const load = this.newest.get(name);
    if (load?.state === 'starting') return load;
    if (load?.state !== 'running') return undefined;
    if (load.order > safeAfter) return load;
    // With the store out of reach, only this process's own writes can be known.
    if (!found) return load.writes === this.writes ? load : undefined;
    return found.kind !== 'vacant' && found.id === load.id ? load : undefined;
  }

  noteFailure(key: string, entry: Found): void {
    this.failures ??= new LRUCache({ maxSize: MOST_FAILURES, sizeCalculation: () => 1 });
    this.failures.set(entry.id + key, Date.now() + BACKOFF);
  }

  /** `hasJustFailed` tells whether a load that was to replace this entry has just failed. */
  hasJustFailed(key: string, entry: Found): boolean {
    return Date.now() < (this.failures?.peek(entry.id + key) ?? 0);
  }

  add(load: PendingLoad): void {
    const previous = this.newest.get(load.name);
    if (previous) previous.previous = undefined;
    load.previous = previous;
    this.newest.set(load.name, load);
  }

  remove(load: PendingLoad): void {
    const { name, previous } = load;
    load.previous = undefined;
    if (this.newest.get(name) !== load) return;
    if (previous && previous.state !== 'ended') this.newest.set(name, previous);
    else this.newest.delete(name);
  }
}
