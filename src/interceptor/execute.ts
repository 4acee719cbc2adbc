import type { Steps } from '../cache/steps';
import type { Call } from './call';
import { planEviction, tagManagersOf } from './evictions';
import type { Operation } from './operation';
import { beginPuts, planPut } from './puts';
import { isReading, keyToRead, Reading } from './reading';
import { Reads } from './reads';
import { Task } from './task';

/** Runs a call's operations in Spring's order, whatever order they were written in. */
export function* execute(call: Call, operations: readonly Operation[]): Steps<unknown> {
  const tasks = operations.map((operation) => Task.begin(call, operation));
  const ofKind = (kind: Operation['kind']) => tasks.filter((task) => task.operation.kind === kind);
  const evictions = ofKind('evict').map((task) => ({ task, managers: tagManagersOf(task) }));

  for (const { task, managers } of evictions) {
    if (task.operation.declaration.beforeInvocation) yield* planEviction(task, managers) ?? [];
  }

  const readings = ofKind('cacheable').flatMap((task) => {
    const key = isReading(task) ? keyToRead(task) : undefined;
    return key === undefined ? [] : [new Reading(task, key)];
  });
  const reads = new Reads(call, readings);
  if (!(yield* reads.look())) return null;

  // A put makes the method run even on a hit, unless the arguments alone rule it out.
  const mayApply = (task: Task) => readings.length === 0 || task.ifKnown(() => task.applies()) !== false;
  const puts = yield* beginPuts(ofKind('put').filter(mayApply));
  const result = yield* reads.value(puts.length > 0);

  const later = evictions.filter(({ task }) => !task.operation.declaration.beforeInvocation);
  yield* writeAll([
    ...puts.map((begun) => (mistakes: unknown[]) => planPut(begun, result, mistakes)),
    ...later.map(
      ({ task, managers }) =>
        () =>
          planEviction(task.withResult(result), managers),
    ),
  ]);
  return result;
}

/** The method has done its work by now, so a mistake in one write's options must not keep the others from the cache. */
function* writeAll(plans: readonly ((mistakes: unknown[]) => Steps<void> | undefined)[]): Steps<void> {
  const mistakes: unknown[] = [];
  for (const plan of plans) {
    let steps: Steps<void> | undefined;
    try {
      steps = plan(mistakes);
    } catch (error) {
      mistakes.push(error);
    }
    if (steps) yield* steps;
  }
  if (mistakes.length > 0) throw mistakes[0];
}
