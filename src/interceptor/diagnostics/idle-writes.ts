import type { CacheCore } from '../../cache/core';
import { describe } from '../../config/options';
import { idOf, reachOfArguments, withoutSignals } from '../../keys';
import { isObject } from '../../objects';
import { warnOnce } from '../../observe/warnings';
import { evaluate, KEY } from '../evaluate/evaluate';
import { invocationOf, type Invocation } from '../evaluate/invocation';
import { mayTake } from '../method/arguments';
import type { CachedMethod } from '../method/cached-method';
import type { Operation } from '../method/operation';
import { fellowReaders, type Reader } from '../method/registry';

// The functions here warn of writes that reach nothing this process's readers would store. Each write is checked once.

const checked = new WeakSet<Operation>();

function readersOnce(operation: Operation, core: CacheCore): Reader[] {
  if (checked.has(operation)) return [];
  const readers = fellowReaders(operation, core);
  if (readers.length > 0 && core === (operation.fixedCaches?.at(-1) ?? core)) checked.add(operation);
  return readers;
}

export function warnOfIdlePrefix(write: Operation, { method }: Invocation, core: CacheCore, prefix: string): void {
  const readers = prefix === '' ? [] : readersOnce(write, core);
  const namesMethod = ({ method }: Reader) => prefix.includes(`.${method.name}`) || method.label.startsWith(prefix);
  if (readers.length === 0 || !readers.every(({ operation }) => operation.hasDefaultKey)) return;
  if (readers.some(namesMethod) || prefix.endsWith('.') || core.direct.isUsed) return;
  const { label } = readers[0]!.method;
  const problem = `keyStartsWith matches no entry of ${label}, whose default keys start with "${label}:"`;
  const fix = `Give the reader a key that starts in the same way, or give both tags`;
  warnOnce(method, 'idle-prefix', `${write.place} ${problem}. ${fix}.`);
}

/** The write has stored under these `keys`, or else evicted them. */
export function warnOfIdleWrite(write: Operation, invocation: Invocation, core: CacheCore, keys: readonly string[]) {
  if (!write.hasDefaultKey || write.formulas.keys) return;
  const readers = readersOnce(write, core);
  if (readers.length === 0 || readers.some((reader) => mayReach(invocation, reader, keys))) return;
  const { method, operation } = readers[0]!;
  const does = write.kind === 'put' ? 'stores its value where no reader looks' : 'reaches no entry';
  const problem = `has no key, and so ${does}: ${method.label} reads cache ${describe(core.name)} with ${keyOf(operation)}`;
  const fix = `Give it a key that comes to the same${write.kind === 'put' ? '' : ', or allEntries'}`;
  warnOnce(invocation.method, 'idle-write', `${write.place} ${problem}. ${fix}.`);
}

function keyOf({ hasDefaultKey, declaration: { key } }: Operation): string {
  if (hasDefaultKey) return 'other arguments as its key';
  return key && 'source' in key ? `the key ${describe(key.source)}` : 'a key of its own';
}

function mayReach(writer: Invocation, { method, operation, target }: Reader, keys: readonly string[]): boolean {
  if (operation.generator) return true;
  if (takesPartOf(method, writer)) return false;
  if (!operation.hasDefaultKey)
    return keys.includes(evaluate(operation, invocationOf(method, target, writer.args), KEY).key!);
  const count = withoutSignals(writer.args).findLastIndex((arg) => arg !== undefined) + 1;
  // Any parameter may be optional, but an id hardly is.
  return mayTake(method, count) && (count > 0 || !/^id$|Id$/.test(firstParameter(method)));
}

/** The reader may take the id of what the writer takes whole. */
function takesPartOf(reader: CachedMethod, { method: writer, args: [arg] }: Invocation): boolean {
  const name = firstParameter(reader);
  // An ObjectId has an `id` too.
  if (name === '' || name === firstParameter(writer) || !isObject(arg) || idOf(arg)) return false;
  return name in arg || (/Id$/.test(name) && 'id' in arg);
}

const firstParameter = (method: CachedMethod) => method.parameters()?.names[0] ?? '';

/** A default-keyed read may have had to load, though a value was put for its arguments. */
export function warnOfIdleWarmUp(read: Operation, { method, args }: Invocation, core: CacheCore): void {
  const { puts, isRead } = core.direct;
  if (isRead || puts.size === 0 || !reachOfArguments(args).some((texts) => puts.has(texts.join()))) return;
  if (!fellowReaders(read, core).every(({ operation }) => operation.hasDefaultKey)) return;
  const problem = `does not see what put or putAll stored in cache ${describe(core.name)}, as its default keys start with "${method.label}:"`;
  const fix = `Give it a key such as '#id', or warm the cache up by calling it`;
  warnOnce(method, 'idle-warm-up', `${read.place} ${problem}. ${fix}.`);
}
