import type { CacheCore } from '../../cache/core';
import type { Change } from '../../cache/store';
import { reachedKeys } from '../../keys';
import { isCustom } from '../../stores/custom/custom-cache';
import { methodsOf, type CachedMethod } from '../method/cached-method';
import { hasDefaults, sameCalls } from '../arguments/declared';
import { Call } from '../call';
import { typeOf } from '../method/metadata';
import { Task } from '../task';
import { definedReaders, readersIn, readersOf, type Reader } from './registry';
import type { Subject } from './subjects';

/** A reader's options were not written for a writer's arguments, and its mistakes are for its own calls to report. */
export function attempt<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch {
    return undefined;
  }
}

/** The readers of a writer's own class. */
export function readersBeside({ target }: Call): Reader[] {
  return methodsOf(target).flatMap((method) => readersIn(method, target));
}

/** The eviction of these subjects, and of all that readers may hold for them. */
export function changeFor(beside: readonly Reader[], core: CacheCore, subjects: readonly Subject[]): Change {
  const optional = [...beside.filter(({ method }) => hasDefaults(method)), ...definedReaders(core, hasDefaults)];
  const keys = subjects.flatMap((subject) => [
    subject.key,
    ...subject.aliases,
    ...generatedKeys(beside, core, subject),
    ...optional.flatMap((reader) => keysWithDefaults(reader, core, subject)),
  ]);
  return { keys: [...new Set(keys)], reach: subjects.flatMap(({ reach }) => reach), puts: [] };
}

/** A reader's keys for the calls that leave out, or spell out, what its parameters' default values give. */
function keysWithDefaults({ method, operation, target }: Reader, core: CacheCore, subject: Subject): string[] {
  if (operation.fixedCaches && !operation.names.includes(core.name)) return [];
  const keyFor = (args: readonly unknown[]) =>
    attempt(() => new Task(new Call(method, target, target, [...args]), operation, [], args).readKey());
  // A key such as "1:en" does not show its parts, but the reader may make it of the same arguments.
  const { askedAs, madeFrom, key } = subject;
  const alike = madeFrom && operation.formulas.key && keyFor(madeFrom) === key ? [madeFrom] : [];
  const calls = [...askedAs, ...alike].flatMap(spellings).flatMap((args) => sameCalls(method, args));
  return calls.flatMap((args) => keyFor(args) ?? []);
}

/** The keys under which readers may hold the subject, where the store cannot work them out. */
function generatedKeys(beside: readonly Reader[], core: CacheCore, subject: Subject): string[] {
  const ownType = beside[0] && typeOf(beside[0].target);
  const registry = readersOf(core);
  const others = registry
    .seenIn(core)
    .filter(({ method, target }) => typeOf(target) !== ownType || !beside.some((reader) => reader.method === method));
  const readers = [...beside, ...others.flatMap(({ method, target }) => readersIn(method, target))];
  // A store knows its default-keyed readers, but a user's cache cannot remember them from one process to the next.
  const asked = readers.filter(({ operation }) => operation.generator ?? (operation.hasDefaultKey && isCustom(core)));
  const keys = [...registry.templates].flatMap((template) => reachedKeys(template, subject.reach));
  for (const args of asked.length > 0 ? subject.askedAs.flatMap(spellings) : []) {
    for (const reader of asked) {
      const key = takes(reader, args.length, 0) ? attempt(() => imagine(reader, core, args)?.readKey()) : undefined;
      if (key !== undefined) keys.push(key);
    }
  }
  return keys;
}

/** The class's reads that a put's value may answer. */
export function readsOf(readers: readonly Reader[], core: CacheCore, subject: Subject): Task[] {
  return readers
    .filter(({ method, target }) => !method.isOverriddenIn(target))
    .flatMap((reader) =>
      subject.askedAs
        .filter((args) => takes(reader, args.length, reader.method.original.length))
        .flatMap((args) => imagine(reader, core, args) ?? []),
    );
}

/**
 * Whether another reader may be the one that a put is meant for, as `find(id, withPosts?)` is beside `isAdmin(id)`.
 * Nothing shows that its further parameters are optional, so the names of those before them have to decide.
 */
export function hasRival({ call, args }: Task, readers: readonly Reader[], core: CacheCore): boolean {
  const namesIn = (method: CachedMethod) => method.parameters()?.names.slice(0, args.length).join();
  const names = namesIn(call.source);
  return readers.some(
    (reader) =>
      reader.method.original.length > args.length &&
      reader.method !== call.source &&
      args.length > 0 &&
      namesIn(reader.method) === names &&
      imagine(reader, core, args),
  );
}

export function takes({ method }: Reader, count: number, least: number): boolean {
  // An optional parameter looks like any other once compiled, until a call leaves it out.
  if (count < 32 && method.arities & (1 << count)) return true;
  const parameters = method.parameters();
  const most = !parameters || parameters.rest || parameters.incomplete ? Infinity : parameters.names.length;
  return count >= least && count <= most;
}

/** The reader as if it were called with these arguments, if it would then read this cache. */
export function imagine({ method, operation, target }: Reader, core: CacheCore, args: readonly unknown[]) {
  const caches = attempt(() => operation.cachesFor(target, method.name, args));
  const isSame = (other: CacheCore) =>
    other === core || (isCustom(other) && isCustom(core) && other.name === core.name);
  if (!caches?.some(isSame)) return undefined;
  return new Task(new Call(method, target, target, [...args]), operation, caches, args);
}

/** The arguments, and the same with numbers as text or text as numbers: `'1'` from a route must reach `find(1)`. */
export function spellings(args: readonly unknown[]): (readonly unknown[])[] {
  const asText = args.map((arg) => (typeof arg === 'number' ? `${arg}` : arg));
  const asNumbers = args.map((arg) => (typeof arg === 'string' && `${Number(arg)}` === arg ? Number(arg) : arg));
  return [args, ...[asText, asNumbers].filter((other) => other.some((arg, index) => arg !== args[index]))];
}
