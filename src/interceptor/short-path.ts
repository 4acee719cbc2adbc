import { Miss, type Engine } from '../cache/engine';
import { isThenable, run, type Steps } from '../cache/steps';
import type { Slot } from '../cache/store';
import { Reading } from './reading';
import { Reads } from './reads';
import type { Task } from './task';

/**
 * The usual call: one `@Cacheable` on one cache, with no scope and nobody listening. A hit costs a key and a read.
 * Anything else goes on as `execute` would.
 */
export function readOne(task: Task): unknown {
  const key = task.applies() ? task.readKey() : undefined;
  if (key === undefined) return task.call.invoke();
  const engine = task.caches[0]!;
  let slot;
  try {
    slot = engine.store.read(key);
  } catch (error) {
    return run(afterMiss(task, key, engine.missAfter(error, key)));
  }
  if (!isThenable(slot)) return answer(task, engine, key, slot);
  return slot.then(
    (read) => answer(task, engine, key, read),
    (error) => run(afterMiss(task, key, engine.missAfter(error, key))),
  );
}

function answer(task: Task, engine: Engine, key: string, slot: Slot): unknown {
  const value = engine.open(key, slot, false);
  if (value instanceof Miss) return run(afterMiss(task, key, value));
  engine.countHit(slot);
  return value;
}

function* afterMiss(task: Task, key: string, miss: Miss): Steps<unknown> {
  const reads = new Reads(task.call, [new Reading(task, key)]);
  return (yield* reads.look(miss)) ? yield* reads.value(false) : null;
}
