import { ID_LENGTH, newId } from '../../../cache/ids';
import type { TtlLimit } from '../../../cache/lifetime';
import { isThenable } from '../../../cache/steps';
import type {
  StoreReadOptions,
  Change,
  LeaseRequest,
  Content,
  Contents,
  HeldLease,
  Put,
  ArgumentIndex,
  Found,
  Store,
  Checkpoint,
} from '../../../cache/store';
import type { Settings } from '../../../config/settings';
import type { MaybePromise } from '../../../contracts';
import { toError } from '../../../observe/faults';
import { warnOnce } from '../../../observe/warnings';
import { PIN_TIME } from '../commands/large-values';
import type { Expiry } from '../commands/script-functions';
import { Inspector } from '../contents/inspector';
import { WriteLog, type LogStart } from '../log/write-log';
import { entryOf, EntryReader, FOREIGN, IDLE_SHARE } from './entry-reader';
import { Evictor } from './evictor';
import { format, KIND } from './format';
import type { CacheParts, SharedParts } from './parts';
import { pack, type Packed } from './payload';
import { PutCheckpoints, type PutCheckpoint, type PutStart } from './put-checkpoints';
import { Stamps, type Stamp } from './stamps';

interface LoadCheckpoint extends Checkpoint {
  readonly stamp: Stamp;
  /** This is the load's position in the local tier. */
  readonly position: number | undefined;
  tagsAt: number | undefined;
  /** If this is true, `acquire` is to set `tagsAt`. */
  readonly awaitsTags: boolean;
}

/** This put's entry has only to be swapped in. */
interface ReadyPut extends Put {
  readonly text: string | Buffer;
}

/** A store is one cache on Redis. docs/consistency.md explains why these steps, in this order, keep the promises. */
export class RedisStore implements Store<Stamp, LoadCheckpoint | PutCheckpoint> {
  readonly byArgument: ArgumentIndex | undefined;
  private readonly parts: CacheParts;
  private readonly reader: EntryReader;
  private readonly evictor: Evictor;
  private readonly putCheckpoints: PutCheckpoints;

  constructor(name: string, settings: Settings, shared: SharedParts) {
    const { names, commands, invalidations } = shared;
    this.parts = {
      ...shared,
      name,
      prefix: names.entries(name),
      settings,
      stamps: new Stamps(names.stamp(name), commands, () => shared.sweeper.afterClear(name)),
      log: new WriteLog(names.writeLog(name), commands),
      tier:
        settings.local &&
        invalidations.addTier(name, settings.strict ? { ...settings.local, keepOnOutage: false } : settings.local),
    };
    if (settings.strict) {
      invalidations.strictCaches.add(name);
      shared.announcements.addStrict(name, this.parts.stamps);
    }
    this.byArgument = this.parts.tier;
    this.reader = new EntryReader(this.parts);
    this.evictor = new Evictor(this.parts);
    this.putCheckpoints = new PutCheckpoints(this.parts);
  }

  get contents(): Contents {
    return new Inspector(this.parts.name, this.parts, (key, { version }) => {
      if (version !== this.parts.settings.version) return 'it is of another version';
      return this.evictor.pendingEvictionFault(key) && 'its eviction is waiting';
    });
  }

  read(key: string, limit?: TtlLimit, options?: StoreReadOptions): MaybePromise<Found<Stamp>> {
    const local = options?.skipsTier ? undefined : this.parts.tier?.get(key);
    if (local) return local;
    const fault = this.evictor.pendingEvictionFault(key);
    if (fault) return Promise.reject(fault);
    return options?.hides ? this.reader.readUnlessHidden(key, limit, options.hides) : this.reader.read(key, limit);
  }

  poll(key: string, found: Found<Stamp>): Promise<'held' | 'abandoned' | 'over'> {
    return this.reader.poll(key, found);
  }

  beginLoad(found: Found<Stamp>, reader: string | undefined, tagged: boolean, acquires: boolean) {
    const { commands, stamps, tier } = this.parts;
    const stamp = stamps.enrol(found.seen, reader);
    if (isThenable(stamp)) return this.checkpoint(stamp, tier?.position, tagged);
    const awaitsTags = tagged && acquires && found.kind !== 'entry' && !commands.link.sharded;
    if (tagged && !awaitsTags) return this.checkpoint(stamp, tier?.position, tagged);
    return { stamp, position: tier?.position, tagsAt: undefined, awaitsTags };
  }

