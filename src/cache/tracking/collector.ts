import type { MaybePromise } from '../../contracts';
import { Dependencies, type Asked } from '../freshness/dependencies';
import type { Dependency } from '../store';
import { TRACKED, type Tracker } from './trackers';

/** A refusal says why a load is neither stored nor shared. */
export interface Refusal {
  /** The reason follows the word "it", as in "it has written to the database". */
  readonly reason: string;
  /** If the user can mend the cause, a warning with this code says how. */
  readonly warning?: { readonly code: string; readonly fix: string };
}

/** An entry gets about this many tags at most, which a hit can still check in one round trip. */
const MOST_TAGS = 96;
/** Each entry of a batch gets the tags of the whole run, and all of them together get about this many. */
const MOST_TAGS_IN_BATCH = 4000;

/**
 * A collector gathers what one run of a method under `trackQueries` depends on. Tracked entries that the method uses
 * hand on their tags, and any other entry is recorded as under `trackNested`.
 */
export class Collector extends Dependencies {
  refusal: Refusal | undefined;
  /** The tags were taken from these entries. */
  readonly origins: Dependency[] = [];
  /** For each catalog by which tags were made, a check says whether the other processes go by it too. */
  readonly checks = new Map<object, MaybePromise<boolean>>();
  /** The method is warned of once if it is stored with this caveat. */
  caveat: { readonly code: string; readonly problem: string } | undefined;
  private readonly tags = new Set<string>();
  private readonly ran = new WeakSet<Asked>();
  private widened: string[] | undefined;

  constructor(
    outer: Dependencies | undefined,
    readonly outerCollector: Collector | undefined,
    /** The run's entries go to these managers. */
    readonly managers: readonly (object | undefined)[],
    private readonly entryCount: number,
    private readonly keepsEveryEntry: boolean,
  ) {
    super(outer);
  }

  /** The list has this collector, and those of the methods around its own. */
  get chain(): Collector[] {
    return [this, ...(this.outerCollector?.chain ?? [])];
  }

  get hasSource(): boolean {
    return this.tags.size > 0 || !this.isEmpty;
  }

  addTags(tags: Iterable<string>): void {
    this.widened = undefined;
    for (const tag of tags) this.tags.add(tag);
  }

  tagsFor(tracker: Tracker): readonly string[] {
    const most = Math.min(MOST_TAGS, MOST_TAGS_IN_BATCH / this.entryCount);
    return (this.widened ??= tracker.widen(this.tags, most));
  }

  /** A cached call has run its method, whose statements have been collected, so it needs no entry. */
  noteRun(query: Asked, tags: readonly string[]): void {
    for (const collector of this.chain) {
      collector.ran.add(query);
      collector.addTags(tags);
    }
  }

  protected override record(dependency: Dependency): void {
    const { core, tags } = dependency;
    // Two managers do not evict a tag at the same moment.
    const handsOn = tags?.[0] === TRACKED && this.managers.every((manager) => manager === core?.faults.manager);
    if (handsOn) {
      this.addTags(tags);
      this.origins.push(dependency);
    }
    if (!handsOn || this.keepsEveryEntry) super.record(dependency);
  }

  protected override covers(query: Asked): boolean {
    return super.covers(query) || (!this.keepsEveryEntry && this.ran.has(query));
  }
}
