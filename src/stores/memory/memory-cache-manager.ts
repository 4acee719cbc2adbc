import { BaseCacheManager } from '../../cache/base-manager';
import { MOST_CACHES } from '../../cache/cache-table';
import type { CacheHealth } from '../../cache/contracts';
import type { Store } from '../../cache/store';
import { checkOptions, mistake } from '../../config/options';
import type { Settings } from '../../config/settings';
import { MANAGER_CHECKS, SettingsTable, type CacheManagerOptions } from '../../config/settings-table';
import { InProcessStore } from './in-process-store';
import { MemoryStorage } from './memory-storage';
import { RecentWrites } from './recent-writes';

const PLACE = 'MemoryCacheManager';
/** A full manager looks for caches whose entries have expired at most once in this time, so that a refusal is quick. */
const RELEASE_INTERVAL = 1000;

/**
 * This manager caches in the process's memory, with the same semantics as on Redis. Synchronous methods stay
 * synchronous.
 */
export class MemoryCacheManager extends BaseCacheManager<false> {
  /** These caches hold entries. To keep a store is to keep its cache. */
  private readonly filled = new Map<MemoryStorage, Store>();
  private lastRelease = { at: 0, madeSince: 0 };
  private readonly tagEvictions = new RecentWrites();
  private closed = false;

  constructor(options: CacheManagerOptions = {}) {
    super(PLACE, new SettingsTable(checkOptions(options, MANAGER_CHECKS, PLACE), PLACE), false);
  }

  ready(): Promise<void> {
    return Promise.resolve();
  }

  health(): CacheHealth {
    return { status: this.closed ? 'closed' : 'up', pendingEvictions: 0 };
  }

  close(): Promise<void> {
    return this.afterComparisons(() => {
      this.closed = true;
      for (const storage of this.filled.keys()) storage.close();
      return Promise.resolve();
    });
  }

  /** @internal */
  protected createStore(_name: string, settings: Settings): Store {
    const isOverdue = this.filled.size >= MOST_CACHES && Date.now() - this.lastRelease.at >= RELEASE_INTERVAL;
    if (++this.lastRelease.madeSince > this.filled.size / 2 || isOverdue) this.releaseIdle();
    if (this.filled.size >= MOST_CACHES) {
      const problem = `has ${MOST_CACHES} caches with entries, the most it keeps.`;
      throw mistake(PLACE, `${problem} Put what varies in the key, not the name.`);
    }
    const storage: MemoryStorage = new MemoryStorage(settings, () =>
      this.closed ? storage.close() : this.filled.set(storage, store),
    );
    const store = new InProcessStore(storage, this.tagEvictions, new Set());
    return store;
  }

  /** @internal */
  protected dropTags(tags: readonly string[]): void {
    for (const tag of tags) {
      this.tagEvictions.note(tag);
      for (const storage of this.filled.keys()) storage.evictTag(tag);
    }
  }

  private releaseIdle(): void {
    this.lastRelease = { at: Date.now(), madeSince: 0 };
    for (const storage of this.filled.keys()) if (storage.releaseIfIdle()) this.filled.delete(storage);
  }
}