  acquire(
    key: string,
    found: Found<Stamp>,
    request: LeaseRequest,
    checkpoint: LoadCheckpoint,
  ): Promise<HeldLease | undefined> {
    const { commands, leases, name, prefix, tags, tier } = this.parts;
    // The entry may have come from the tier. If Redis has something else, the next read must see that.
    tier?.drop(key);
    if (found.kind === 'entry' && found.home === 'local') return Promise.resolve(undefined);
    // What was judged by an older stamp may count after all: on a Cluster, a stamp can be read before its entry.
    if (found.id !== '' && found.seen.generation !== checkpoint.stamp.generation) return Promise.resolve(undefined);
    if (found.kind === 'entry') return this.acquireEntry(prefix + key, found.id, request);
    if (found.kind === 'vacant' && found.reason === FOREIGN) this.warnOfForeignEntry(key);
    const lease = format(KIND.lease, checkpoint.stamp.generation, request.id, {
      owner: request.owner,
      tagsAt: checkpoint.awaitsTags ? 0 : checkpoint.tagsAt,
    });
    const full = prefix + key;
    return leases.take(full, request.id, (ttl) => {
      if (!checkpoint.awaitsTags) return commands.script.run('swap', full, found.id, lease, ttl);
      return tags.positionInto(name, full, found.id, lease, ttl).then(({ position, swapped }) => {
        checkpoint.tagsAt = position;
        return swapped;
      });
    });
  }

  async fill(key: string, id: string, content: Content | undefined, checkpoint: LoadCheckpoint, replaces: boolean) {
    const { commands, leases, invalidations, name, prefix, settings, tier } = this.parts;
    if (leases.closed) return false;
    const encoding = content ? this.encode(content, checkpoint.stamp, checkpoint.tagsAt) : '';
    const text = isThenable(encoding) ? await encoding : encoding;
    const sentAt = tier ? Date.now() : 0;
    const filled =
      text !== undefined &&
      !this.evictor.pendingEvictionFault(key) &&
      (await commands.script.run('swap', prefix + key, id, text, content ? expiryOf(content) : '')) === 1;
    if (filled && content) this.reader.expect(key, content.tags);
    if (!filled) leases.noteOvertaken(id);
    else if (replaces) {
      await invalidations.after(Promise.resolve(), {
        cache: name,
        generation: checkpoint.stamp.generation,
        keys: [key],
      });
    } else if (tier && content && !settings.strict) {
      const entry = entryOf(
        content.id,
        checkpoint.stamp,
        content.payload,
        content.absent,
        content.tags,
        content.variant,
      );
      entry.dependencies = content.dependencies;
      tier.keep(key, entry, checkpoint.position!, sentAt + content.ttl * (settings.timeToIdle ? IDLE_SHARE : 1));
    }
    return filled;
  }

  tagsEvicted(since: number, tags: readonly string[]): Promise<boolean> {
    return this.parts.tags.evictedSince(since, tags);
  }

  /** With `hasValue`, no method runs between this call and the write, as in `cache.put`. */
  beginPut(tagged: boolean, hasValue = false): PutCheckpoint {
    return this.putCheckpoints.take(tagged, hasValue);
  }

  write(change: Change, checkpoint: PutCheckpoint | undefined): Promise<boolean> {
    const { commands, retries } = this.parts;
    const evict = () => this.evictor.change(change).then(() => false);
    const put = (start: PutStart) => commands.pacers.puts.run(change.puts.length, () => this.put(change, start));
    return retries.track(checkpoint ? checkpoint.start.then((start) => (start ? put(start) : evict())) : evict());
  }

  evictMatching(glob: string): Promise<void> {
    return this.parts.retries.track(this.evictor.matching(glob));
  }

  clear(): Promise<void> {
    return this.parts.retries.track(this.evictor.clear());
  }

  awaitOnClose<R>(call: Promise<R>): Promise<R> {
    return this.parts.retries.trackCall(call);
  }

  private async checkpoint(
    enrolling: MaybePromise<Stamp>,
    position: number | undefined,
    tagged: boolean,
  ): Promise<LoadCheckpoint> {
    const { name, tags } = this.parts;
    const [stamp, tagsAt] = await Promise.all([enrolling, tagged ? tags.position(name) : undefined]);
    return { stamp, position, tagsAt, awaitsTags: false };
  }

