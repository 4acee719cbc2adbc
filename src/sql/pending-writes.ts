import { pendingTags, trackers } from '../cache/tracking/trackers';
import type { Catalog } from './catalog/catalog';
import type { Plan } from './rules/plan';
import type { Eviction } from './rules/write-tags';
import { TRACKED } from './tags';
import type { Watch } from './watch';

/** A transaction that has more tags than this evicts whole tables instead. */
const MOST_TAGS = 2000;
/** A write whose answer was lost may commit later. It is evicted again after each of these pauses. */
const REPEAT_AFTER = [100, 200, 400, 800, 1600, 3200, 6400, 12_800, 25_600, 51_200];

interface Share {
  readonly tags: Set<string>;
  readonly catalog: Catalog;
  changesSchema: boolean;
  isAnnounced: boolean;
}

export interface Unannounced {
  readonly watch: Watch;
  readonly tags: ReadonlySet<string>;
}

/** These are the writes of one transaction, or of one statement outside any. */
export class PendingWrites {
  private readonly shares = new Map<Watch, Share>();
  private readonly withdrawals: (() => Promise<void>)[] = [];
  /** The list has the tags of all shares in the order in which they came. The first so many hide their entries. */
  private readonly added: string[] = [];
  private hidden = 0;

  get isEmpty(): boolean {
    return this.shares.size === 0 && this.withdrawals.length === 0;
  }

  add(
    watch: Watch,
    { catalog, statement: { changesSchema } }: Plan,
    { tags, tables }: Eviction,
    isAnnounced: boolean,
  ): void {
    if (tags.size === 0) return;
    let share = this.shares.get(watch);
    if (!share) this.shares.set(watch, (share = { tags: new Set(), catalog, changesSchema, isAnnounced }));
    share.isAnnounced &&= isAnnounced;
    share.changesSchema ||= changesSchema;
    const isFull = share.tags.size > MOST_TAGS;
    for (const tag of share.catalog !== catalog ? [TRACKED] : isFull ? tables : tags) {
      if (share.tags.size < share.tags.add(tag).size) this.added.push(tag);
    }
  }

  /** Until `release`, the writes so far hide their entries from this process. */
  hide(): void {
    while (this.hidden < this.added.length) count(this.added[this.hidden++]!, 1);
  }

  /** The caller is to announce the writes in the result, which count as announced from now on. */
  unannounced(): Unannounced[] {
    const shares = [...this.shares].filter(([, { isAnnounced }]) => !isAnnounced);
    for (const [, share] of shares) share.isAnnounced = true;
    return shares.map(([watch, { tags }]) => ({ watch, tags }));
  }

  keep(withdrawals: readonly (() => Promise<void>)[]): void {
    this.withdrawals.push(...withdrawals);
  }

  evict(): Promise<unknown> | undefined {
    if (this.shares.size === 0) return undefined;
    return Promise.all(Array.from(this.shares, ([watch, share]) => watch.apply(share)));
  }

  evictAgainLater(): void {
    const repeat = (round: number) => {
      for (const [watch, { tags }] of this.shares) if (trackers.includes(watch)) void watch.evict([...tags]);
      if (round < REPEAT_AFTER.length) setTimeout(repeat, REPEAT_AFTER[round], round + 1).unref();
    };
    setTimeout(repeat, REPEAT_AFTER[0], 1).unref();
  }

  release(): Promise<unknown> | undefined {
    while (this.hidden > 0) count(this.added[--this.hidden]!, -1);
    return this.withdrawals.length > 0 ? Promise.allSettled(this.withdrawals.map((withdraw) => withdraw())) : undefined;
  }
}

function count(tag: string, by: 1 | -1): void {
  const total = (pendingTags.get(tag) ?? 0) + by;
  if (total > 0) pendingTags.set(tag, total);
  else pendingTags.delete(tag);
}
