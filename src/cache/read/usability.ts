import { isSameList } from '../../lists';
import type { Entry } from '../store';
import type { Query } from './query';

/** The result says why a live entry is of no use to a query. The query itself has the last word on the value. */
export function whyUnusable(entry: Entry, query: Query): string | undefined {
  if (entry.variant !== (query.variant ?? entry.variant)) return 'it was made for another call with this key';
  return entry.absent && !query.takesAbsent ? 'a batch found no such row' : undefined;
}

/** An entry from before its reader had a tag would escape that tag's eviction. */
export function lackOfTags(wanted: readonly string[] | undefined, held: readonly string[]): string | undefined {
  if (!wanted || isSameList(wanted, held)) return undefined;
  const tags = new Set(held);
  return wanted.every((tag) => tags.has(tag)) ? undefined : 'it lacks a tag that it would get now';
}
