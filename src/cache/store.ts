import type { MaybePromise } from '../contracts';
import type { Reach } from '../keys';
import type { Faults } from '../observe/faults';
import type { EntryInfo } from './contracts';
import type { TtlLimit } from './lifetime';

/** What a key holds. `Seen` is what else the store learnt in the same read, and is handed back to it unopened. */
export type Found<Seen = unknown> = Entry<Seen> | Lease<Seen> | Vacancy<Seen>;

export interface Entry<Seen = unknown> {
  readonly kind: 'entry';
  readonly id: string;
  readonly seen: Seen;
  payload: unknown;
  /** A batch found no row for this id. */
  readonly absent: boolean;
  readonly tags: readonly string[];
  /** Tells apart calls that have one key. It is '' for every ordinary call. */
  readonly variant: string;
  /** The entries that it was made from, if it was stored under `trackNested`. */
  dependencies: readonly Dependency[] | undefined;
  /** When its TTL ends, by `Date.now()`, if it is kept past that for stale serving. */
  staleAt: number | undefined;
  /** Where it stays between reads, if in this process. */
  home: 'memory' | 'local' | undefined;
  /** The reader for which it has been found to be a hit for as long as it stays. */
  acceptedFor?: object | undefined;
  /** Gives the value, once an entry with a home has been decoded. */
  copy: (() => unknown) | undefined;
}

/** An entry that another was made from. */
export interface Dependency {
  readonly cache: string;
  /** Left out by a store that outlives its process. The cache is then the one of that name in the same manager. */
  readonly core?: { readonly faults: Faults; readonly store: Store };
  readonly id: string;
  /** Its key, then the arguments by which writers reach it. */
  readonly names: readonly string[];
}

export interface AnnouncedWrites {
  /** `names` are the key and what else reaches it. `tags` is `undefined` for a value whose tags are not known yet. */
  touches(cache: string, names: readonly string[], tags: readonly string[] | undefined): boolean;
}

/** What a read has to mind besides the key. */
export interface StoreReadOptions {
  readonly skipsTier: boolean;
  /** Whether what other processes have announced hides what was found, which is then `BEING_WRITTEN`. */
  readonly hides?: (announced: AnnouncedWrites, found: Found) => boolean;
}

/** The reason for a vacancy that must not be filled. */
export const BEING_WRITTEN = 'a write is under way';

/** A default-keyed call's only argument. */
export type Scalar = number | string;

/** Finds the entries that stay in this process by method and argument: making and hashing a key costs more than a hit. */
export interface ArgumentIndex {
  find(method: string, argument: Scalar): (Entry & { readonly key: string }) | undefined;
  /** Lets `find` give an entry that `read` has just given, for as long as it stays. */
  index(entry: Entry, method: string, argument: Scalar): void;
}

/** Someone is loading the key. */
export interface Lease<Seen = unknown> {
  readonly kind: 'lease';
  readonly id: string;
  readonly seen: Seen;
  /** The method that is loading. */
  readonly owner: string;
  readonly tagsAt: number | undefined;
}

export interface Vacancy<Seen = unknown> {
  readonly kind: 'vacant';
  /** The id of whatever useless thing is in the way, or `''`. */
  readonly id: string;
  readonly seen: Seen;
  readonly reason: string;
}

export function vacancy<Seen>(id: string, seen: Seen, reason: string): Vacancy<Seen> {
  return { kind: 'vacant', id, seen, reason };
}

export const NO_TAGS: readonly string[] = [];

/** A value that is ready to be stored. */
export interface Content {
  readonly payload: unknown;
  /** Milliseconds, or `Infinity`. */
  readonly ttl: number;
  /** How long it is kept past its TTL. */
  readonly grace: number;
  readonly tags: readonly string[];
  readonly absent: boolean;
  readonly variant: string;
  readonly dependencies: readonly Dependency[] | undefined;
  readonly id: string;
}

