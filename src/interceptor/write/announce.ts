import { isOurManager, type BaseCacheManager } from '../../cache/base-manager';
import type { Announcement } from '../../cache/freshness/announcements';
import { isObject } from '../call';
import { attempt, changeFor, readersBeside } from '../reach/readers';
import { isIterator } from '../task';
import { tagManagersOf } from './evictions';
import { extentOf, unite } from './extent';
import type { Write } from './write';

/** What a write has to announce before its method runs, and where. */
export interface Notice {
  readonly manager: BaseCacheManager<boolean>;
  readonly announcement: Announcement;
  /** Whether it is evicted even if the method throws. */
  readonly isStrict: boolean;
  readonly write: Write;
}

/** What cannot be worked out yet, such as a key from the result, stands for the whole cache, or for all tags. */
export function noticesOf(write: Write, hasRun = false): Notice[] {
  const { operation, call } = write;
  const cores = operation.tagsOnly ? [] : write.caches.filter(({ announcements }) => announcements);
  const tagged = operation.kind === 'evict' ? tagManagersOf(write).filter(announces) : [];
  if (cores.length + tagged.length === 0) return [];
  const mayEvaluate = !call.args.some(isIterator);
  // The method may yet make a condition on an object true.
  const isSettled = mayEvaluate && (hasRun || !call.args.some(isObject));
  if (isSettled && attempt(() => write.applies()) === false) return [];

  const own = mayEvaluate ? extentOf(write, attempt) : undefined;
  const hasGap = !isSettled && !!own && [...own.subjects.map(({ key }) => key), ...own.tags].some(showsGap);
  const isKnown = !!own?.whole && write.ambiguity?.property === undefined && !hasGap;
  const extent = own && unite(own, ...write.otherExtents());
  // An empty list of keys may be one that the method is going to fill.
  const hasKeys = hasRun || !operation.formulas.keys || !!extent?.subjects.length;
  const isKeyed = isKnown && hasKeys && !operation.declaration.allEntries && extent!.prefixes.length === 0;
  const notices = cores.map((core): Notice => {
    const { keys, reach } = isKeyed ? changeFor(readersBeside(call), core, extent!.subjects) : ({} as Announcement);
    const manager = core.faults.manager as BaseCacheManager<boolean>;
    return { manager, announcement: { cache: core.name, keys, reach }, isStrict: core.settings.strict, write };
  });
  const announcement = () => ({ tags: isKnown || (own?.tags.length && !hasGap) ? extent!.tags : undefined });
  return [
    ...notices,
    ...tagged.map((manager) => ({ manager, announcement: announcement(), isStrict: manager.isStrict, write })),
  ];
}

/** As in `user:undefined`, from an object that the method may yet give an id. A default key quotes its own. */
const showsGap = (text: string) => /(?<![\w"])(?:undefined|null)(?![\w",}\]])/.test(text);

function announces(manager: object): manager is BaseCacheManager<boolean> {
  return isOurManager(manager) && manager.announcements !== undefined;
}
