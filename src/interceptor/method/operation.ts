import { hasFixedCaches } from '../../cache/base-manager';
import type { CacheCore } from '../../cache/core';
import { lifetimeOf, type Lifetime, type TtlLimit } from '../../cache/lifetime';
import { describe, hasMethods, mistake } from '../../config/options';
import type { Cache, CacheManager } from '../../contracts';
import { DefaultKeyGenerator, type KeyGenerator } from '../../keys';
import { coreOf, isCustom } from '../../stores/custom/custom-cache';
import { seesOnlyArguments, type CacheResolver, type Declaration, type Routing } from './declaration';
import type { Defaults } from './defaults';
import type { Formulas } from './formulas';

const NO_TYPES = {};
const WATCHED_READS = 1000;
const WATCHED_WRITES = 20;

/** An identity holds one class's variant for one operation. It is kept, as it takes far longer to find than a hit. */
export interface Identity {
  readonly type: object;
  /** The identity holds for as long as the registry has this version. */
  readonly version: number;
  readonly variant: string;
  readonly keyName: string;
}

/** An operation is a declaration, completed by its class's `@CacheConfig` and the process's defaults. */
export class Operation {
  readonly kind: Declaration['kind'];
  readonly isWrite: boolean;
  /** `generator` is the user's own. It is `undefined` with a `key`, and for default keys. */
  readonly generator: KeyGenerator | undefined;
  readonly manager: CacheManager | undefined;
  readonly types: Readonly<Record<string, unknown>>;
  readonly beans: Defaults['beans'];
  /** An operation is off if caching is switched off, or there is no manager. */
  readonly off: boolean;
  /** `fixedCaches` is set where the caches cannot differ between calls. */
  readonly fixedCaches: readonly CacheCore[] | undefined;
  /** An eviction of tags and nothing else needs no cache. */
  readonly tagsOnly: boolean;
  readonly hasDefaultKey: boolean = false;
  /** An operation registers if writers may need the registry to find its keys. */
  readonly registers: boolean = false;
  /** A write has its own key if it is about one: its `key`, or else that of its arguments. */
  readonly hasOwnKey: boolean;
  /** `keysFromArguments` is true if the keys can change only when the arguments do. */
  readonly keysFromArguments: boolean = true;
  /** `lifetime` is the operation's own TTL setting. */
  readonly lifetime: Lifetime | undefined;
  readonly names: readonly string[];
  /** `identity` is the last used of `identities`. `limits` keeps, for each cache, the limit on its entries' TTL. */
  identity: Identity | undefined;
  readonly identities = new WeakMap<object, Identity>();
  readonly limits = new WeakMap<CacheCore, TtlLimit | undefined>();
  /** The diagnostics look at this many more of the operation's calls. A mistake shows early, and later calls pay nothing. */
  callsToWatch: number;
  /** The diagnostics compare the instances that call this reader, so no hit may pass them by. */
  comparesCallers = false;
  private readonly resolver: CacheResolver | undefined;

