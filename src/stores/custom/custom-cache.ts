import { LRUCache } from 'lru-cache';
import { PASS_THROUGH } from '../../cache/codec';
import { CacheCore } from '../../cache/core';
import { CORE_CACHE, type CoreCache } from '../../cache/managed-cache';
import { isThenable } from '../../cache/steps';
import { NO_TAGS, type Entry } from '../../cache/store';
import { DEFAULT_SETTINGS } from '../../config/settings';
import type { Cache } from '../../contracts';
import { CacheFault, Faults } from '../../observe/faults';
import { InProcessStore, WriteHistory, type Storage } from '../memory/in-process-store';
import { RecentWrites } from '../memory/recent-writes';

/** A user's cache keeps nothing beside a value, so the rare one that has a variant is wrapped with it. */
const VARIANT = '$hotspringVariant';

const cores = new WeakMap<Cache, CacheCore>();
const faults = new Faults(undefined);
const noTagEvictions = new RecentWrites();
/** Histories are kept by cache name, as a manager may hand out a new `Cache` object each time for the same store. */
const histories = new LRUCache({
  maxSize: 10_000,
  sizeCalculation: () => 1,
  memoMethod: (_cacheName: string) => new WriteHistory(),
});

/** One of our caches has a core already, and a user's own cache gets one that runs it. */
export function coreOf(cache: Cache): CacheCore {
  if (CORE_CACHE in cache) return (cache as CoreCache<boolean>).core;
  let core = cores.get(cache);
  if (!core) {
    const store = new InProcessStore(storageOf(cache), noTagEvictions, new Set(), histories.memo(cache.name));
    cores.set(cache, (core = new CacheCore(cache.name, DEFAULT_SETTINGS, store, faults, false, PASS_THROUGH)));
  }
  return core;
}

export function isCustom(core: CacheCore): boolean {
  return core.faults.manager === undefined;
}

function storageOf(cache: Cache): Storage {
  return {
    get(key) {
      const found = cache.get(key);
      return isThenable(found) ? found.then(toEntry) : toEntry(found);
    },
    set(key, { payload: value, ttl, absent, variant }) {
      // A user's cache has no way to mark "no such row".
      if (absent) return undefined;
      const payload = variant ? { [VARIANT]: variant, value } : value;
      return ttl === Infinity ? cache.put(key, payload) : cache.put(key, payload, { ttl });
    },
    delete: (key) => cache.evict(key),
    clear: () => cache.clear(),
    keys: () => [],
  };
}

function toEntry(found: { value: unknown } | null | undefined): Entry<undefined> | undefined {
  if (found === undefined || found === null) return undefined;
  if (typeof found !== 'object' || !('value' in found)) {
    throw new CacheFault(
      'get shape',
      "A custom Cache's get() must return { value } on a hit, and undefined on a miss.",
    );
  }
  const wrapped = found.value as { [VARIANT]?: unknown; value: unknown } | null | undefined;
  const variant = wrapped && Object.hasOwn(wrapped, VARIANT) ? String(wrapped[VARIANT]) : '';
  return {
    kind: 'entry',
    id: 'custom',
    seen: undefined,
    payload: variant ? wrapped!.value : wrapped,
    variant,
    dependencies: undefined,
    absent: false,
    tags: NO_TAGS,
    staleAt: undefined,
    home: undefined,
    copy: undefined,
  };
}
