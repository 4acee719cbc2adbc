import type { BaseCacheManager } from '../cache/base-manager';
import { newId } from '../cache/ids';
import { within } from '../cache/timers';
import type { Catalog } from './catalog/catalog';
import { catalogTag, RELOAD, TRACKED } from './tags';

/** A statement waits at most this long for a catalog, and then evicts everything instead. */
const LONGEST_WAIT = 1000;
/** More reloads in a second mean that Redis keeps no stamp, or that processes see different catalogs. */
const MOST_RELOADS = 5;
/** Statements that hint at a change of the schema cause one reload in this time. */
const DOUBT_INTERVAL = 30_000;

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
  private reloadStamp: string | undefined;
  private running: Promise<unknown> = Promise.resolve();
  private queued: Promise<boolean> | undefined;
  /** This many reloads have been asked for, and have not ended. */
  private awaited = 0;
  private reloads = { since: 0, count: 0 };
  private doubts: { timer: NodeJS.Timeout; hasMore: boolean } | undefined;
  private closed = false;

  constructor(
    private readonly owner: Owner,
    public catalog: Catalog,
  ) {}

  /** The result says whether tags that were made by this catalog hold for all processes. It never rejects. */
  async confirm({ fingerprint }: Catalog): Promise<boolean> {
    const stamps = await Promise.all([this.stamp(catalogTag(this.catalog), ''), this.stamp(RELOAD, '')]);
    if (stamps.includes(undefined)) return false;
    const isCurrent = this.awaited === 0 && stamps[0] === this.catalog.fingerprint && stamps[1] === this.reloadStamp;
    if (!isCurrent && !(this.mayReload() && (await this.reloadInTime()))) return false;
    return fingerprint === this.catalog.fingerprint;
  }

  async reloadInTime(): Promise<boolean> {
    return (await within(LONGEST_WAIT, this.reload())) === true;
  }

  /** The reload begins after this call. The result says whether its catalog is in force, and never rejects. */
  reload(): Promise<boolean> {
    if (this.queued) return this.queued;
    this.awaited++;
    this.queued = this.running.then(() => {
      this.queued = undefined;
      return this.reloadNow().finally(() => this.awaited--);
    });
    return (this.running = this.queued);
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
    void this.reload();
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.doubts?.timer);
    await this.running;
  }

  private mayReload(): boolean {
    const now = performance.now();
    if (now - this.reloads.since > 1000) this.reloads = { since: now, count: 0 };
    return !!this.queued || ++this.reloads.count <= MOST_RELOADS;
  }

  private async reloadNow(): Promise<boolean> {
    if (this.closed) return false;
    // The stamp is taken first, so that a change during the read causes another.
    const stamp = await this.stamp(RELOAD, newId().slice(0, 8));
    this.reloadStamp = undefined;
    try {
      const catalog = await this.owner.readCatalog();
      if (catalog.fingerprint !== this.catalog.fingerprint) this.catalog = catalog;
    } catch (error) {
      this.owner.report(error);
      return false;
    }
    this.reloadStamp = stamp;
    return stamp !== undefined && this.putInForce(this.catalog);
  }

  /** A load that has found the old fingerprint began before everything is evicted, and so is not stored. */
  private async putInForce(catalog: Catalog): Promise<boolean> {
    const tag = catalogTag(catalog);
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
