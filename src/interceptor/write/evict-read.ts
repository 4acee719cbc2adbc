import type { Steps } from '../../cache/steps';
import { applyAll, clear, write } from '../../cache/write/writes';
import { withoutSignals } from '../../keys';
import { withoutExtras } from '../arguments/declared';
import { warnIfUnkeyed } from '../arguments/unkeyed';
import { Call } from '../call';
import type { CachedMethod } from '../method/cached-method';
import { attempt, changeFor, readersBeside, spellings } from '../reach/readers';
import { Task } from '../task';

/** Evicts the entries that a reader has for these arguments. */
export function* evictRead(method: CachedMethod, target: object, given: unknown[]): Steps<void> {
  const args = withoutExtras(method, given);
  const call = new Call(method, target, target, args);
  const steps = method.currentPlan().reads.flatMap((operation) => {
    const task = new Task(call, operation);
    let key: string | undefined;
    try {
      key = task.readKey();
    } catch (error) {
      if (!warnIfUnkeyed(task, error, 'write')) throw error;
      return task.caches.map((core) => clear(core, call));
    }
    if (key === undefined) return [];
    const aliases = alikeCalls(method, args).flatMap(
      (other) => attempt(() => task.withArguments(other).readKey()) ?? [],
    );
    const subject = { key, aliases, reach: [], askedAs: [withoutSignals(args)] };
    return task.caches.map((core) => write(core, call, changeFor(readersBeside(call), core, [subject]), 1));
  });
  const errors: unknown[] = [];
  yield* applyAll(steps, errors);
  if (errors.length > 0) throw errors[0];
}

/** With numbers as text or text as numbers, and with optional arguments left out or passed as `undefined`. */
function alikeCalls(method: CachedMethod, args: readonly unknown[]): (readonly unknown[])[] {
  const least = args.findLastIndex((arg) => arg !== undefined) + 1;
  const most = Math.max(args.length, method.original.length, method.signature()?.defaults.length ?? 0);
  const ofLength = (length: number) => Array.from({ length }, (_, at) => args[at]);
  return Array.from({ length: most - least + 1 }, (_, more) => ofLength(least + more)).flatMap(spellings);
}