/** Taken before a method runs, so that the store can tell afterwards whether a write overtook it. */
export interface Checkpoint {
  /** The position in the log of tag evictions, if tags were expected. */
  readonly tagsAt: number | undefined;
}

/** The right to load a key. An eviction takes it away. */
export interface HeldLease {
  /** What the key must still hold for the load to be stored. */
  readonly id: string;
  /** Stops keeping the lease alive. Unless the key was `filled`, those who wait are told that nothing is coming. */
  end(filled: boolean): MaybePromise<void>;
}

export interface LeaseRequest {
  readonly id: string;
  readonly owner: string;
  /** Wins over a load that is under way, and over an entry that is still fresh. */
  readonly refresh: boolean;
}

export interface Put {
  readonly key: string;
  readonly content: Content;
  /** The template of the default-keyed method that reads this key. */
  readonly reader?: string | undefined;
}

/** An eviction of some keys, and of the default keys within `reach`. With `puts`, some get a new value instead. */
export interface Change {
  readonly keys: readonly string[];
  readonly reach: Reach;
  readonly puts: readonly Put[];
}

/** Every name under which a change can collide with another. */
export function namesOf({ keys, reach, puts }: Change): string[] {
  return [...new Set([...keys, ...puts.map((put) => put.key), ...reach.map((args) => args.join(','))])];
}

/** A look at the live entries that changes nothing. */
export interface Contents {
  keys(start: string): Iterable<string> | AsyncIterable<string>;
  inspect(key: string): MaybePromise<EntryInfo | undefined>;
  /** Whether the key still has this entry, within its TTL. Only a store in this process can say at once. */
  holds?(key: string, id: string): boolean;
}

/**
 * Where one cache's entries live. A store makes single steps safe; `cache/load` and `cache/write` decide which to take.
 * A write that throws has still taken effect as far as this process can see.
 */
export interface Store<Seen = unknown, T extends Checkpoint = Checkpoint> {
  /** Values are then never serialized, and so never refused. */
  readonly keepsNothing?: boolean;
  readonly byArgument?: ArgumentIndex | undefined;
  readonly contents?: Contents | undefined;
  /** A store that outlives its process takes an entry for void if that would outlive `limit`. */
  read(key: string, limit?: TtlLimit, options?: StoreReadOptions): MaybePromise<Found<Seen>>;
  /** What is known of a key when `read` fails, if a load could be stored all the same. */
  readLease?(key: string): Found<Seen>;
  /** Whether the load that `found` showed is still under way, ended with nothing stored, or is otherwise over. */
  poll(key: string, found: Found<Seen>): MaybePromise<'held' | 'abandoned' | 'over'>;

  /** `reader` is remembered from now on, so that writers reach its keys. `acquire` may complete the checkpoint. */
  beginLoad(found: Found<Seen>, reader: string | undefined, tagged: boolean, acquires: boolean): MaybePromise<T>;
  /** Fails if the key no longer holds `found`, or someone is reloading it. An entry stays readable under the lease. */
  acquire(key: string, found: Found<Seen>, request: LeaseRequest, checkpoint: T): MaybePromise<HeldLease | undefined>;
  /** Stores `content` (or with none, empties the key) if the key still holds `id` and no tag of it was evicted. */
  fill(key: string, id: string, content: Content | undefined, checkpoint: T, replaces: boolean): MaybePromise<boolean>;
  tagsEvicted(since: number, tags: readonly string[]): MaybePromise<boolean>;

  /** It never waits, as the put's method starts in the call. With `hasValue` there is no method, and so no overlap. */
  beginPut(tagged: boolean, hasValue: boolean): T;
  /** Returns whether the puts were stored. They are evictions without a checkpoint, or after another write since it. */
  write(change: Change, checkpoint: T | undefined): MaybePromise<boolean>;
  evictMatching(glob: string): MaybePromise<void>;
  clear(): MaybePromise<void>;
  /** Stays open for a call whose writes are yet to come. */
  awaitOnClose?<R>(call: Promise<R>): Promise<R>;
}
