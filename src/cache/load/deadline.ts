import { CacheTimeoutError } from '../../errors';
import { advance } from '../read/phase';
import { storedKey, type Query } from '../read/query';
import { resultsOf, run } from '../steps';
import { TIMED_OUT, within } from '../timers';
import type { Item } from './item';

/** A caller with a deadline may have to be answered before its loads have ended. */
export function hasDeadline({ caches, caller }: Query): boolean {
  return caches.some((core) => core.hasTimeout && !caller.mustRun(core));
}

/** The items' values come once `work` is done, or sooner by `softTimeout` and `hardTimeout`. The work then goes on. */
export async function byDeadline(items: readonly Item<Query>[], work: Promise<void>): Promise<unknown[]> {
  const query = items.flatMap(({ queries }) => queries).find(hasDeadline)!;
  const { caller } = query;
  const cores = [...new Set(items.flatMap(({ queries }) => queries.flatMap(({ caches }) => caches)))];
  const soft = Math.min(...cores.map(({ settings }) => settings.softTimeout));
  const hard = Math.min(...cores.map(({ settings }) => settings.hardTimeout));
  const core = cores.find(({ settings }) => settings.hardTimeout === hard)!;
  const key = storedKey(core, query);
  const began = performance.now();
  const loaded = work.then(() => items.map(({ value }) => value));

  for (const limit of soft < hard ? [soft, hard] : [hard]) {
    const values = await within(limit - (performance.now() - began), loaded);
    if (values !== TIMED_OUT) return values;
    const fallbacks = await Promise.race([work, run(resultsOf(items, (item) => item.fallback()))]);
    if (!fallbacks) break;
    const served = fallbacks.every((fallback) => fallback !== undefined);
    if (!served && limit !== hard) continue;

    advance(caller, !served ? 'failed' : limit === hard ? 'timed out' : 'answered');
    loaded.catch((error: unknown) => caller.signal?.aborted || core.reportInBackground(error, key));
    if (limit === hard) {
      const error = new CacheTimeoutError(
        `${caller.source.label} got no value for cache ${JSON.stringify(core.name)} within hardTimeout (${hard} ms).`,
      );
      if (!served) throw error;
      core.reportInBackground(error, key);
    }
    return fallbacks.map((fallback) => fallback!());
  }
  return loaded;
}
