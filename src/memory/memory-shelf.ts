import { newId } from '../cache/ids';
import type { Settings } from '../cache/settings';
import type { Content } from '../cache/store';
import { BoundedEntries, type Resident } from './bounded-entries';
import type { Shelf } from './in-process-store';

interface Kept extends Resident<undefined> {
  readonly ttl: number;
  readonly grace: number;
}

/** A memory cache's entries. */
export class MemoryShelf implements Shelf {
  private entries: BoundedEntries<Kept> | undefined;

  constructor(private readonly settings: Settings) {
    this.entries = new BoundedEntries(settings.maxEntries);
  }

  get(key: string): Kept | undefined {
    const entry = this.entries?.get(key);
    if (entry && this.settings.timeToIdle && Date.now() < (entry.staleAt ?? Infinity)) startClock(entry);
    return entry;
  }

  set(key: string, { payload, ttl, grace, tags, absent }: Content): void {
    const entry: Kept = {
      kind: 'entry',
      id: newId(),
      seen: undefined,
      payload,
      absent,
      tags,
      staleAt: undefined,
      home: 'memory',
      copy: undefined,
      expiresAt: Infinity,
      marks: undefined,
      ttl,
      grace,
    };
    startClock(entry);
    this.entries?.set(key, entry, 0);
  }

  delete(key: string): void {
    this.entries?.delete(key);
  }

  evictTag(tag: string): void {
    this.entries?.evictTag(tag);
  }

  keys(): string[] {
    return this.entries?.keys() ?? [];
  }

  clear(): void {
    this.entries?.clear();
  }

  /** From now on nothing is kept. */
  close(): void {
    this.entries = undefined;
  }
}

function startClock(entry: Kept): void {
  const end = Date.now() + entry.ttl;
  entry.expiresAt = end + entry.grace;
  if (entry.grace > 0) entry.staleAt = end;
}
