import type { CacheManager } from '../../contracts';
import type { KeyGenerator } from '../../keys';
import { setErrorHandler, type CacheErrorHandler } from '../../observe/faults';
import { suppressEverywhere, warn } from '../../observe/warnings';
import { shared } from '../../shared';
import type { CacheResolver } from './declaration';

/** The defaults are what `@EnableCaching` gave. Plans are made for one such object, and again when it is replaced. */
export interface Defaults {
  readonly cacheManager?: CacheManager;
  readonly cacheManagers?: ReadonlyMap<string, CacheManager>;
  readonly keyGenerator?: KeyGenerator;
  readonly keyGenerators?: ReadonlyMap<string, KeyGenerator>;
  readonly cacheResolver?: CacheResolver;
  readonly cacheResolvers?: ReadonlyMap<string, CacheResolver>;
  readonly errorHandler?: CacheErrorHandler;
  readonly enabled?: boolean;
  readonly types?: Readonly<Record<string, unknown>>;
  readonly beans?: Readonly<Record<string, unknown>>;
  readonly suppressWarnings?: readonly string[];
}

const state = shared<{ current: Defaults; era: number; warned: boolean }>('defaults', {
  current: {},
  era: 0,
  warned: false,
});

export function currentDefaults(): Defaults {
  return state.current;
}

/** The era counts the times that caching has been closed or set up anew. */
export function currentEra(): number {
  return state.era;
}

export function setDefaults(defaults: Defaults): void {
  if (state.current.cacheManager) state.era++;
  state.current = defaults;
  state.warned = false;
  setErrorHandler(defaults.errorHandler);
  suppressEverywhere(defaults.suppressWarnings ?? []);
}

export function warnOfNoManager(label: string): void {
  if (state.warned) return;
  state.warned = true;
  warn(
    'not-enabled',
    `${label} runs uncached, as caching is not enabled. Put @EnableCaching() on a class or call enableCaching(), or give the decorator a cacheManager.`,
  );
}