  constructor(
    readonly declaration: Declaration,
    readonly formulas: Formulas,
    /** A place reads like `UserService.findById: @Cacheable`. */
    readonly place: string,
    config: Routing,
    defaults: Defaults,
  ) {
    const { kind, key, keys, keyStartsWith, keyGenerator, tags, ttl, allEntries } = declaration;
    const { cacheManager, cacheResolver } =
      declaration.cacheManager || declaration.cacheResolver ? declaration : config;
    this.kind = kind;
    this.isWrite = kind === 'put' || kind === 'evict';
    this.callsToWatch = this.isWrite ? WATCHED_WRITES : WATCHED_READS;
    this.names = declaration.cacheNames ?? config.cacheNames ?? [];
    this.types = defaults.types ?? NO_TYPES;
    this.beans = defaults.beans;
    this.tagsOnly = kind === 'evict' && !!tags && !(key || keys || keyStartsWith || keyGenerator || allEntries);
    this.hasOwnKey = !allEntries && !!(key ?? keyGenerator ?? !(this.tagsOnly || keys || keyStartsWith));
    this.lifetime = ttl && lifetimeOf('constant' in ttl ? (ttl.constant as number) : undefined);
    this.off =
      defaults.enabled === false || (!defaults.cacheManager && typeof (cacheResolver ?? cacheManager) !== 'object');
    if (this.off) {
      this.fixedCaches = [];
      return;
    }

    const generator =
      key || keys || kind === 'batch'
        ? undefined
        : (this.find('keyGenerator', keyGenerator ?? config.keyGenerator, defaults.keyGenerators) ??
          defaults.keyGenerator);
    if (generator?.generate !== DefaultKeyGenerator.prototype.generate) this.generator = generator;
    this.hasDefaultKey = !formulas.key && !this.generator && kind !== 'batch';

    this.keysFromArguments = !this.generator && [key, keys, keyStartsWith].every(seesOnlyArguments);

    const ownManager = cacheResolver ? undefined : this.find('cacheManager', cacheManager, defaults.cacheManagers);
    const needsCaches = !this.tagsOnly || this.names.length > 0;
    this.manager = ownManager ?? defaults.cacheManager;
    this.resolver =
      this.find('cacheResolver', cacheResolver, defaults.cacheResolvers) ??
      (ownManager || !needsCaches ? undefined : defaults.cacheResolver);
    this.registers = !!this.generator || this.hasDefaultKey;
    if (this.resolver) return;
    if (needsCaches && this.names.length === 0) {
      throw mistake(
        place,
        `names no cache. Give it cacheNames, or put @CacheConfig({ cacheNames }) on the class that declares the method.`,
      );
    }
    if (!hasFixedCaches(this.manager)) return;
    this.fixedCaches = this.coresOf(this.names);
    this.registers = !!this.generator;
  }

  cachesFor(target: object, methodName: string, args: readonly unknown[]): readonly CacheCore[] {
    if (this.fixedCaches) return this.fixedCaches;
    if (!this.resolver) return this.coresOf(this.names);
    const operation = this.kind === 'batch' ? 'cacheable' : this.kind;
    const resolved = this.resolver.resolveCaches({
      target,
      methodName,
      args,
      cacheNames: [...this.names],
      operation,
    });
    const caches: readonly unknown[] = Array.isArray(resolved) ? resolved : [resolved];
    if (caches.length === 0) throw mistake(this.place, 'cacheResolver returned no cache. It must return at least one.');
    return this.coresOf(caches);
  }

  private coresOf(caches: readonly unknown[]): CacheCore[] {
    const cores = [...new Set(caches.map((cache) => coreOf(this.toCache(cache))))];
    const unserved = (['tags', 'keyStartsWith'] as const).find((name) => this.declaration[name]);
    const custom = unserved && cores.find(isCustom);
    if (!custom) return cores;
    throw mistake(
      this.place,
      `${unserved} is not supported by the custom cache ${describe(custom.name)}. Remove the option, or use one of hotspring's managers.`,
    );
  }

  private toCache(given: unknown): Cache {
    const isName = typeof given === 'string';
    const cache = isName ? this.manager?.getCache(given) : given;
    if (hasMethods(cache, 'get', 'put', 'evict', 'clear')) return cache as Cache;
    if (isName && !cache) {
      const known = this.manager?.getCacheNames().join(', ') || 'none';
      throw mistake(
        this.place,
        `cacheNames has ${describe(given)}, which its manager does not know. The manager has: ${known}.`,
      );
    }
    throw mistake(
      this.place,
      `${isName ? 'cacheManager' : 'cacheResolver'} returned ${describe(cache)}. It must synchronously return a cache, with get, put, evict and clear.`,
    );
  }

  private find<T>(option: string, given: T | string | undefined, named?: ReadonlyMap<string, T>): T | undefined {
    if (typeof given !== 'string') return given;
    const found = named?.get(given);
    if (found) return found;
    const known = [...(named?.keys() ?? [])].join(', ') || 'none';
    throw mistake(
      this.place,
      `${option} ${describe(given)} is unknown. Add it to @EnableCaching({ ${option}s }), which has: ${known}.`,
    );
  }
}
