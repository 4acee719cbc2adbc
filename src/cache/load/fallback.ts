import { CacheOverloadError } from '../../errors';
import type { CacheCore } from '../core';
import { ABSENT, Miss, read, valueOf } from '../read/look';
import type { Query } from '../read/query';
import { settle, type Steps } from '../steps';
import type { Found } from '../store';

/**
 * The result copies the value that `staleIfError` allows. The key is read again, as it may have been evicted since
 * `found` was read.
 */
export function* oldValue(core: CacheCore, query: Query, found: Found | undefined): Steps<(() => unknown) | undefined> {
  const { duration } = core.settings.staleIfError;
  if (duration === 0 || found?.kind !== 'entry' || query.refresh || !mayFallBack(core, query)) return undefined;
  try {
    const entry = yield* settle(read(core, query));
    if (entry.kind !== 'entry' || Date.now() >= (entry.staleAt ?? Infinity) + duration) return undefined;
    if (valueOf(core, query, entry) instanceof Miss) return undefined;
    return () => {
      core.counters.staleHits++;
      return entry.absent ? ABSENT : core.codec.open(entry);
    };
  } catch {
    // The load's own failure is the one that the caller needs.
    return undefined;
  }
}

function mayFallBack(core: CacheCore, { caller }: Query): boolean {
  return !caller.mustRun(core) && !caller.scope?.transaction?.open;
}

/** `mayHide` tells whether an old value may stand in for a load that failed with this error. */
export function mayHide({ settings }: CacheCore, error: unknown): boolean {
  const { when } = settings.staleIfError;
  try {
    return !when || error instanceof CacheOverloadError || Boolean(when(error));
  } catch {
    return false;
  }
}
