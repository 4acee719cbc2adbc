import { callback, checkOptions, describe, flag, hasMethods, record, type Check } from '../config/options';
import type { CacheManager } from '../contracts';
import type { CacheResolver } from '../interceptor/method/declaration';
import { currentDefaults, setDefaults } from '../interceptor/method/defaults';
import type { KeyGenerator } from '../keys';
import type { CacheErrorHandler } from '../observe/faults';
import { shared } from '../shared';
import { MemoryCacheManager } from '../stores/memory/memory-cache-manager';
import { cacheManager, cacheResolver, keyGenerator, warningCodes } from './checks';
import type { CacheClassDecorator } from './options';
import { decorator } from './site';

/** `@EnableCaching` and `enableCaching` take these defaults for the process. */
export interface CachingOptions {
  /** This manager serves every operation that names none. The default is a new `MemoryCacheManager`. */
  cacheManager?: CacheManager;
  /** Decorators can choose these managers by name. */
  cacheManagers?: Readonly<Record<string, CacheManager>>;
  /**
   * This generator makes the key of every operation that has neither `key` nor `keyGenerator`. By default a key is made
   * of the class, the method and the arguments.
   */
  keyGenerator?: KeyGenerator | KeyGenerator['generate'];
  /** Decorators can choose these generators by name. */
  keyGenerators?: Readonly<Record<string, KeyGenerator | KeyGenerator['generate']>>;
  /** This resolver chooses the caches of every operation that names neither a manager nor a resolver. */
  cacheResolver?: CacheResolver | CacheResolver['resolveCaches'];
  /** Decorators can choose these resolvers by name. */
  cacheResolvers?: Readonly<Record<string, CacheResolver | CacheResolver['resolveCaches']>>;
  /** The handler hears of every fault of a cache. The default one warns once for each kind of fault. */
  errorHandler?: CacheErrorHandler;
  /** With `false`, every method runs uncached. The default is `true`. */
  enabled?: boolean;
  /** Expressions reach these helpers as `T(name)`. */
  types?: Readonly<Record<string, unknown>>;
  /** Expressions reach these objects as `@name`. Each is read on use, so it may be a getter. */
  beans?: Readonly<Record<string, unknown>>;
  /** The warnings with these codes, such as `'idle-write'`, are not given. An operation takes this option too. */
  suppressWarnings?: string | readonly string[];
}

/** `enableCaching` returns this handle. */
export interface CachingHandle {
  /** `close` closes the managers that were given, and unsets the defaults unless others have replaced them. */
  close(): Promise<void>;
}

function byName<T>(check: Check<T>): Check<Map<string, T>> {
  return (value, place) =>
    new Map(Object.entries(record(value, place)).map(([name, it]) => [name, check(it, `${place}[${describe(name)}]`)]));
}

export const CACHING_CHECKS = {
  cacheManager,
  cacheManagers: byName(cacheManager),
  keyGenerator,
  keyGenerators: byName(keyGenerator),
  cacheResolver,
  cacheResolvers: byName(cacheResolver),
  errorHandler: callback<CacheErrorHandler>(),
  enabled: flag,
  types: record,
  beans: record,
  suppressWarnings: warningCodes,
};

/** While the test kit is on, the options that it was given take the place of a Nest application's. */
export const testOptions = shared<{ given: CachingOptions | undefined }>('test options', { given: undefined });

/** `enableCaching` turns caching on and sets the process's defaults, in place of any earlier ones. */
export function enableCaching(options: CachingOptions = {}): CachingHandle {
  return enable(options, 'enableCaching');
}

/** `@EnableCaching` does what `enableCaching` does, as a decorator on any one class. */
export function EnableCaching(options?: CachingOptions): CacheClassDecorator;
export function EnableCaching(...args: unknown[]) {
  const [options = {}] = args;
  return decorator('@EnableCaching', args, { onClass: (type) => void enable(options, `${type.name}: @EnableCaching`) });
}

/** `enable` does the work of `enableCaching`, and names `place` in its errors. */
export function enable(options: unknown, place: string): CachingHandle {
  const given = checkOptions(options, CACHING_CHECKS, place);
  const defaults = { ...given, cacheManager: given.cacheManager ?? new MemoryCacheManager() };
  setDefaults(defaults);

  const close = async () => {
    const managers = new Set([defaults.cacheManager, ...(defaults.cacheManagers?.values() ?? [])]);
    const closable = [...managers].filter((manager) => hasMethods(manager, 'close')) as unknown as CachingHandle[];
    // The errorHandler stays until the end, to hear of evictions that could not be delivered.
    const outcomes = await Promise.allSettled(closable.map(async (manager) => manager.close()));
    if (currentDefaults() === defaults) setDefaults({});
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  };
  let closing: Promise<void> | undefined;
  return { close: () => (closing ??= close()) };
}
