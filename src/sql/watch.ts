import { isOurManager, type BaseCacheManager } from '../cache/base-manager';
import { promised, run } from '../cache/steps';
import type { Tracker } from '../cache/tracking/trackers';
import { describe, mistake } from '../config/options';
import { currentDefaults } from '../interceptor/method/defaults';
import { CacheFault, Faults, labelOf } from '../observe/faults';
import { warnOnce } from '../observe/warnings';
import { CatalogKeeper } from './catalog-keeper';
import type { Catalog } from './catalog/catalog';
import { Reach } from './rules/reach';
import { bareName, relationTag, RELOAD, TRACKED, widen } from './tags';

const WRITER = { source: { label: 'watchDatabase', direct: true }, scope: undefined };
const MOST_MISSING = 1000;

/** These are the tags that a connection's writes have made by one catalog. */
export interface Written {
  readonly tags: ReadonlySet<string>;
  readonly catalog: Catalog;
  readonly changesSchema: boolean;
}

/** A watch links one database to one manager. None of its methods for statements throws or rejects. */
export class Watch implements Tracker {
  readonly keeper: CatalogKeeper;
  readonly widen = widen;
  /** Each name that the catalog has lacked maps to whether the reload for it is still to end. */
  private readonly missing = new Map<string, boolean>();
  private faults: Faults | undefined;

  /** `address` is the host and port by which the catalog was read. */
  constructor(
    private readonly given: BaseCacheManager<boolean> | undefined,
    readonly address: string,
    readonly readCatalog: () => Promise<Catalog>,
    catalog: Catalog,
    /** This runs at the first load, by when the application has loaded its libraries. */
    public onFirstLoad: ((watch: Watch) => void) | undefined,
  ) {
    this.keeper = new CatalogKeeper(this, catalog);
  }

  get manager(): BaseCacheManager<boolean> | undefined {
    const manager = this.given ?? currentDefaults().cacheManager;
    return isOurManager(manager) ? manager : undefined;
  }

  get catalog(): Catalog {
    return this.keeper.catalog;
  }

  /** The check of the catalog travels beside the eviction, so the two take one round trip. */
  async apply({ tags, catalog, changesSchema }: Written): Promise<void> {
    if (tags.has(TRACKED)) await this.evict(changesSchema ? [TRACKED, RELOAD] : [TRACKED]);
    else {
      const [, holds] = await Promise.all([this.evict([...tags]), this.keeper.confirm(catalog)]);
      if (!holds) await this.evict([TRACKED]);
    }
    if (changesSchema) await this.keeper.reload().inTime;
  }

  async evict(tags: readonly string[]): Promise<void> {
    const { manager } = this;
    try {
      if (manager) await run(manager.evictTagsFor(WRITER, tags));
    } catch {
      // The errorHandler has thrown, and no statement may fail because of the cache.
    }
  }

  /** Under `strict` and `verify`, a write is announced before it is sent. The function that results takes that back. */
  announce(tags: Iterable<string>): Promise<() => Promise<void>> | undefined {
    const announcements = this.manager?.announcements;
    if (!announcements) return undefined;
    const announced = promised(() => run(announcements.announce({ tags: [...tags] })));
    return announced.then((withdraw) => () => promised(() => run(withdraw())));
  }

  /** The catalog is read again for a name that it lacks. The result is true until that has been done. */
  isNew(name: string): boolean {
    const { missing } = this;
    if (missing.get(name) === false || missing.size >= MOST_MISSING) this.keeper.doubt();
    else if (!missing.has(name)) {
      missing.set(name, true);
      void this.keeper.reload().ended.then(() => missing.set(name, false));
    }
    return missing.get(name) ?? false;
  }

  noteUnknownWrite(problem: string): void {
    this.keeper.doubt();
    const message = `Every entry under trackQueries was evicted, because hotspring cannot tell what was written by a statement that ${problem}. If this happens often, change the statement or the schema, or give watchDatabase a user who may read the code of all triggers, views and functions.`;
    warnOnce(this, 'unknown-write', message, problem);
  }

  report(error: unknown): void {
    const message = `watchDatabase could not read the catalog of ${describe(this.catalog.database)} again (${labelOf(error)}). Until it can, loads are not stored and writes evict every tracked entry.`;
    const { manager } = this;
    this.faults ??= new Faults(manager);
    this.faults.reportInBackground(new CacheFault('catalog', message, { cause: error }), { operation: 'connection' });
  }

  async evictTables(names: readonly string[]): Promise<void> {
    await this.evict([RELOAD]);
    await this.keeper.reload().ended;
    const reach = new Reach(this.catalog);
    const unknown: string[] = [];
    for (const name of names) {
      const relation = this.catalog.relationOf({ schema: undefined, name: bareName(name) });
      if (!relation) unknown.push(name);
      else for (const verb of ['insert', 'update', 'delete'] as const) reach.write(relation, verb);
    }
    const tags = [...reach.writes.keys()].map(({ name }) => relationTag(name));
    await this.evict(reach.unknownWrite === undefined ? tags : [TRACKED]);
    if (unknown.length === 0) return;
    const problem = `got ${unknown.map(describe).join(' and ')}, but the database ${describe(this.catalog.database)} has no such table.`;
    throw mistake('evictTables', problem);
  }
}
