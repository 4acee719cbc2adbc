import type { BaseCacheManager } from '../cache/base-manager';
import { newId } from '../cache/ids';
import { TIMED_OUT, within } from '../cache/timers';
import { CacheTimeoutError } from '../errors';
import type { Catalog } from './catalog/catalog';
import { catalogTag, RELOAD, TRACKED } from './tags';

/** A statement waits at most this long for a catalog, and then evicts everything instead. */
const LONGEST_WAIT = 1000;
/** A read that hangs must not keep the next from being tried. */
const LONGEST_READ = 60_000;
/** More reloads in a second mean that Redis keeps no stamp, or that processes see different catalogs. */
const MOST_RELOADS = 5;
/** Statements that hint at a change of the schema cause one reload in this time. */
const DOUBT_INTERVAL = 30_000;

/** Both promises say whether the catalog that was read is in force, and neither rejects. */
interface Reload {
  hasBegun: boolean;
  readonly ended: Promise<boolean>;
  /** This one gives up early, for all statements that wait for the reload. */
  readonly inTime: Promise<boolean>;
}

/** A keeper needs these members of its watch. */
interface Owner {
  readonly manager: BaseCacheManager<boolean> | undefined;
  readCatalog(): Promise<Catalog>;
  evict(tags: readonly string[]): Promise<void>;
  report(error: unknown): void;
}

/**
 * A write misses the entries of a process whose catalog gives other tags. So the manager holds the fingerprint that is
 * in force, each write and each load checks it, and whoever replaces it evicts everything.
 */
export class CatalogKeeper {
  private tag: string;
  private reloadStamp: string | undefined;
  /** This is the last reload that was asked for, until it has ended. */
  private latest: Reload | undefined;
  private reloads = { since: 0, count: 0 };
  private doubts: { timer: NodeJS.Timeout; hasMore: boolean } | undefined;
  private closed = false;

  constructor(
    private readonly owner: Owner,
    public catalog: Catalog,
  ) {
    this.tag = catalogTag(catalog);
  }

  /** The result says whether tags that were made by this catalog hold for all processes. It never rejects. */
  async confirm({ fingerprint }: Catalog): Promise<boolean> {
    // A reload that is under way may have begun too early, and then a second one follows.
    for (let reloads = 0; ; reloads++) {
      const stamps = await Promise.all([this.stamp(this.tag, ''), this.stamp(RELOAD, '')]);
      if (stamps.includes(undefined)) return false;
      if (stamps[0] === this.catalog.fingerprint && stamps[1] === this.reloadStamp) return fingerprint === stamps[0];
      const reload = reloads < 2 && (this.latest ?? (this.mayReload() && this.reload()));
      if (!reload || !(await reload.inTime)) return false;
    }
  }

  /** The reload begins after this call. */
  reload(): Reload {
    if (this.latest && !this.latest.hasBegun) return this.latest;
    const ended = Promise.resolve(this.latest?.ended).then(async () => {
      reload.hasBegun = true;
      const isInForce = await this.reloadNow();
      if (this.latest === reload) this.latest = undefined;
      return isInForce;
    });
    const inTime = within(LONGEST_WAIT, ended).then((outcome) => outcome === true);
    const reload: Reload = { hasBegun: false, ended, inTime };
    return (this.latest = reload);
  }

  /** A statement may have changed the schema unseen, or has used a name that the catalog lacks. */
  doubt(): void {
    if (this.closed) return;
    if (this.doubts) return void (this.doubts.hasMore = true);
    const timer = setTimeout(() => {
      const { hasMore } = this.doubts!;
      this.doubts = undefined;
      if (hasMore) this.doubt();
    }, DOUBT_INTERVAL);
    this.doubts = { timer: timer.unref(), hasMore: false };
    this.reload();
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.doubts?.timer);
    await this.latest?.inTime;
  }

  private mayReload(): boolean {
    const now = performance.now();
    if (now - this.reloads.since > 1000) this.reloads = { since: now, count: 0 };
    return ++this.reloads.count <= MOST_RELOADS;
  }

  private async reloadNow(): Promise<boolean> {
    if (this.closed) return false;
    // The stamp is taken first, so that a change during the read causes another.
    const stamp = await this.stamp(RELOAD, newId().slice(0, 8));
    try {
      const catalog = await within(LONGEST_READ, this.owner.readCatalog());
      if (catalog === TIMED_OUT)
        throw new CacheTimeoutError('The database did not answer the query for its catalog in time.');
      if (catalog.fingerprint !== this.catalog.fingerprint) this.catalog = catalog;
      // After a failover, the address may lead to another server.
      this.tag = catalogTag(catalog);
    } catch (error) {
      this.owner.report(error);
      return false;
    }
    this.reloadStamp = stamp;
    return stamp !== undefined && this.putInForce(this.catalog);
  }

  /** A load that has found the old fingerprint began before everything is evicted, and so is not stored. */
  private async putInForce(catalog: Catalog): Promise<boolean> {
    const { tag } = this;
    const held = await this.stamp(tag, '');
    if (held === undefined || held === catalog.fingerprint) return held !== undefined;
    await this.owner.evict([tag]);
    await this.owner.evict([TRACKED]);
    return (await this.stamp(tag, catalog.fingerprint)) === catalog.fingerprint;
  }

  /** The result is `undefined` if the store cannot tell. Its breaker reports an outage. */
  private async stamp(tag: string, fresh: string): Promise<string | undefined> {
    try {
      return await this.owner.manager?.stampTag(tag, fresh);
    } catch {
      return undefined;
    }
  }
}
