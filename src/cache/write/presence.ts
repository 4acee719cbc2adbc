import type { CacheCore } from '../core';
import { namesOfQuery, storedKey, type Query } from '../read/query';
import { settle, type Steps } from '../steps';
import { openTransaction } from './scope';

/** A key is present if the caller's transaction sees a live entry for it. The value need not be readable here. */
export function* isPresent(core: CacheCore, query: Query): Steps<boolean> {
  const transaction = openTransaction(query.caller.scope);
  const key = storedKey(core, query);
  if (transaction?.pendingPut(core, key)) return true;
  try {
    const found = yield* settle(core.store.read(key));
    if (found.kind !== 'entry' || found.absent || transaction?.hides(core, namesOfQuery(core, query), found.tags))
      return false;
    return found.staleAt === undefined || Date.now() < found.staleAt;
  } catch {
    // The eviction that follows reports the fault if it lasts, and must not be skipped.
    return false;
  }
}
