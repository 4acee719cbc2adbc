import type { Settings } from '../config/settings';
import type { CacheErrorContext } from '../observe/events';
import type { Faults } from '../observe/faults';
import { newCounters } from '../observe/statistics';
import { SerializingCodec, type Codec } from './codec';
import { decodedValuesOf } from './decoded-values';
import type { Announcements } from './freshness/announcements';
import { markedId } from './ids';
import { lifetimeOf, markOf, OWN_TTL, type Lifetime } from './lifetime';
import { Limiter } from './load/limiter';
import { Loads } from './load/loads';
import { NO_TAGS, type Content, type Dependency, type Store } from './store';

/** A source is the method behind a call. */
export interface Source {
  /** The label has the class that declares the method, as in `UserService.findById`. */
  readonly label: string;
  /** A direct source is a method of the cache itself, such as `getOrLoad`. */
  readonly direct?: boolean;
}

/** Terms are what a decorator or a direct call says about one value. */
export interface Terms {
  readonly ttl?: number | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly absent?: boolean;
  readonly variant?: string | undefined;
  readonly dependencies?: readonly Dependency[] | undefined;
  /** `ttl` comes from this setting of the reader. */
  readonly lifetime?: Lifetime | undefined;
}

/** These managers have entries with tags that no decorator shows. */
export const taggedByHand = new WeakSet<object>();

/** The use of a cache's own methods tells a write that does nothing from one that those methods will read. */
class DirectUse {
  isRead = false;
  /** Only the first keys that were put are kept. */
  readonly puts = new Set<string>();

  get isUsed(): boolean {
    return this.isRead || this.puts.size > 0;
  }

  notePut(key: string): void {
    if (this.puts.size < 1000) this.puts.add(key);
  }
}

/** A core holds one cache's parts, and its rules for what may be stored. */
export class CacheCore {
  counters = newCounters();
  readonly loads = new Loads();
  readonly limiter: Limiter | undefined;
  readonly hasTimeout: boolean;
  readonly lifetime: Lifetime;
  /** A guarded cache needs more than a plain read of its store. */
  readonly isGuarded: boolean;
  readonly verifies: boolean;
  /** The cache shares its manager's announcements, if its writes announce themselves. */
  announcements: Announcements | undefined;
  readonly direct = new DirectUse();
  /** The cache's loads may come to have tags that no option shows, by `trackQueries` or `addCacheTags`. */
  collectsTags: boolean;
  /** `hasAsyncWriter` turns true once a method that returns a promise has written here. */
  hasAsyncWriter = false;

  constructor(
    readonly name: string,
    readonly settings: Settings,
    readonly store: Store,
    readonly faults: Faults,
    /** Every read of a remote cache may be asynchronous. */
    readonly remote: boolean,
    readonly codec: Codec = new SerializingCodec(name, settings, decodedValuesOf(faults)),
  ) {
    if (settings.maxConcurrentLoads !== Infinity) this.limiter = new Limiter(name, settings);
    this.lifetime = lifetimeOf(typeof settings.ttl === 'number' ? settings.ttl : undefined);
    this.isGuarded = settings.strict || settings.trackNested;
    this.collectsTags = settings.trackQueries;
    this.verifies = settings.verify.rate > 0;
    this.hasTimeout = Math.min(settings.softTimeout, settings.hardTimeout) !== Infinity;
  }

  /** A sibling is another cache of the same manager. */
  sibling(name: string): CacheCore | undefined {
    return (this.faults.manager?.getCache(name) as { core?: CacheCore } | undefined)?.core;
  }

  /** The result is how long a value lives, and is zero or less if the value is not to be stored. */
  ttlOf(key: string, value: unknown, terms: Terms): number {
    const { ttl, nullTtl, cacheNullValues, ttlJitter } = this.settings;
    const isNull = value === null || value === undefined;
    if ((isNull && !cacheNullValues) || this.store.keepsNothing) return 0;
    if (terms.ttl !== undefined && terms.ttl <= 0) return 0;
    const full =
      (isNull ? nullTtl : undefined) ?? terms.ttl ?? (typeof ttl === 'number' ? ttl : ttl({ key, result: value }));
    return ttlJitter > 0 && full > 0 ? Math.ceil(full * (1 - ttlJitter * Math.random())) : full;
  }

  /** `contentOf` throws a fault if the payload is too large. */
  contentOf(payload: unknown, ttl: number, terms: Terms, isPut: boolean): Content {
    const fault = this.codec.tooLarge(payload);
    if (fault) throw fault;
    const grace =
      ttl === Infinity ? 0 : Math.max(this.settings.staleWhileRevalidate, this.settings.staleIfError.duration);
    const { tags = NO_TAGS, absent = false, variant = '' } = terms;
    const mark = markOf(terms.lifetime ?? (terms.ttl === undefined ? this.lifetime : OWN_TTL), isPut);
    const dependencies = this.settings.trackNested ? (terms.dependencies ?? []) : terms.dependencies;
    return { payload, ttl, grace, tags, absent, variant, dependencies, id: markedId(mark) };
  }

  /** Every event about this cache carries these fields. */
  subject(key: string | undefined, source: Source | undefined, duration: number) {
    const method = source?.direct ? undefined : source?.label;
    return { manager: this.faults.manager, cacheName: this.name, key, method, duration };
  }

  /** `report` throws what the user's handler throws. */
  report(error: unknown, operation: CacheErrorContext['operation'], key?: string): void {
    this.counters.errors++;
    this.faults.report(error, { operation, cacheName: this.name, key });
  }

  /** `reportInBackground` is for a problem with a load that makes no call fail. */
  reportInBackground(error: unknown, key: string): void {
    this.counters.errors++;
    this.faults.reportInBackground(error, { operation: 'load', cacheName: this.name, key });
  }
}
