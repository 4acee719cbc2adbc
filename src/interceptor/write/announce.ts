import { isOurManager, type BaseCacheManager } from '../../cache/base-manager';
import type { Announcement } from '../../cache/freshness/announcements';
import { all, type Steps } from '../../cache/steps';
import { testKit } from '../../cache/verify/hit-checker';
import { asStored } from '../../cache/write/in-partition';
import { applyAll } from '../../cache/write/writes';
import { collect } from '../../lists';
import { isObject } from '../../objects';
import type { Call } from '../call';
import { CONDITION, isComplete, KEY, TAGS } from '../evaluate/evaluate';
import { hasIterator } from '../evaluate/invocation';
import { changeFor } from '../reach/readers';
import { tagManagersOf } from './evictions';
import { unite, type Write } from './write';

/** A notice is what a write has to announce before its method runs, and where. */
interface Notice {
  readonly manager: BaseCacheManager<boolean>;
  readonly announcement: Announcement;
  /** What is strict is evicted even if the method throws. */
  readonly isStrict: boolean;
  readonly write: Write;
}

/** The `steps` run while the writes are announced: in the caches that are `strict` or `verify`, and to the test kit. */
export function announced(call: Call, writes: readonly Write[], steps: Steps<unknown>): Steps<unknown> {
  const notices = collect(writes, (write) => noticesOf(write, false));
  const whole = notices.length === 0 ? steps : underNotices(call, writes, notices, steps);
  if (!testKit.checker) return whole;
  const evictsTags = writes.some((write) => tagManagersOf(write).length > 0);
  const caches = collect(writes, (write) => write.caches);
  return testKit.checker.runWriter({ caller: call, caches, evictsTags }, whole);
}

function* underNotices(
  call: Call,
  writes: readonly Write[],
  notices: readonly Notice[],
  steps: Steps<unknown>,
): Steps<unknown> {
  const withdrawals = yield* all(
    notices.map(({ manager, announcement }) => manager.announcements!.announce(announcement)),
  );
  let hasWritten = false;
  try {
    const result = yield* steps;
    hasWritten = true;
    return result;
  } finally {
    // A method may commit and then throw, and an eviction ahead of it says nothing of what was loaded meanwhile.
    const mayHaveChanged = !hasWritten && call.invocation.args.some(isObject);
    const since = mayHaveChanged ? writes.flatMap((write) => noticesOf(write, true)).filter(isNarrow) : [];
    const mayHaveRun = call.phase !== 'calling' && call.phase !== 'waiting';
    const owed = [...notices, ...since].filter(
      ({ isStrict, write }) => isStrict && mayHaveRun && (!hasWritten || write.operation.declaration.beforeInvocation),
    );
    yield* applyAll(
      owed.map(({ manager, announcement }) => manager.evictAnnounced(announcement, call)),
      [],
    );
    yield* all(withdrawals.map((withdraw) => withdraw()));
  }
}

const isNarrow = ({ announcement }: Notice) => (announcement.keys ?? announcement.tags) !== undefined;

/** What cannot be worked out yet, such as a key from the result, stands for the whole cache, or for all tags. */
function noticesOf(write: Write, hasRun: boolean): Notice[] {
  const { operation, call } = write;
  const cores = operation.tagsOnly ? [] : write.caches.filter(({ announcements }) => announcements);
  const tagged = tagManagersOf(write).filter(announces);
  if (cores.length + tagged.length === 0) return [];
  const invocation = call.asMethodSees();
  const mayEvaluate = !hasIterator(invocation);
  // The method may yet make a condition on an object true.
  const isSettled = mayEvaluate && (hasRun || !invocation.args.some(isObject));
  if (isSettled && write.evaluate(invocation, CONDITION).applies === false) return [];

  const evaluation = mayEvaluate ? write.evaluate(invocation, operation.kind === 'put' ? KEY : KEY | TAGS) : undefined;
  const own = evaluation && write.extentOf(invocation, evaluation);
  const hasGap = !isSettled && !!own && [...own.subjects.map(({ key }) => key), ...own.tags].some(showsGap);
  const isKnown = !!evaluation && isComplete(evaluation) && evaluation.missingInKey === undefined && !hasGap;
  const extent = own && unite(own, ...write.otherExtents(invocation));
  // An empty list of keys may be one that the method is going to fill.
  const hasKeys = hasRun || !operation.formulas.keys || !!extent?.subjects.length;
  const isKeyed = isKnown && hasKeys && !operation.declaration.allEntries && extent!.prefixes.length === 0;
  const notices = cores.map((core): Notice => {
    const change = isKeyed ? asStored(core, call, changeFor(operation, invocation, core, extent!.subjects)) : undefined;
    const announcement = { cache: core.name, keys: change?.keys, reach: change?.reach };
    const manager = core.faults.manager as BaseCacheManager<boolean>;
    return { manager, announcement, isStrict: core.settings.strict, write };
  });
  const announcement = () => ({ tags: isKnown || (own?.tags.length && !hasGap) ? extent!.tags : undefined });
  return [
    ...notices,
    ...tagged.map((manager) => ({ manager, announcement: announcement(), isStrict: manager.isStrict, write })),
  ];
}

/** A function gives a key such as `user:undefined` for an object that the method may yet give an id. */
const showsGap = (text: string) => /(?<![\w"])(?:undefined|null)(?![\w",}\]])/.test(text);

function announces(manager: object): manager is BaseCacheManager<boolean> {
  return isOurManager(manager) && manager.announcements !== undefined;
}
