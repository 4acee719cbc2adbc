import { LRUCache } from 'lru-cache';
import type { CacheCore } from '../../cache/core';
import { readerTemplate } from '../../keys';
import { shared } from '../../shared';
import { isCustom } from '../../stores/custom/custom-cache';
import type { CachedMethod } from './cached-method';
import { currentEra } from './defaults';
import { typeOf } from './metadata';
import type { Operation } from './operation';

/** A reader is a read operation that a write may concern. */
export interface Reader {
  readonly method: CachedMethod;
  readonly operation: Operation;
  /** The reader's keys are worked out as if it were called on this object. */
  readonly target: object;
}

/** A registry has this process's readers of the caches with one name. It keeps no instance alive. */
class Registry {
  /** These methods' options name the cache. */
  readonly defined: WeakRef<CachedMethod>[] = [];
  /** These default keys were read in a user's cache. Its entries may predate this process, so hits count too. */
  readonly templates = new Set<string>();
  private readonly generated = new WeakMap<object, Omit<Reader, 'operation'>[]>();

  /**
   * These readers have used the cache with a user's generator. A user's cache may come as a new object each time, and
   * ours do after they have been let go, so they are known by their manager.
   */
  seenIn(core: CacheCore): readonly Omit<Reader, 'operation'>[] {
    return this.generated.get(this.ownerOf(core)) ?? [];
  }

  noteSeen(core: CacheCore, reader: Omit<Reader, 'operation'>): void {
    const seen = this.seenIn(core);
    if (seen.some(({ method, target }) => method === reader.method && target === reader.target)) return;
    this.generated.set(this.ownerOf(core), [...seen, reader].slice(-MOST_READERS));
  }

  private ownerOf(core: CacheCore): object {
    return isCustom(core) ? this : core.faults;
  }
}

/** The methods that give tags are kept under this name, which no cache can have. */
const TAGGING = '::';

const NO_READERS = new Registry();

/** Classes, and names of caches, can be made without end. */
const MOST_READERS = 1000;
const MOST_NAMES = 100_000;

const registries = shared(
  'readers',
  new LRUCache({
    maxSize: MOST_NAMES,
    sizeCalculation: () => 1,
    memoMethod: (_cacheName: string) => new Registry(),
  }),
);
/** These methods' caches are not certain yet, as a class's decorator comes after those of its methods. */
const unsorted = shared<WeakRef<CachedMethod>[]>('unsorted readers', []);

/** The version rises whenever there is more to know. */
export const knowledge = shared('knowledge', { version: 0 });

/** `define` gives a method its prototype or class, and makes it known to writers. */
export function define(method: CachedMethod, holder: object): void {
  method.settleIn(holder);
  knowledge.version++;
  if (unsorted.push(new WeakRef(method)) > 10 * MOST_READERS) sort(5 * MOST_READERS);
}

export function readersOf({ name }: Pick<CacheCore, 'name'>): Registry {
  if (unsorted.length > 0) sort(unsorted.length);
  return registries.get(name) ?? NO_READERS;
}

function sort(count: number): void {
  for (const reference of unsorted.splice(0, count)) {
    const method = reference.deref();
    if (!method) continue;
    for (const name of [...method.namesRead(), ...(method.tagsGiven().length > 0 ? [TAGGING] : [])]) {
      const { defined } = registries.memo(name);
      if (defined.push(reference) > MOST_READERS) defined.shift();
    }
  }
}

type Wanted = (method: CachedMethod) => boolean;

/**
 * A method that has not been used since caching was set up anew, as between tests, is obsolete though still in memory.
 * One that was defined in the era `since`, or later, counts all the same.
 */
function isKnown(method: CachedMethod | undefined, since: number): method is CachedMethod {
  return !!method && (method.era === currentEra() || method.eraOfDefinition >= since);
}

/** The list has the readers that name this cache, in any manager. `wanted` spares planning those of no interest. */
export function definedReaders(core: CacheCore, wanted: Wanted = () => true, since = currentEra()): Reader[] {
  const readers: Reader[] = [];
  for (const reference of readersOf(core).defined) {
    const method = reference.deref();
    if (!isKnown(method, since) || !wanted(method)) continue;
    readers.push(...readersIn(method, method.holder!).filter(({ operation }) => operation.names.includes(core.name)));
  }
  return readers;
}

/** Fellow readers are the defined readers that use the very cache that `own` is on. */
export function fellowReaders(own: Operation, core: CacheCore, wanted?: Wanted, since?: number): Reader[] {
  return definedReaders(core, wanted, since).filter(({ operation: { fixedCaches, manager } }) =>
    fixedCaches ? fixedCaches.includes(core) : manager === own.manager,
  );
}

/** The list has the readers and the puts that give their entries tags, in any manager. */
export function taggingMethods(since: number): CachedMethod[] {
  const methods = readersOf({ name: TAGGING }).defined.map((reference) => reference.deref());
  return methods.filter((method) => isKnown(method, since));
}

/** A reader's mistakes are for its own calls to report. */
export function readersIn(method: CachedMethod, target: object): Reader[] {
  try {
    return method.currentPlan().reads.map((operation) => ({ method, operation, target }));
  } catch {
    return [];
  }
}

/** A noted reader lets this process's writers in other classes reach keys that the store cannot work out. */
export function noteReader(
  operation: Operation,
  { method, target: self, args }: Omit<Reader, 'operation'> & { readonly args: readonly unknown[] },
  caches: readonly CacheCore[],
): void {
  const target = typeof self === 'function' ? self : (typeOf(self)?.prototype as object | undefined);
  for (const core of caches) {
    if (!operation.generator) {
      if (isCustom(core)) registries.memo(core.name).templates.add(readerTemplate(method.keyName(self), args));
    } else if (target) registries.memo(core.name).noteSeen(core, { method, target });
  }
}
