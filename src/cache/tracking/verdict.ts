import { union } from '../../lists';
import { warnOnce } from '../../observe/warnings';
import { taggedByHand, type CacheCore, type Source } from '../core';
import { dependenciesToStore } from '../freshness/nesting';
import type { Execution } from '../load/pending';
import type { Query, StoreOptions } from '../read/query';
import { settle, type Steps } from '../steps';
import type { Entry } from '../store';
import type { Collector, Refusal } from './collector';
import { isBeingWritten, TRACKED, trackerOf } from './trackers';

const NO_WATCH: Refusal = {
  reason: 'has trackQueries, and no database is watched for its manager',
  warning: { code: 'no-watch', fix: "Await watchDatabase from 'hotspring/sql' first, or leave trackQueries out" },
};
const NO_SOURCE: Refusal = {
  reason: 'has trackQueries, and has read no table through a watched driver',
  warning: {
    code: 'no-source',
    fix: 'If the method reads a database, pass watchDatabase the same copy of the driver that the method uses. Otherwise call addCacheTags in the method, or give its cache trackQueries: false',
  },
};
const NO_TAGS_HERE: Refusal = {
  reason: 'calls addCacheTags, which a custom manager does not support',
  warning: { code: 'untracked-load', fix: "Use one of hotspring's managers" },
};
const IN_TRANSACTION: Refusal = { reason: 'has read inside an open transaction' };
const OLD_CATALOG: Refusal = {
  reason: 'ran while hotspring could not confirm that its copy of the database schema was current',
};

/** The result adds what a run has shown to the options of its value. With a new veto, the value is not shared either. */
export function* withCollected(
  core: CacheCore,
  source: Source,
  { tags, transactions, collector }: Execution,
  given: StoreOptions,
  mayStore: boolean,
): Steps<StoreOptions> {
  const isTracked = core.settings.trackQueries;
  const options = tags ? { ...given, tags: union([...tags], given.tags) } : given;
  const refusal = (isTracked ? collector!.refusal : undefined) ?? (transactions && IN_TRANSACTION);
  if (refusal) return refuse(source, options, refusal);
  if (tags) {
    const { manager } = core.faults;
    if (!manager) return refuse(source, options, NO_TAGS_HERE);
    core.collectsTags = true;
    taggedByHand.add(manager);
  }
  if (!isTracked) return options;
  // With the store out of reach no catalog can be confirmed, and callers still have to share the load.
  for (const check of mayStore ? collector!.checks.values() : [])
    if (!(yield* settle(check))) return refuse(source, options, OLD_CATALOG);
  return withTracked(core, source, collector!, options);
}

function withTracked(core: CacheCore, source: Source, collector: Collector, given: StoreOptions): StoreOptions {
  const tracker = trackerOf(core.faults.manager);
  if (!tracker) return refuse(source, given, NO_WATCH);
  if (!collector.hasSource && !given.tags?.length) return refuse(source, given, NO_SOURCE);
  const used = dependenciesToStore(core, source, collector);
  if (typeof used === 'string') return { ...given, veto: used };
  const { caveat } = collector;
  if (caveat && !core.settings.partition) warnOnce(source, caveat.code, `${source.label} ${caveat.problem}.`);
  const tags = union([TRACKED], given.tags, collector.tagsFor(tracker));
  return { ...given, tags, dependencies: used.length > 0 ? used : undefined };
}

function refuse(source: Source, options: StoreOptions, { reason, warning }: Refusal): StoreOptions {
  if (warning)
    warnOnce(source, warning.code, `${source.label} is not cached, as it ${reason}. ${warning.fix}.`, reason);
  return { ...options, veto: `it ${reason}` };
}

/** Only a TTL ends an entry that a write from outside has outdated. */
export function warnOfEndlessEntry({ name, faults }: CacheCore): void {
  const problem = `has trackQueries and no ttl, so an entry would stay stale for ever after a write that watchDatabase does not see`;
  warnOnce(faults, 'tracked-without-ttl', `Cache ${JSON.stringify(name)} ${problem}. Give the cache a ttl.`, name);
}

/** The result says why an entry of a cache with `trackQueries` must not be served now. */
export function whyNotServed({ faults }: CacheCore, { tags }: Entry, query?: Query): string | undefined {
  if (tags[0] !== TRACKED) return query?.takesUntracked ? undefined : 'it was not loaded under trackQueries';
  if (!trackerOf(faults.manager)) return 'no database is watched';
  return isBeingWritten(tags) ? 'this process is writing what it depends on' : undefined;
}
