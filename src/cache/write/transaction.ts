import type { Announcement, Announcements, Withdraw } from '../freshness/announcements';
import { Repeats } from '../freshness/repeats';
import { all, promised, run, type Steps } from '../steps';
import { namesOf, type Change, type Content } from '../store';

/** A deferred write waits for the end of the transaction. */
export type Deferred = (committed: boolean, repeats: Repeats) => Steps<void>;

interface Touched {
  everything: boolean;
  readonly names: Set<string>;
  /** `changes` holds the last change to each key, and the transaction's `position` just after it was made. */
  readonly changes: Map<string, { change: Change; position: number; write: Deferred }>;
  /** The transaction is going to put these values. `ifAbsent` writes one that depends on what the key holds then. */
  readonly puts: Map<string, { content: Content; ifAbsent?: Deferred }>;
}

/**
 * A transaction holds the writes of one `withCacheTransaction`, and knows what they hide from its reads. Caches are
 * known by identity alone.
 */
export class Transaction {
  open = true;
  /** `position` counts the writes so far. */
  position = 0;
  private readonly writes = new Set<Deferred>();
  private readonly touched = new Map<object, Touched>();
  private readonly tags = new Set<string>();
  private readonly announced: Withdraw[] = [];

  /**
   * A later change to a key takes the place of the earlier one, as otherwise the two would collide and evict.
   * `began` is the position when its method began: if the two overlapped, neither value is known to be the newer.
   */
  change(cache: object, change: Change, began: number, defer: (change: Change) => Deferred): void {
    const { names, changes, puts } = this.touchedIn(cache);
    for (const name of namesOf(change)) {
      names.add(name);
      puts.delete(name);
    }
    for (const { key, content } of change.puts) puts.set(key, { content });
    const subject = JSON.stringify(change.keys);
    const earlier = changes.get(subject);
    if (earlier) {
      this.writes.delete(earlier.write);
      change = merge(earlier.change, change, earlier.position <= began);
    }
    const write = defer(change);
    changes.set(subject, { change, position: ++this.position, write });
    this.writes.add(write);
  }

  pendingPut(cache: object, key: string): Content | undefined {
    return this.touched.get(cache)?.puts.get(key)?.content;
  }

  putIfAbsent(cache: object, key: string, content: Content, ifAbsent: Deferred): void {
    this.touchedIn(cache).puts.set(key, { content, ifAbsent });
  }

  clear(cache: object, write: Deferred): void {
    this.touchedIn(cache).everything = true;
    this.touchedIn(cache).puts.clear();
    this.writes.add(write);
  }

  evictTags(tags: readonly string[], write: Deferred): void {
    const evicted = new Set(tags);
    for (const tag of tags) this.tags.add(tag);
    for (const { puts } of this.touched.values()) {
      for (const [key, { content }] of puts) if (content.tags.some((tag) => evicted.has(tag))) puts.delete(key);
    }
    this.writes.add(write);
  }

  /** `names` are an entry's key, and the arguments by which writers reach it. */
  hides(cache: object, names: readonly string[], tags: readonly string[]): boolean {
    if (tags.some((tag) => this.tags.has(tag))) return true;
    const touched = this.touched.get(cache);
    return !!touched && (touched.everything || names.some((name) => touched.names.has(name)));
  }

  /** Where there are `announcements`, a write stays announced until the transaction's writes have been applied. */
  *announce(announcements: Announcements | undefined, announcement: Announcement): Steps<void> {
    if (!announcements) return;
    const withdraw = yield* announcements.announce(announcement);
    if (!this.keep(withdraw)) yield* withdraw();
  }

  /** The result is false if the transaction has ended meanwhile. */
  keep(withdraw: Withdraw): boolean {
    return this.open && this.announced.push(withdraw) > 0;
  }

  /** The writes go out together: a store settles any two that collide by evicting. */
  end(committed: boolean): Promise<unknown> {
    const [writes, announced] = [[...this.writes], this.announced.splice(0)];
    const last = [...this.touched.values()].flatMap(({ puts }) =>
      [...puts.values()].flatMap((put) => put.ifAbsent ?? []),
    );
    this.open = false;
    for (const kept of [this.writes, this.touched, this.tags]) kept.clear();
    const repeats = new Repeats();
    function* apply(): Steps<void> {
      try {
        yield* all(writes.map((write) => write(committed, repeats)));
      } finally {
        yield* repeats.run();
        yield* all(announced.map((withdraw) => withdraw()));
      }
      yield* all(last.map((write) => write(committed, repeats)));
    }
    return promised(() => run(apply()));
  }

  private touchedIn(cache: object): Touched {
    let touched = this.touched.get(cache);
    if (!touched)
      this.touched.set(cache, (touched = { everything: false, names: new Set(), changes: new Map(), puts: new Map() }));
    return touched;
  }
}

function merge(earlier: Change, later: Change, inOrder: boolean): Change {
  const putKeys = [...earlier.puts, ...later.puts].map((put) => put.key);
  const reach = new Map([...earlier.reach, ...later.reach].map((args) => [JSON.stringify(args), args]));
  return {
    keys: [...new Set([...earlier.keys, ...later.keys, ...putKeys])],
    reach: [...reach.values()],
    puts: inOrder ? later.puts : [],
  };
}
