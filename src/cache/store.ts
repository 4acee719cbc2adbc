import type { MaybePromise } from '../contracts';
import type { Reach } from '../keys';
import { distinct } from '../lists';
import type { Faults } from '../observe/faults';
import type { EntryInfo } from './contracts';
import type { TtlLimit } from './lifetime';

/** `Found` is what a key holds. `Seen` is what else the store learnt in that read, and goes back to it unchanged. */
export type Found<Seen = unknown> = Entry<Seen> | Lease<Seen> | Vacancy<Seen>;

export interface Entry<Seen = unknown> {
  readonly kind: 'entry';
  readonly id: string;
  readonly seen: Seen;
  payload: unknown;
  /** A batch found no row for this id. */
  readonly absent: boolean;
  readonly tags: readonly string[];
  /** A variant tells apart calls that have one key. It is '' for every ordinary call. */
  readonly variant: string;
  /** The entry was made from these entries, if it was stored under `trackNested` or `trackQueries`. */
  dependencies: readonly Dependency[] | undefined;
  /** If the entry is kept past its TTL for stale serving, `staleAt` is when the TTL ends, by `Date.now()`. */
  staleAt: number | undefined;
  /** `home` says where the entry stays between reads, if that is in this process. */
  home: 'memory' | 'local' | undefined;
  /** The entry has been found to be a hit for this reader, for as long as it stays. */
  acceptedFor?: object | undefined;
  /** `copy` gives the value, once an entry with a home has been decoded. */
  copy: (() => unknown) | undefined;
}

/** A dependency is an entry that another was made from. */
export interface Dependency {
  readonly cache: string;
  /** A store that outlives its process leaves `core` out. The cache is then found by name in the same manager. */
  readonly core?: { readonly faults: Faults; readonly store: Store };
  readonly id: string;
  /** The entry's key comes first, and then the arguments by which writers reach it. */
  readonly names: readonly string[];
  /** The entry's tags are known to the call that has used it, and are not stored. */
  readonly tags?: readonly string[];
}

/** This says which announced writes hide a key. */
export interface ReadGuard {
  /** `names` are the key and what else reaches it. */
  readonly names: readonly string[];
  /** These are the tags that a load would store, or `undefined` if they are not known before it has ended. */
  readonly tagsOfLoad: () => readonly string[] | undefined;
}

/** These options say what a read has to mind besides the key. */
export interface StoreReadOptions {
  readonly skipsTier: boolean;
  /** With a guard, a key that another process has announced a write to is `BEING_WRITTEN`. */
  readonly guard?: ReadGuard;
}

/** A vacancy with this reason must not be filled. */
export const BEING_WRITTEN = 'a write is under way';

/** A scalar is the only argument of a default-keyed call. */
export type Scalar = number | string;

/** An index finds this process's entries by method and argument, as making and hashing a key costs more than a hit. */
export interface ArgumentIndex {
  find(method: string, argument: Scalar): (Entry & { readonly key: string }) | undefined;
  /** `index` lets `find` give an entry that `read` has just given, for as long as it stays. */
  index(entry: Entry, method: string, argument: Scalar): void;
}

/** A lease shows that someone is loading the key. */
export interface Lease<Seen = unknown> {
  readonly kind: 'lease';
  readonly id: string;
  readonly seen: Seen;
  /** The owner is the method that is loading. */
  readonly owner: string;
  readonly tagsAt: number | undefined;
}

export interface Vacancy<Seen = unknown> {
  readonly kind: 'vacant';
  /** `id` is that of whatever unusable thing the key holds, or `''`. */
  readonly id: string;
  readonly seen: Seen;
  readonly reason: string;
}

export function vacancy<Seen>(id: string, seen: Seen, reason: string): Vacancy<Seen> {
  return { kind: 'vacant', id, seen, reason };
}

export const NO_TAGS: readonly string[] = [];

/** Content is a value that is ready to be stored. */
export interface Content {
  readonly payload: unknown;
  /** The TTL is in milliseconds, and may be `Infinity`. */
  readonly ttl: number;
  /** The entry is kept for this long past its TTL. */
  readonly grace: number;
  readonly tags: readonly string[];
  readonly absent: boolean;
  readonly variant: string;
  readonly dependencies: readonly Dependency[] | undefined;
  readonly id: string;
  /**
   * The tags may have come from entries whose eviction had begun before the load did. A store that evicts in several
   * steps asks this once the tags have their stamps, and stores nothing if those entries are gone.
   */
  originsStand?: () => MaybePromise<boolean>;
}

