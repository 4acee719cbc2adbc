import { all, isThenable, run, settle, type Steps } from '../../cache/steps';
import { namesOf, vacancy } from '../../cache/store';
import type {
  Change,
  LeaseRequest,
  Content,
  Contents,
  Entry,
  HeldLease,
  Lease,
  ArgumentIndex,
  Found,
  Store,
  Checkpoint,
} from '../../cache/store';
import { globMatcher } from '../../config/glob';
import type { MaybePromise } from '../../contracts';
import { reachedKeys } from '../../keys';
import { RecentWrites } from './recent-writes';

/** A storage keeps entries, and knows nothing of loads or races. */
export interface Storage {
  readonly byArgument?: ArgumentIndex;
  readonly contents?: Contents;
  get(key: string): MaybePromise<Entry<undefined> | undefined>;
  /** A storage has `idOf` if its entries have ids of their own. */
  idOf?(key: string): string | undefined;
  set(key: string, content: Content): MaybePromise<void>;
  delete(key: string): MaybePromise<void>;
  clear(): MaybePromise<void>;
  keys(): string[];
}

/** `Seen` is the position in `fills` at the time of a read that missed. */
type Seen = number | undefined;

interface LocalCheckpoint extends Checkpoint {
  readonly writesAt: number;
  /** Any load may call `addCacheTags`. */
  readonly addedTagsAt?: number;
}

/** A history records the writes to one set of entries. */
export class WriteHistory {
  readonly writes = new RecentWrites();
  /** An asynchronous storage has not finished these sets. A later write to the key goes after them. */
  readonly setting = new Map<string, Promise<unknown>>();
}

/** This store adds a store's guarantees to a storage, within one process. It keeps leases and write logs itself. */
export class InProcessStore implements Store<Seen, LocalCheckpoint> {
  readonly byArgument: ArgumentIndex | undefined;
  readonly contents: Contents | undefined;
  private readonly leases = new Map<string, Lease<Seen>>();
  private readonly writes: RecentWrites;
  private readonly fills = new RecentWrites();
  private readonly setting: WriteHistory['setting'];

  /** `shared` is for storages that may be views of the same entries, whose writes take only their own leases. */
  constructor(
    private readonly storage: Storage,
    private readonly tagEvictions: RecentWrites,
    private readonly readers: { add(template: string): unknown; keys(): Iterable<string> },
    private readonly shared?: WriteHistory,
  ) {
    this.byArgument = storage.byArgument;
    this.contents = storage.contents;
    ({ writes: this.writes, setting: this.setting } = shared ?? new WriteHistory());
  }

  read(key: string): MaybePromise<Found<Seen>> {
    const seen = this.fills.position;
    const found = this.storage.get(key);
    if (isThenable(found)) return found.then((entry) => entry ?? this.readLease(key, seen));
    return found ?? this.readLease(key, seen);
  }

  readLease(key: string, seen = this.fills.position): Found<Seen> {
    return this.leases.get(key) ?? vacancy('', seen, 'there is no entry');
  }

  poll(key: string, found: Found<Seen>): 'held' | 'over' {
    return this.leases.get(key)?.id === found.id ? 'held' : 'over';
  }

  beginLoad(_found: Found<Seen>, reader: string | undefined, tagged: boolean): LocalCheckpoint {
    if (reader !== undefined) this.readers.add(reader);
    const { position } = this.tagEvictions;
    return { writesAt: this.writes.position, tagsAt: tagged ? position : undefined, addedTagsAt: position };
  }

  acquire(
    key: string,
    found: Found<Seen>,
    request: LeaseRequest,
    checkpoint: LocalCheckpoint,
  ): MaybePromise<HeldLease | undefined> {
    const other = this.leases.get(key);
    if (!request.refresh) {
      if (other && (found.kind !== 'vacant' || other.id !== found.id)) return undefined;
      if (found.seen !== undefined && this.fills.since(found.seen, key)) return undefined;
    }
    const id = found.kind === 'entry' && !request.refresh ? found.id : request.id;
    this.leases.set(key, { kind: 'lease', id, seen: undefined, owner: request.owner, tagsAt: checkpoint.tagsAt });
    const held = { id, end: () => this.endLease(key, id) };
    // An entry that this reader cannot use would hide the lease from other callers.
    if (found.kind !== 'vacant' || found.id === '' || other) return held;
    const deleted = this.storage.delete(key);
    return isThenable(deleted) ? deleted.then(() => held) : held;
  }

