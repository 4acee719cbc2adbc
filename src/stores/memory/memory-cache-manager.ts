import { BaseCacheManager } from '../../cache/base-manager';
import type { CacheHealth } from '../../cache/contracts';
import type { Store } from '../../cache/store';
import { checkOptions } from '../../config/options';
import type { Settings } from '../../config/settings';
import { MANAGER_CHECKS, SettingsTable, type CacheManagerOptions } from '../../config/settings-table';
import { InProcessStore } from './in-process-store';
import { MemoryStorage } from './memory-storage';
import { RecentWrites } from './recent-writes';

/**
 * This manager caches in the process's memory, with the same semantics as on Redis. Synchronous methods stay
 * synchronous.
 */
export class MemoryCacheManager extends BaseCacheManager<false> {
  private readonly storages: MemoryStorage[] = [];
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
    for (const storage of this.storages) storage.close();
    return Promise.resolve();
  }

  /** @internal */
  protected createStore(_name: string, settings: Settings): Store {
    const storage = new MemoryStorage(settings);
    if (this.closed) storage.close();
    this.storages.push(storage);
    return new InProcessStore(storage, this.tagEvictions, new Set());
  }

  /** @internal */
  protected dropTags(tags: readonly string[]): void {
    for (const tag of tags) {
      this.tagEvictions.note(tag);
      for (const storage of this.storages) storage.evictTag(tag);
    }
  }
}
