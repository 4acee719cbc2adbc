import { BaseCacheManager } from '../cache/base-manager';
import type { CacheHealth } from '../cache/contracts';
import { checkOptions } from '../cache/options';
import type { Settings } from '../cache/settings';
import { MANAGER_CHECKS, SettingsTable, type CacheManagerOptions } from '../cache/settings-table';
import type { Store } from '../cache/store';
import { InProcessStore } from './in-process-store';
import { MemoryShelf } from './memory-shelf';
import { RecentWrites } from './recent-writes';

/** Caches in this process's memory, with the same semantics as on Redis. Synchronous methods stay synchronous. */
export class MemoryCacheManager extends BaseCacheManager<false> {
  private readonly shelves: MemoryShelf[] = [];
  private readonly tagEvictions = new RecentWrites();
  private closed = false;

  constructor(options: CacheManagerOptions = {}) {
    const place = 'MemoryCacheManager';
    super(place, new SettingsTable(checkOptions(options, MANAGER_CHECKS, place), place), false);
  }

  ready(): Promise<void> {
    return Promise.resolve();
  }

  health(): CacheHealth {
    return { status: this.closed ? 'closed' : 'up', pendingEvictions: 0 };
  }

  close(): Promise<void> {
    this.closed = true;
    for (const shelf of this.shelves) shelf.close();
    return Promise.resolve();
  }

  /** @internal */
  protected createStore(_name: string, settings: Settings): Store {
    const shelf = new MemoryShelf(settings);
    if (this.closed) shelf.close();
    this.shelves.push(shelf);
    return new InProcessStore(shelf, this.tagEvictions, new Set());
  }

  /** @internal */
  protected dropTags(tags: readonly string[]): void {
    for (const tag of tags) {
      this.tagEvictions.note(tag);
      for (const shelf of this.shelves) shelf.evictTag(tag);
    }
  }
}
