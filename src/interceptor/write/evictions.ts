import { isOurManager } from '../../cache/base-manager';
import type { ManagedCacheManager } from '../../cache/contracts';
import { settle, type Steps } from '../../cache/steps';
import { clear, KEYS_PER_WRITE, write } from '../../cache/write/writes';
import { hasMethods, mistake } from '../../config/options';
import { warnIfUnkeyed, warnIfUsedUp } from '../arguments/unkeyed';
import { warnOfIdlePrefix, warnOfIdleWrite } from '../reach/idle-writes';
import { changeFor, readersBeside } from '../reach/readers';
import { extentOf, globOf, unite } from './extent';
import type { Write } from './write';

type TagManager = Pick<ManagedCacheManager, 'evictTags'>;

/** The managers in which an eviction's tags are to be evicted. */
export function tagManagersOf({ operation, caches, call }: Write): TagManager[] {
  if (!operation.formulas.tags) return [];
  const managers = caches.length > 0 ? new Set(caches.map(({ faults }) => faults.manager)) : [operation.manager];
  return [...managers].map((manager) => {
    if (isOurManager(manager) && manager.remote) call.goRemote();
    if (hasMethods(manager, 'evictTags')) return manager as unknown as TagManager;
    throw mistake(
      operation.place,
      `tags cannot be served by a custom manager. Leave it out, or use one of hotspring's managers.`,
    );
  });
}

/** Evaluates an eviction's options, and gives the steps that carry it out. What is wrong with them goes to `mistakes`. */
export function prepareEviction(task: Write, mistakes: unknown[]): Steps<void>[] {
  const { call, caches, operation, atCall } = task;
  let clears = operation.declaration.allEntries;
  // A method that takes the id off its argument, as an ORM's `remove` does, has made no mistake.
  const guard = <T>(evaluate: () => T): T | undefined => {
    try {
      return evaluate();
    } catch (error) {
      if (atCall?.whole) return undefined;
      if (warnIfUnkeyed(task, error, 'write')) clears = true;
      else mistakes.push(error);
      return undefined;
    }
  };
  const applies = guard(() => task.applies());
  if (applies === false && !task.applied) return [];
  const now = applies ? [extentOf(task, guard), ...task.otherExtents()] : [];
  if (!applies && !atCall) return [];
  const { subjects, prefixes, tags } = unite(...now, atCall);
  if (subjects.length === 0 && warnIfUsedUp(task)) clears = true;
  const readers = subjects.length > 0 ? readersBeside(call) : [];

  const steps: Steps<void>[] = [];
  for (const core of caches) {
    if (clears) steps.push(clear(core, call));
    for (const prefix of prefixes) {
      warnOfIdlePrefix(task, core, prefix);
      steps.push(clear(core, call, globOf(prefix)));
    }
    for (let at = 0; at < subjects.length; at += KEYS_PER_WRITE) {
      const part = subjects.slice(at, at + KEYS_PER_WRITE);
      const change = changeFor(readers, core, part);
      warnOfIdleWrite(task, core, change.keys);
      steps.push(write(core, call, change, part.length));
    }
  }
  return [
    ...steps,
    ...tagManagersOf(task).map((manager) =>
      isOurManager(manager) ? manager.evictTagsFor(call, tags) : evictTags(manager, tags),
    ),
  ];
}

function* evictTags(manager: TagManager, tags: readonly string[]): Steps<void> {
  yield* settle(manager.evictTags(tags));
}
