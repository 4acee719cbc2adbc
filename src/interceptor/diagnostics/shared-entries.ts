import type { CacheCore } from '../../cache/core';
import { storedKey, type Query } from '../../cache/read/query';
import { RecentMap } from '../../cache/recent-map';
import { describe } from '../../config/options';
import { isSuppressed, warnOnce } from '../../observe/warnings';
import { isCustom } from '../../stores/custom/custom-cache';
import type { Invocation } from '../evaluate/invocation';
import type { Operation } from '../method/operation';
import { differencesBetween, numberOf, ownStateOf, type OwnState } from './own-state';

/** A caller is known by its own state. A function is known by its identity too, as its closure cannot be read. */
interface Caller {
  readonly state: OwnState;
  readonly closure: number | undefined;
}

/** An entry's record counts as this many characters, besides its name. */
const RECORD_SIZE = 200;
const MOST_CHARACTERS = 1_000_000;

/** A caller's state is taken at its first call, before the method can have changed it. */
const callers = new WeakMap<Operation, WeakMap<object, Caller>>();
/** For each manager, the map has the caller that last asked for each of the recent entries. */
const lastCallers = new WeakMap<object, RecentMap<string, Caller>>();

/** This warns if a caller with other state has asked for one of the same entries. */
export function watchCaller(operation: Operation, invocation: Invocation, queries: readonly Query[]): void {
  const { method } = invocation;
  if (isSuppressed('shared-entry', method)) return;
  const caller = callerOf(operation, invocation);
  if (caller.state.size === 0 && !method.isFunction) return;
  operation.comparesCallers ||= caller.state.size > 0;
  for (const query of queries) {
    // A user's own cache may keep its callers apart, as by request.
    for (const core of query.caches.filter((each) => !isCustom(each))) {
      const last = exchange(core, `${method.label} ${query.variant}\n${storedKey(core, query)}`, caller);
      const problem = last && last !== caller && describeDifference(last, caller, operation, method.label, core);
      if (problem) warnOnce(core.faults, 'shared-entry', `${operation.place} ${problem}`, method.label);
    }
  }
}

function callerOf(operation: Operation, { method, instance }: Invocation): Caller {
  const known = callers.get(operation) ?? callers.set(operation, new WeakMap()).get(operation)!;
  let caller = known.get(instance);
  if (caller) return caller;
  const closure = method.isFunction ? numberOf(method.original) : undefined;
  known.set(instance, (caller = { state: ownStateOf(method, instance), closure }));
  return caller;
}

function exchange({ faults, name }: CacheCore, entry: string, caller: Caller): Caller | undefined {
  const map = lastCallers.get(faults) ?? lastCallers.set(faults, new RecentMap(MOST_CHARACTERS / 2)).get(faults)!;
  const key = `${name}::${entry}`;
  const last = map.get(key);
  if (last !== caller) map.set(key, caller, key.length + RECORD_SIZE);
  return last;
}

function describeDifference(one: Caller, other: Caller, operation: Operation, label: string, core: CacheCore) {
  const { name, settings } = core;
  const shares = `shares an entry of cache ${describe(name)}`;
  const onPurpose = `If they are meant to share it, add suppressWarnings: 'shared-entry'.`;
  if (one.closure !== other.closure) {
    const problem = `${shares} with another function of the same name, so each gets the other's results even if they close over different values`;
    return `${problem}. Make the function once, and pass what varies as an argument. ${onPurpose}`;
  }
  // A key or a partition that looks beyond the arguments may well have the part of an object that matters.
  const looksBeyond = !operation.keysFromArguments || !operation.fixedCaches || !!settings.partition;
  const differences = differencesBetween(one.state, other.state);
  const difference = differences.find(({ isWhole }) => !isWhole) ?? (looksBeyond ? undefined : differences[0]);
  if (!difference) return undefined;
  const { path, isWhole } = difference;
  const problem = `${shares} among instances that differ in ${path}, which the method reads but its key leaves out`;
  const part = isWhole ? 'the part of that object that matters, such as an id' : 'that value';
  const key = `({ target, args }) => ['${label}', ${path.replace('this', 'target')}${isWhole ? '.…' : ''}, ...args]`;
  const fix = `Give the cache a partition function that returns ${part}. Or give the method a key such as ${key}, and use the same key in its puts and evictions`;
  return `${problem}. ${fix}. ${onPurpose}`;
}