/** A checkpoint is taken before a method runs, so that the store can tell afterwards whether a write overtook it. */
export interface Checkpoint {
  /** `tagsAt` is the position in the log of tag evictions, if tags were expected. */
  readonly tagsAt: number | undefined;
}

/** A lease is the right to load a key. An eviction takes it away. */
export interface HeldLease {
  /** The key must still hold this id for the load to be stored. */
  readonly id: string;
  /** The lease is no longer kept alive. Unless the key was `filled`, waiters are told that nothing is coming. */
  end(filled: boolean): MaybePromise<void>;
}

export interface LeaseRequest {
  readonly id: string;
  readonly owner: string;
  /** A refresh wins over a load that is under way, and over an entry that is still fresh. */
  readonly refresh: boolean;
}

export interface Put {
  readonly key: string;
  readonly content: Content;
  /** `reader` is the template of the default-keyed method that reads this key. */
  readonly reader?: string | undefined;
}

/** A change evicts some keys, and the default keys within `reach`. With `puts`, some get a new value instead. */
export interface Change {
  readonly keys: readonly string[];
  readonly reach: Reach;
  readonly puts: readonly Put[];
}

/** The list has every name under which a change can collide with another. */
export function namesOf({ keys, reach, puts }: Change): string[] {
  const names = keys.slice();
  for (const { key } of puts) names.push(key);
  for (const args of reach) names.push(args.length === 1 ? args[0]! : args.join(','));
  return distinct(names);
}

/** `Contents` shows the live entries, and changes nothing. */
export interface Contents {
  keys(start: string): Iterable<string> | AsyncIterable<string>;
  inspect(key: string): MaybePromise<EntryInfo | undefined>;
  /** `holds` tells whether the key still has this entry, within its TTL. Only an in-process store knows at once. */
  holds?(key: string, id: string): boolean;
}

/**
 * A store holds one cache's entries. It makes single steps safe; `cache/load` and `cache/write` decide which to take. A
 * write that throws has still taken effect as far as this process can see.
 */
export interface Store<Seen = unknown, T extends Checkpoint = Checkpoint> {
  /** If a store keeps nothing, values are never serialized, and so never refused. */
  readonly keepsNothing?: boolean;
  readonly byArgument?: ArgumentIndex | undefined;
  readonly contents?: Contents | undefined;
  /** A store that outlives its process takes an entry for void if that would outlive `limit`. */
  read(key: string, limit?: TtlLimit, options?: StoreReadOptions): MaybePromise<Found<Seen>>;
  /** `readLease` gives what is known of a key when `read` fails, if a load could be stored all the same. */
  readLease?(key: string): Found<Seen>;
  /** `poll` tells whether the load that `found` showed is under way, ended with nothing stored, or otherwise over. */
  poll(key: string, found: Found<Seen>): MaybePromise<'held' | 'abandoned' | 'over'>;

  /** `reader` is remembered from now on, so that writers reach its keys. `acquire` may complete the checkpoint. */
  beginLoad(found: Found<Seen>, reader: string | undefined, tagged: boolean, acquires: boolean): MaybePromise<T>;
  /** No lease is given if the key no longer holds `found` or is being reloaded. A leased entry stays readable. */
  acquire(key: string, found: Found<Seen>, request: LeaseRequest, checkpoint: T): MaybePromise<HeldLease | undefined>;
  /** If the key still holds `id` and no tag of `content` was evicted, it gets `content`, or with none is emptied. */
  fill(key: string, id: string, content: Content | undefined, checkpoint: T, replaces: boolean): MaybePromise<boolean>;
  tagsEvicted(since: number, tags: readonly string[]): MaybePromise<boolean>;

  /** `beginPut` never waits, as the put's method starts in the call. `hasValue` means no method, and so no overlap. */
  beginPut(tagged: boolean, hasValue: boolean): T;
  /** The result says whether the puts were stored. They evict without a checkpoint, or after another write since it. */
  write(change: Change, checkpoint: T | undefined): MaybePromise<boolean>;
  evictMatching(glob: string): MaybePromise<void>;
  clear(): MaybePromise<void>;
  /** The store stays open for a call whose writes are yet to come. */
  awaitOnClose?<R>(call: Promise<R>): Promise<R>;
}
