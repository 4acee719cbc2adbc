import { BaseCacheManager } from '../../cache/base-manager';
import type { CacheHealth } from '../../cache/contracts';
import { vacancy, type Store } from '../../cache/store';
import { SettingsTable } from '../../config/settings-table';

const CHECKPOINT = { tagsAt: undefined };

const NO_STORE: Store = {
  keepsNothing: true,
  read: () => vacancy('', undefined, 'NoOpCacheManager caches nothing'),
  poll: () => 'over',
  beginLoad: () => CHECKPOINT,
  acquire: (_key, _found, { id }) => ({ id, end() {} }),
  fill: () => false,
  tagsEvicted: () => false,
  beginPut: () => CHECKPOINT,
  write: () => false,
  evictMatching() {},
  clear() {},
};

/** This manager caches nothing: every call runs its method. Options and expressions are still checked. */
export class NoOpCacheManager extends BaseCacheManager<false> {
  constructor() {
    super('NoOpCacheManager', new SettingsTable({}, 'NoOpCacheManager'), false);
  }

  ready(): Promise<void> {
    return Promise.resolve();
  }

  health(): CacheHealth {
    return { status: 'up', pendingEvictions: 0 };
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** @internal */
  protected createStore(): Store {
    return NO_STORE;
  }

  /** @internal */
  protected dropTags(): void {}
}