  fill(key: string, id: string, content: Content | undefined, checkpoint: LocalCheckpoint): MaybePromise<boolean> {
    // A reload that was given up has no lease, but may replace its entry for as long as that stands.
    if ((this.leases.get(key)?.id ?? this.storage.idOf?.(key)) !== id || this.overtaken(content, checkpoint))
      return false;
    if (this.shared?.writes.since(checkpoint.writesAt, key)) return false;
    return run(this.fillSteps(key, id, content));
  }

  tagsEvicted(since: number, tags: readonly string[]): boolean {
    return tags.some((tag) => this.tagEvictions.since(since, tag));
  }

  beginPut(tagged: boolean): LocalCheckpoint {
    return { writesAt: this.writes.position, tagsAt: tagged ? this.tagEvictions.position : undefined };
  }

  write(change: Change, checkpoint: LocalCheckpoint | undefined): MaybePromise<boolean> {
    const names = namesOf(change);
    const stores =
      checkpoint !== undefined &&
      !names.some((name) => this.writes.since(checkpoint.writesAt, name)) &&
      !change.puts.some((put) => this.overtaken(put.content, checkpoint));
    for (const name of names) this.writes.note(name);

    const contents = new Map<string, Content | undefined>(change.keys.map((key) => [key, undefined]));
    for (const template of this.readers.keys()) {
      for (const key of reachedKeys(template, change.reach)) contents.set(key, undefined);
    }
    for (const { key, content, reader } of change.puts) {
      if (reader !== undefined) this.readers.add(reader);
      contents.set(key, stores ? content : undefined);
    }
    for (const key of contents.keys()) this.shared?.writes.note(key);
    return run(this.writeSteps(contents, stores));
  }

  evictMatching(glob: string): MaybePromise<void> {
    this.writes.noteEverything();
    const keys = [...this.storage.keys(), ...this.leases.keys()].filter(globMatcher(glob));
    const written = run(this.writeSteps(new Map(keys.map((key) => [key, undefined])), false));
    return isThenable(written) ? written.then(() => {}) : undefined;
  }

  clear(): MaybePromise<void> {
    this.writes.noteEverything();
    this.leases.clear();
    if (this.setting.size === 0) return this.storage.clear();
    return Promise.all(this.setting.values()).then(() => this.storage.clear());
  }

  private overtaken(content: Content | undefined, checkpoint: LocalCheckpoint): boolean {
    if (!content?.tags.length) return false;
    const since = checkpoint.tagsAt ?? checkpoint.addedTagsAt;
    return since === undefined || this.tagsEvicted(since, content.tags);
  }

  private endLease(key: string, id: string): void {
    if (this.leases.get(key)?.id === id) this.leases.delete(key);
  }

  private *fillSteps(key: string, id: string, content: Content | undefined): Steps<boolean> {
    yield* this.set(key, content);
    this.endLease(key, id);
    return true;
  }

  private *writeSteps(contents: Map<string, Content | undefined>, stores: boolean): Steps<boolean> {
    for (const key of contents.keys()) this.leases.delete(key);
    yield* all([...contents].map(([key, content]) => this.set(key, content)));
    return stores;
  }

  private *set(key: string, content: Content | undefined): Steps<void> {
    const apply = () => (content ? this.storage.set(key, content) : this.storage.delete(key));
    const applied = this.setting.get(key)?.then(apply) ?? apply();
    if (isThenable(applied)) {
      const ended: Promise<unknown> = Promise.allSettled([applied]).then(
        () => this.setting.get(key) === ended && this.setting.delete(key),
      );
      this.setting.set(key, ended);
    }
    yield* settle(applied);
    if (content) this.fills.note(key);
  }
}