  private async acquireEntry(key: string, id: string, request: LeaseRequest): Promise<HeldLease | undefined> {
    const { commands, leases } = this.parts;
    // Under a new id, the entry can no longer be replaced by a reload that began before the refresh.
    if (request.refresh)
      return (await commands.script.run('relabel', key, id, request.id)) ? leases.takeReload(request.id) : undefined;
    const held = await leases.takeReload(id);
    const [current] = held ? await commands.script.run('age', key, 0).catch(() => []) : [];
    if (current === id) return held;
    await held?.end(true);
    return undefined;
  }

  private async put(change: Change, start: PutStart): Promise<boolean> {
    const { commands, prefix, stamps } = this.parts;
    let failure: Error | undefined;
    const fail = (fault: unknown) => void (failure ??= toError(fault));
    const ready: ReadyPut[] = [];
    const [pinned, stored] = [new Map<ReadyPut, string>(), new Set<string>()];

    const prepare = async ({ key, content, reader }: Put) => {
      const [text] = await Promise.all([
        this.encode(content, start.stamp, start.tags),
        stamps.enrol(start.stamp, reader),
      ]);
      if (text) ready.push({ key, content, text });
    };
    const pin = async (put: ReadyPut) => {
      const text = format(KIND.pin, start.stamp.generation, newId());
      const replaced = await commands.script.run('pin', prefix + put.key, text, PIN_TIME);
      if (replaced.startsWith('?')) this.warnOfForeignEntry(put.key);
      pinned.set(put, replaced.slice(-ID_LENGTH));
    };
    const swap = async ([{ key, content, text }, replaced]: [ReadyPut, string]) => {
      if (!(await commands.script.run('swap', prefix + key, replaced, text, expiryOf(content)))) return;
      stored.add(key);
      this.reader.expect(key, content.tags);
    };
    const forEach = <T>(list: readonly T[], step: (each: T) => Promise<void>) =>
      Promise.all(list.map((each) => step(each).catch(fail)));

    await forEach(change.puts, prepare);
    await this.evictor.change(change, {
      since: start.writes,
      pin: () => forEach(ready, pin).then(() => new Set([...pinned.keys()].map(({ key }) => key))),
      swap: () => forEach([...pinned], swap).then(() => stored),
    });
    if (failure) throw failure;
    return stored.size > 0;
  }

  private warnOfForeignEntry(key: string): void {
    const { name, prefix, leases } = this.parts;
    const found = `found something that hotspring did not write under ${JSON.stringify(prefix + key)}, and replaced it`;
    const fix = 'If another program uses this Redis, such as one with Spring Cache, give the manager a keyPrefix';
    warnOnce(leases, 'foreign-entry', `Cache ${JSON.stringify(name)} ${found}. ${fix}.`, name);
  }

  /** The result is `undefined` if one of its tags was evicted since the checkpoint was taken. */
  private encode(
    content: Content,
    stamp: Stamp,
    tagsSince: number | LogStart | undefined,
  ): MaybePromise<string | Buffer | undefined> {
    const { settings, tags } = this.parts;
    const write = ({ kind, payload }: Packed, stamps?: string) => {
      const idle = settings.timeToIdle && content.ttl !== Infinity ? content.ttl : undefined;
      const grace = idle === undefined ? content.grace || undefined : content.grace;
      const { version } = settings;
      const uses = content.dependencies?.map(({ cache, id, names }) => [cache, id, ...names]);
      const variant = content.variant || undefined;
      const isPlain = (grace ?? version ?? stamps ?? variant ?? uses) === undefined;
      const details = isPlain
        ? undefined
        : { idle, grace, version, for: variant, tags: stamps ? content.tags : undefined, stamps, uses };
      return format(kind, stamp.generation, content.id, details, payload);
    };
    const packed = pack(content, settings);
    if (content.tags.length === 0) return isThenable(packed) ? packed.then(write) : write(packed);
    return Promise.all([packed, tags.stamp(content.tags, tagsSince, content.ttl + content.grace)]).then(
      ([ready, stamps]) => stamps && write(ready, stamps),
    );
  }
}

function expiryOf({ ttl, grace }: Content): Expiry {
  return ttl === Infinity ? '' : ttl + grace;
}
