import { warnOnce } from '../../observe/warnings';
import type { CacheCore, Source } from '../core';
import { namesOfQuery, type Query } from '../read/query';
import type { Dependency, Entry } from '../store';
import { MOST_DEPENDENCIES, type Dependencies } from './dependencies';

/** The list has the entry, and those that it was made from. */
export function dependenciesOn(
  core: CacheCore,
  query: Query,
  { id, tags, dependencies = [] }: Pick<Entry, 'id' | 'tags' | 'dependencies'>,
): Dependency[] {
  return [{ cache: core.name, core, id, names: namesOfQuery(core, query), tags }, ...dependencies];
}

/** The result is what an entry of the cache is to record, or the reason why there can be no entry. */
export function dependenciesToStore(
  core: CacheCore,
  source: Source,
  { entries, isComplete }: Dependencies,
): Dependency[] | string {
  // Another process has to find them by name, and a user's cache does not show that an entry was replaced.
  const isUnknown = ({ core: other }: Dependency) =>
    other && (core.remote ? other.faults !== core.faults : other.faults.manager === undefined);
  const unknown = entries.find(isUnknown);
  if (entries.length <= MOST_DEPENDENCIES && !unknown)
    return isComplete ? entries : 'a call that it made was not cached';
  const setting = core.settings.trackNested ? 'trackNested' : 'trackQueries';
  const problem = unknown
    ? `uses the cache ${JSON.stringify(unknown.cache)} of another manager, which ${setting} cannot follow. Put both caches on the same manager`
    : `uses over ${MOST_DEPENDENCIES} entries, the most that ${setting} follows. Make fewer cached calls in the method, or use tags instead of ${setting}`;
  warnOnce(source, 'untracked-nesting', `${source.label} is not cached, as it ${problem}.`);
  return 'its nested calls cannot be tracked';
}
