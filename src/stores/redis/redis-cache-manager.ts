import type { Redis, RedisOptions } from 'ioredis';
import { BaseCacheManager } from '../../cache/base-manager';
import type { CacheHealth } from '../../cache/contracts';
import { Announcements, type Announcement } from '../../cache/freshness/announcements';
import { noteLocalTier } from '../../cache/load/execution';
import type { CoreCache } from '../../cache/managed-cache';
import { promised, run, type Steps } from '../../cache/steps';
import type { Store } from '../../cache/store';
import { within } from '../../cache/timers';
import { duration, type Duration } from '../../config/duration';
import { callback, checkOptions, flag, mistake, text, type Check } from '../../config/options';
import type { Settings } from '../../config/settings';
import { MANAGER_CHECKS, SettingsTable, type CacheManagerOptions } from '../../config/settings-table';
import type { MaybePromise } from '../../contracts';
import { Backend } from './backend';
import { chunks } from './commands/commands';
import { askBeforeConnecting, type Credentials } from './target/credentials';
import { target, type RedisClient } from './target/target';
import { RedisLocks } from './redis-locks';
import { RedisStore } from './store/redis-store';

/** These are the options of {@link RedisCacheManager}. */
export interface RedisCacheManagerOptions<Client = Redis> extends CacheManagerOptions {
  /**
   * This is a URL, ioredis options, or your own `Redis` or `Cluster`, which is left as it is. The default is
   * `localhost:6379`.
   */
  redis?: string | RedisOptions | RedisClient<Client>;
  /** This goes before every key, after the client's own `keyPrefix`. By default there is none. */
  keyPrefix?: string;
  /** Redis may stay silent for this long before calls go on without it. The default is 500 ms. */
  timeout?: Duration;
  /**
   * This is asked for each new connection, so that a password or token can rotate. It wins over the login in `redis`.
   */
  credentials?: () => MaybePromise<{ username?: string | undefined; password: string }>;
  /**
   * If this is true, entries are kept through a restart or failover of Redis, at the risk of those whose evictions it
   * lost. The default is `false`.
   */
  keepOnFailover?: boolean;
}

const PLACE = 'RedisCacheManager';
const DEFAULT_TIMEOUT = 500;
const LONGEST_TIMEOUT = 3_600_000;
const CLEARS_AT_ONCE = 100;

const timeout: Check<number> = (value, place) => {
  const ms = duration(value, place);
  if (ms > LONGEST_TIMEOUT) throw mistake(place, `must be at most '1h'.`);
  return ms;
};

const CHECKS = {
  redis: target,
  keyPrefix: text,
  timeout,
  credentials: callback<Credentials>(),
  keepOnFailover: flag,
  ...MANAGER_CHECKS,
};

/** This manager caches on Redis, Sentinel or Cluster. Every method that it caches must return a promise. */
export class RedisCacheManager<Client = Redis> extends BaseCacheManager<true> {
  /**
   * This client is for commands of your own. It is the one that you gave, or else one that connects on first use and
   * ends with `close`.
   */
  declare readonly client: Client;
  /** @internal */
  readonly backend: Backend;
  /** @internal */
  protected override readonly locks: RedisLocks;
  private readonly ownsClient: boolean;
  private readonly timeout: number;
  /** These caches had been let go when a failover voided all, and are cleared as they come back. */
  private readonly toClear = new Set<string>();
  private closing: Promise<void> | undefined;

  constructor(options: RedisCacheManagerOptions<Client> = {}) {
    if (typeof options === 'string') throw mistake(PLACE, `takes an object of options. Write { redis: url }.`);
    const checked = checkOptions(options, CHECKS, PLACE);
    const table = new SettingsTable(checked, PLACE);
    super(PLACE, table, true);
    const redis = checked.redis ?? target({}, PLACE);
    // The client holds the password, which must not show when the manager is logged.
    Object.defineProperty(this, 'client', { get: () => redis.client, configurable: true });
    this.ownsClient = redis.owned;
    this.timeout = checked.timeout ?? DEFAULT_TIMEOUT;
    const { keyPrefix = '', credentials, keepOnFailover = false } = checked;
    if (credentials && redis.owned) askBeforeConnecting(redis.client as Redis, credentials);
    const keyPrefixOfCache = (cache: string) => table.find(cache)?.keyPrefix;
    const evictAnnounced = (announcement: Announcement) => promised(() => run(this.evictAnnounced(announcement)));
    const backendOptions = {
      keyPrefix,
      keyPrefixOfCache,
      timeout: this.timeout,
      credentials,
      keepOnFailover,
      strict: this.isStrict,
      isStrictCache: (cache: string) => table.find(cache)?.strict === true,
      evictAnnounced,
    };
    this.backend = new Backend(redis, backendOptions, this.faults);
    this.backend.failoverInvalidator.add(() => this.clearEveryCache());
    const { names, commands, retries } = this.backend.parts;
    this.announcements &&= new Announcements(this.backend.parts.announcements);
    this.locks = new RedisLocks(names, commands, retries);
    if (!table.some((settings) => settings.local !== undefined)) return;
    noteLocalTier();
    this.backend.parts.invalidations.subscription.start();
  }

  /**
   * This method resolves once Redis answers, however long that takes. It rejects if it refuses the login, or after
   * `close`.
   */
  ready(): Promise<void> {
    return this.backend.ready();
  }

  health(): CacheHealth {
    return this.backend.checkHealth();
  }

  /**
   * This method tries to deliver the evictions that are waiting, reports those it could not, and ends the manager's
   * connections.
   */
  close(): Promise<void> {
    this.locks.close();
    return (this.closing ??= this.afterComparisons(async () => {
      await Promise.all([this.backend.close(), this.closeClient()]);
    }));
  }

  /** @internal Every event carries its manager, and may be logged as JSON. */
  toJSON(): object {
    return { caches: this.getCacheNames() };
  }

  /** @internal */
  protected createStore(name: string, settings: Settings): Store {
    const store = new RedisStore(name, settings, this.backend.parts);
    if (this.toClear.delete(name)) store.clear().catch(() => {});
    return store;
  }

  /** @internal */
  override stampTag(tag: string, fresh: string): Promise<string> {
    return this.backend.parts.tags.stampOf(tag, fresh);
  }

  /** @internal */
  protected dropTags(tags: readonly string[]): Promise<void> {
    const { retries, tags: store } = this.backend.parts;
    return retries.track(store.evict(tags));
  }

  /** @internal */
  protected override *dropAllTags(): Steps<void> {
    const { retries, tags } = this.backend.parts;
    yield retries.track(tags.evictEverything());
  }

  /** A clear that fails waits in its cache's backlog. */
  private async clearEveryCache(): Promise<void> {
    const clear = (name: string) => (this.getCache(name) as CoreCache<true>).core.store.clear();
    const alive: string[] = [];
    for (const name of this.caches.names()) {
      if (this.caches.isAlive(name)) alive.push(name);
      else this.toClear.add(name);
    }
    await Promise.allSettled(alive.map(async (name) => clear(name)));
    for (const names of chunks([...this.toClear], CLEARS_AT_ONCE)) {
      if (this.closing) return;
      await Promise.allSettled(names.map(async (name) => this.toClear.delete(name) && clear(name)));
    }
  }

  private async closeClient(): Promise<void> {
    if (!this.ownsClient) return;
    const client = this.client as Redis;
    if (client.status !== 'wait') await within(this.timeout, client.quit()).catch(() => {});
    client.disconnect();
    (client.stream as Redis['stream'] | undefined)?.destroy();
  }
}
