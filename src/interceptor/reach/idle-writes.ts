import type { CacheCore } from '../../cache/core';
import { describe } from '../../config/options';
import { idOf, reachOfArguments, withoutSignals } from '../../keys';
import { warnOnce } from '../../observe/warnings';
import { isObject } from '../call';
import type { CachedMethod } from '../method/cached-method';
import type { Operation } from '../method/operation';
import type { Task } from '../task';
import { attempt, imagine, takes } from './readers';
import { fellowReaders, type Reader } from './registry';

// Warnings of writes that reach nothing which this process's readers would store. Each is judged once.

const judged = new WeakSet<Operation>();

function readersOnce(task: Task, core: CacheCore): Reader[] {
  if (judged.has(task.operation)) return [];
  const readers = fellowReaders(task, core);
  if (readers.length > 0 && core === task.caches.at(-1)) judged.add(task.operation);
  return readers;
}

export function warnOfIdlePrefix(task: Task, core: CacheCore, prefix: string): void {
  const readers = prefix === '' ? [] : readersOnce(task, core);
  const namesMethod = ({ method }: Reader) => prefix.includes(`.${method.name}`) || method.label.startsWith(prefix);
  if (readers.length === 0 || !readers.every(({ operation }) => operation.hasDefaultKey)) return;
  if (readers.some(namesMethod) || prefix.endsWith('.') || core.direct.isUsed) return;
  const { label } = readers[0]!.method;
  const problem = `keyStartsWith matches no entry of ${label}, whose default keys start with "${label}:"`;
  const fix = `Give the reader a key that starts in the same way, or give both tags`;
  warnOnce(task.call.source, 'idle-prefix', `${task.operation.place} ${problem}. ${fix}.`);
}

/** For a write with no key of its own, which has stored under these `keys`, or else evicted them. */
export function warnOfIdleWrite(task: Task, core: CacheCore, keys: readonly string[]): void {
  if (!task.operation.hasDefaultKey || task.operation.formulas.keys) return;
  const readers = readersOnce(task, core);
  if (readers.length === 0 || readers.some((reader) => mayReach(task, reader, core, keys))) return;
  const { method, operation } = readers[0]!;
  const does = task.operation.kind === 'put' ? 'stores its value where no reader looks' : 'reaches no entry';
  const problem = `has no key, and so ${does}: ${method.label} reads cache ${describe(core.name)} with ${keyOf(operation)}`;
  const fix = `Give it a key that comes to the same${task.operation.kind === 'put' ? '' : ', or allEntries'}`;
  warnOnce(task.call.source, 'idle-write', `${task.operation.place} ${problem}. ${fix}.`);
}

function keyOf({ hasDefaultKey, declaration: { key } }: Operation): string {
  if (hasDefaultKey) return 'other arguments as its key';
  return key && 'source' in key ? `the key ${describe(key.source)}` : 'a key of its own';
}

function mayReach(task: Task, reader: Reader, core: CacheCore, keys: readonly string[]): boolean {
  if (reader.operation.generator) return true;
  if (takesPartOf(reader, task)) return false;
  if (!reader.operation.hasDefaultKey)
    return keys.includes(attempt(() => imagine(reader, core, task.args)?.readKey())!);
  const count = withoutSignals(task.args).findLastIndex((arg) => arg !== undefined) + 1;
  // Any parameter may be optional, but an id hardly is.
  return takes(reader, count, /^id$|Id$/.test(firstParameter(reader.method)) ? 1 : 0);
}

/** Whether the reader takes the id of what the writer takes whole. */
function takesPartOf({ method }: Reader, { call, args: [arg] }: Task): boolean {
  const name = firstParameter(method);
  // An ObjectId has an `id` too.
  if (name === '' || name === firstParameter(call.source) || !isObject(arg) || idOf(arg)) return false;
  return name in arg || (/Id$/.test(name) && 'id' in arg);
}

const firstParameter = (method: CachedMethod) => method.parameters()?.names[0] ?? '';

/** For a default-keyed read that has had to load, though a value was put for its arguments. */
export function warnOfIdleWarmUp(read: Task, core: CacheCore): void {
  const { puts, isRead } = core.direct;
  if (isRead || puts.size === 0 || !reachOfArguments(read.args).some((texts) => puts.has(texts.join()))) return;
  if (!fellowReaders(read, core).every(({ operation }) => operation.hasDefaultKey)) return;
  const problem = `does not see what put or putAll stored in cache ${describe(core.name)}, as its default keys start with "${read.call.source.label}:"`;
  const fix = `Give it a key such as '#id', or warm the cache up by calling it`;
  warnOnce(read.call.source, 'idle-warm-up', `${read.operation.place} ${problem}. ${fix}.`);
}
