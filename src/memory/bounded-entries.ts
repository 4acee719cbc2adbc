import { LRUCache } from 'lru-cache';
import type { Entry } from '../cache/store';

/** Shared by the entries that have one tag, so that evicting the tag is one write however many they are. */
interface TagMark {
  readonly tag: string;
  evicted: boolean;
  entries: number;
}

/** An entry that stays in this process. */
export interface Resident<Seen = unknown> extends Entry<Seen> {
  /** By `Date.now()`. */
  expiresAt: number;
  marks: readonly TagMark[] | undefined;
}

/** Entries by key, bounded in number and optionally in size: all of a memory cache, or a local tier. */
export class BoundedEntries<R extends Resident> {
  private marks!: Map<string, TagMark>;
  private entries!: LRUCache<string, R>;

  constructor(
    private readonly maxEntries: number,
    private readonly maxBytes?: number,
  ) {
    this.clear();
  }

  /** `now` is passed by a caller that has read the clock already. */
  get(key: string, now?: number): R | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    const expired = entry.expiresAt !== Infinity && entry.expiresAt <= (now ?? Date.now());
    if (!expired && !entry.marks?.some(isEvicted)) return entry;
    this.entries.delete(key);
    return undefined;
  }

  set(key: string, entry: R, bytes: number): void {
    this.entries.delete(key);
    if (bytes > (this.maxBytes ?? Infinity)) return;
    if (entry.tags.length > 0) entry.marks = entry.tags.map((tag) => this.mark(tag));
    this.entries.set(key, entry, { size: this.maxBytes === undefined ? 1 : Math.max(bytes, 1) });
    if (this.entries.size > this.maxEntries) this.entries.pop();
  }

  delete(key: string): void {
    this.entries.delete(key);
  }

  keys(): string[] {
    return [...this.entries.keys()];
  }

  evictTag(tag: string): void {
    const mark = this.marks.get(tag);
    if (mark) mark.evicted = true;
    this.marks.delete(tag);
  }

  clear(): void {
    this.marks = new Map();
    // Bounded by `maxSize`, as lru-cache allocates all of `max` up front; and replaced, as its clear visits every entry.
    this.entries = new LRUCache({ maxSize: this.maxBytes ?? this.maxEntries, dispose: (entry) => this.unmark(entry) });
  }

  private mark(tag: string): TagMark {
    let mark = this.marks.get(tag);
    if (!mark) this.marks.set(tag, (mark = { tag, evicted: false, entries: 0 }));
    mark.entries++;
    return mark;
  }

  private unmark(entry: R): void {
    for (const mark of entry.marks ?? []) if (--mark.entries === 0 && !mark.evicted) this.marks.delete(mark.tag);
  }
}

const isEvicted = (mark: TagMark) => mark.evicted;
