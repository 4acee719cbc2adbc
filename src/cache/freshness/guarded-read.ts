import type { MaybePromise } from '../../contracts';
import type { CacheCore } from '../core';
import type { TtlLimit } from '../lifetime';
import { namesOfQuery, storedKey, type Caller, type Query } from '../read/query';
import { all, run, settle, type Steps } from '../steps';
import { BEING_WRITTEN, NO_TAGS, vacancy, type Dependency, type Entry, type Found } from '../store';
import { isBeingWritten } from '../tracking/trackers';
import { openTransaction } from '../write/scope';

/** These options say how a key is read where a plain read would not do. */
interface GuardOptions {
  /** What is read goes into Redis for everybody, so a local copy, which may be about to be invalidated, will not do. */
  readonly skipsTier: boolean;
  /** With `heedsAll`, announced writes hide entries in every cache, and not only in those that are `strict`. */
  readonly heedsAll?: boolean;
  readonly scope?: Caller['scope'];
  /** The rows of a batch's call were made from the same entries, and each of those is read once for all rows. */
  readonly batch?: Caller | undefined;
}

const checks = new WeakMap<Caller, Map<string, MaybePromise<boolean>>>();

/** A read is guarded in a cache with `strict` or `trackNested`, and in a method whose own result is to be stored. */
export function* guardedRead(core: CacheCore, query: Query, options: GuardOptions): Steps<Found> {
  const tagsOfLoad = () => (query.tagged ? query.earlyTags() : NO_TAGS);
  const names = heeds(core, options) ? namesOfQuery(core, query) : [storedKey(core, query)];
  const found = yield* unlessAnnounced(core, names, options, tagsOfLoad, query.limitIn?.(core));
  const { trackNested, trackQueries } = core.settings;
  if (found.kind !== 'entry' || !(trackNested || trackQueries)) return found;
  if (trackNested && !found.dependencies)
    return vacancy(found.id, found.seen, 'it was stored before trackNested was set');
  return yield* unlessOutdated(core, found, options);
}

/** An entry counts only while those that it was made from do. */
export function* unlessOutdated(core: CacheCore, found: Entry, options: GuardOptions): Steps<Found> {
  if (yield* allStand(core, found.dependencies ?? [], options)) return found;
  return vacancy(found.id, found.seen, 'an entry that it was made from has changed');
}

/** The result is true if each dependency is still the entry that it was. The reader checks, so writers pay nothing. */
export function* allStand(
  outer: CacheCore,
  dependencies: readonly Dependency[],
  options: GuardOptions,
): Steps<boolean> {
  const stands = (dependency: Dependency) => isStanding(outer, dependency, options);
  if (!options.batch) return !(yield* all(dependencies.map(stands))).includes(false);
  const known = checks.get(options.batch) ?? checks.set(options.batch, new Map()).get(options.batch)!;
  const answers = dependencies.map((each) => {
    const name = `${outer.name} ${each.id}${each.names[0]}`;
    return known.get(name) ?? known.set(name, run(stands(each))).get(name)!;
  });
  const pending = answers.filter((answer) => typeof answer !== 'boolean');
  const later = pending.length > 0 ? ((yield Promise.all(pending)) as boolean[]) : [];
  return !answers.includes(false) && !later.includes(false);
}

function* isStanding(
  outer: CacheCore,
  { cache, core: own, id, names }: Dependency,
  options: GuardOptions,
): Steps<boolean> {
  const transaction = openTransaction(options.scope);
  const core = (own as CacheCore | undefined) ?? outer.sibling(cache);
  if (!core) return false;
  // A strict entry must not rest on a local copy in a cache that is not.
  const inner = outer.settings.strict && !core.settings.strict ? { ...options, skipsTier: true } : options;
  const found = yield* unlessAnnounced(core, names, inner, () => NO_TAGS);
  if (found.kind !== 'entry' || found.id !== id || transaction?.hides(core, names, found.tags)) return false;
  return !isBeingWritten(found.tags) && (found.staleAt === undefined || Date.now() < found.staleAt);
}

const heeds = ({ settings, announcements }: CacheCore, { heedsAll }: GuardOptions) =>
  settings.strict || (heedsAll && announcements);

function* unlessAnnounced(
  core: CacheCore,
  names: readonly string[],
  options: GuardOptions,
  tagsOfLoad: () => readonly string[] | undefined,
  limit?: TtlLimit,
): Steps<Found> {
  const { skipsTier } = options;
  if (!heeds(core, options)) return yield* settle(core.store.read(names[0]!, limit, { skipsTier }));
  const found = yield* settle(core.store.read(names[0]!, limit, { skipsTier, guard: { names, tagsOfLoad } }));
  const isHidden = core.announcements!.here.touches(
    core.name,
    names,
    found.kind === 'entry' ? found.tags : tagsOfLoad(),
  );
  return isHidden ? vacancy('', found.seen, BEING_WRITTEN) : found;
}
