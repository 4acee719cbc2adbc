import type { Reach } from '../../keys';
import { settle, type Steps } from '../steps';
import { namesOf, type AnnouncedWrites } from '../store';

/**
 * An announcement says what a write that is under way may change. With a `cache`, that is its `keys` or else all of it.
 * Without one, it is the `tags` or else all tags.
 */
export interface Announcement {
  readonly cache?: string | undefined;
  readonly keys?: readonly string[] | undefined;
  readonly reach?: Reach | undefined;
  readonly tags?: readonly string[] | undefined;
}

/** `Announced` sums up several announcements. */
export class Announced implements AnnouncedWrites {
  private readonly counts = new Map<string, number>();

  constructor(readonly coversEverything = false) {}

  count(announcement: Announcement, by: 1 | -1): void {
    for (const label of labelsOf(announcement)) {
      const count = (this.counts.get(label) ?? 0) + by;
      if (count > 0) this.counts.set(label, count);
      else this.counts.delete(label);
    }
  }

  touches(cache: string, names: readonly string[], tags: readonly string[] | undefined): boolean {
    const { counts } = this;
    if (counts.size === 0 || this.coversEverything) return this.coversEverything;
    if (counts.has(`cache ${cache}`) || names.some((name) => counts.has(`key ${cache}::${name}`))) return true;
    return tags ? tags.some((tag) => counts.has('all tags') || counts.has(`tag ${tag}`)) : counts.has('some tags');
  }
}

function labelsOf({ cache, keys, reach = [], tags }: Announcement): string[] {
  if (cache === undefined) return ['some tags', ...(tags?.map((tag) => `tag ${tag}`) ?? ['all tags'])];
  return keys ? namesOf({ keys, reach, puts: [] }).map((name) => `key ${cache}::${name}`) : [`cache ${cache}`];
}

/** A store that several processes share keeps their announcements here. Only `read` may fail. */
export interface SharedAnnouncements {
  add(announcement: Announcement): Promise<void>;
  remove(announcement: Announcement): Promise<void>;
  read(): Promise<Announced>;
}

/** Calling this function takes an announcement back. */
export type Withdraw = () => Steps<void>;

/** `Announcements` tracks one manager's writes that are under way, in the caches with `strict` or `verify`. */
export class Announcements {
  /** This process's own announcements hold even while the store is out of reach. */
  readonly here = new Announced();
  private lastAdded: Promise<unknown> | undefined;

  constructor(readonly shared: SharedAnnouncements | undefined) {}

  *announce(announcement: Announcement): Steps<Withdraw> {
    const { here, shared } = this;
    here.count(announcement, 1);
    // Some take a round trip more than others, but their methods have to start in the order of their calls.
    if (shared) yield (this.lastAdded = Promise.all([this.lastAdded, shared.add(announcement)]).then(() => {}));
    return function* () {
      yield* settle(shared?.remove(announcement));
      here.count(announcement, -1);
    };
  }
}
