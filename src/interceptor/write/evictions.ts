import { isOurManager } from '../../cache/base-manager';
import type { ManagedCacheManager } from '../../cache/contracts';
import { settle, type Steps } from '../../cache/steps';
import { evictMatchingInPartition, writeInPartition } from '../../cache/write/in-partition';
import { clear, KEYS_PER_WRITE, type Writer } from '../../cache/write/writes';
import { escapeGlob } from '../../config/glob';
import { hasMethods, mistake } from '../../config/options';
import { distinct, NONE } from '../../lists';
import { diagnose } from '../diagnostics';
import { CONDITION, isComplete, KEY, TAGS, type Evaluation } from '../evaluate/evaluate';
import { hasIterator, NO_RESULT, withResult, type Invocation } from '../evaluate/invocation';
import { changeFor } from '../reach/readers';
import { unite, type Extent, type Write } from './write';

type TagManager = Pick<ManagedCacheManager, 'evictTags'>;

/** An eviction's tags are to be evicted in each of these managers. */
export function tagManagersOf({ operation, caches }: Write): readonly TagManager[] {
  if (operation.kind !== 'evict' || !operation.formulas.tags) return NONE;
  const managers = caches.length > 0 ? distinct(caches.map(({ faults }) => faults.manager)) : [operation.manager];
  return managers.map((manager) => {
    if (hasMethods(manager, 'evictTags')) return manager as unknown as TagManager;
    throw mistake(
      operation.place,
      `tags is not supported by a custom manager. Remove the option, or use one of hotspring's managers.`,
    );
  });
}

/** An eviction's options are evaluated now, and the returned steps carry it out. Errors go to `mistakes`. */
export function prepareEviction(
  eviction: Write,
  invocation: Invocation,
  writer: Writer,
  mistakes: unknown[],
): Steps<void>[] {
  const { operation, atCall } = eviction;
  const evaluation = evaluateEviction(eviction, invocation);
  // A method that takes the id off its argument, as an ORM's `remove` does, has made no mistake.
  const wasComplete = !!atCall && isComplete(atCall.evaluation);
  const unkeyed = wasComplete ? undefined : evaluation.unkeyed;
  if (!wasComplete) mistakes.push(...evaluation.errors);
  const { key, missingInKey, missingInTags } = evaluation;
  eviction.diagnose(invocation, { unkeyed, key, missingInKey, missingInTags });
  if (evaluation.applies === false ? !atCall?.applies : !evaluation.applies && !atCall) return [];
  const now = evaluation.applies
    ? [eviction.extentOf(invocation, evaluation), ...eviction.otherExtents(invocation)]
    : [];
  const extent = unite(...now, atCall?.extent);
  // A method that has changed its argument, or a property that is missing, makes a key look wrong.
  const isSound = now[0] && now[0].subjects.length === extent.subjects.length && missingInKey === undefined;
  if (isSound && operation.callsToWatch > 0) {
    const [caches, tagManagers] = [eviction.caches, tagManagersOf(eviction)];
    diagnose(operation, invocation, { kind: 'wrote', caches, tagManagers, ...now[0]! });
  }
  const isUsedUp = extent.subjects.length === 0 && mayBeUsedUp(eviction, invocation);
  if (isUsedUp) diagnose(operation, invocation, { kind: 'used-up iterator' });
  // A write cannot tell what an argument with no text stood for.
  const clears = operation.declaration.allEntries || isUsedUp || unkeyed !== undefined || evaluation.needsResult;
  // With no result to read, its tags may be any.
  const tags = evaluation.needsResult && !evaluation.tags ? undefined : extent.tags;
  const steps = stepsFor(eviction, invocation, writer, extent, clears);
  for (const manager of tagManagersOf(eviction))
    steps.push(isOurManager(manager) ? manager.evictTagsFor(writer, tags) : evictTags(manager, extent.tags));
  return steps;
}

/** Work that goes on after its method has returned has no result, and a condition that needs one counts as true. */
function evaluateEviction(eviction: Write, invocation: Invocation): Evaluation {
  const parts = eviction.operation.kind === 'put' ? KEY : KEY | TAGS;
  const evaluation = eviction.evaluate(invocation, CONDITION | parts);
  if (!evaluation.needsResult || evaluation.applies) return evaluation;
  return { ...eviction.evaluate(invocation, parts), applies: true };
}

/** `keys` may have read an iterator that the method had used up. Keys that come from the result may rightly be none. */
function mayBeUsedUp(eviction: Write, invocation: Invocation): boolean {
  if (!eviction.operation.formulas.keys || invocation.result === NO_RESULT || !hasIterator(invocation)) return false;
  return eviction.evaluate(withResult(invocation, NO_RESULT), KEY).keys !== undefined;
}

function stepsFor(
  eviction: Write,
  invocation: Invocation,
  writer: Writer,
  extent: Extent,
  clears: boolean,
): Steps<void>[] {
  const { call, operation, caches } = eviction;
  const { subjects, prefixes } = extent;
  const steps: Steps<void>[] = [];
  for (const core of caches) {
    if (clears) steps.push(clear(core, writer));
    for (const prefix of prefixes) steps.push(evictMatchingInPartition(core, call, writer, `${escapeGlob(prefix)}*`));
    for (let at = 0; at < subjects.length; at += KEYS_PER_WRITE) {
      const part = subjects.slice(at, at + KEYS_PER_WRITE);
      const change = changeFor(operation, invocation, core, part);
      steps.push(writeInPartition(core, call, writer, change, part.length));
    }
  }
  return steps;
}

function* evictTags(manager: TagManager, tags: readonly string[]): Steps<void> {
  yield* settle(manager.evictTags(tags));
}
