import type { TtlLimit } from '../../../cache/lifetime';
import { isThenable } from '../../../cache/steps';
import type {
  StoreReadOptions,
  Change,
  LeaseRequest,
  Content,
  Contents,
  HeldLease,
  ArgumentIndex,
  Found,
  Store,
  Checkpoint,
} from '../../../cache/store';
import type { Settings } from '../../../config/settings';
import type { MaybePromise } from '../../../contracts';
import { Inspector } from '../contents/inspector';
import type { Moment } from '../log/server-clock';
import { WriteLog } from '../log/write-log';
import { Evictor } from '../writes/evictor';
import { PutCheckpoints, type PutCheckpoint } from '../writes/put-checkpoints';
import { Puts } from '../writes/puts';
import { entryOf, EntryReader, FOREIGN, IDLE_SHARE } from './entry-reader';
import { EntryWriter, expiryOf } from './entry-writer';
import { format, KIND } from './format';
import type { CacheParts, SharedParts } from './parts';
import type { Stamp } from './stamp-format';
import { Stamps } from './stamps';

interface LoadCheckpoint extends Checkpoint {
  readonly stamp: Stamp;
  /** This is the load's position in the local tier. */
  readonly position: number | undefined;
  tagsAt: number | undefined;
  /** If this is true, `acquire` is to set `tagsAt`. */
  readonly awaitsTags: boolean;
  /** A load that was not expected to have tags is judged by its time, should it add some. */
  readonly began: Moment;
}

/** A store is one cache on Redis. docs/internals/protocol.md explains why its steps keep the promises. */
export class RedisStore implements Store<Stamp, LoadCheckpoint | PutCheckpoint> {
  readonly byArgument: ArgumentIndex | undefined;
  private readonly parts: CacheParts;
  private readonly reader: EntryReader;
  private readonly writer: EntryWriter;
  private readonly evictor: Evictor;
  private readonly putCheckpoints: PutCheckpoints;
  private puts: Puts | undefined;

  constructor(name: string, settings: Settings, shared: SharedParts) {
    const { names, commands, invalidations } = shared;
    this.parts = {
      ...shared,
      name,
      prefix: names.entries(name),
      settings,
      stamps: new Stamps(names.stamp(name), commands, () => shared.sweeper.afterClear(name, true)),
      log: new WriteLog(names.writeLog(name), commands),
      tier:
        settings.local &&
        invalidations.addTier(name, settings.strict ? { ...settings.local, keepOnOutage: false } : settings.local),
      store: this,
    };
    if (settings.strict) shared.announcements.addStrict(name, this.parts.stamps);
    this.byArgument = this.parts.tier;
    this.reader = new EntryReader(this.parts);
    this.writer = new EntryWriter(this.parts, this.reader);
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
    return options?.guard ? this.reader.readUnlessHidden(key, limit, options.guard) : this.reader.read(key, limit);
  }

  poll(key: string, found: Found<Stamp>): Promise<'held' | 'abandoned' | 'over'> {
    return this.reader.poll(key, found);
  }

  beginLoad(found: Found<Stamp>, reader: string | undefined, tagged: boolean, acquires: boolean) {
    const { commands, stamps, tags, tier } = this.parts;
    const stamp = stamps.enrol(found.seen, reader);
    if (isThenable(stamp)) return this.checkpoint(stamp, tier?.position, tagged);
    const awaitsTags = tagged && acquires && found.kind !== 'entry' && !commands.link.sharded;
    if (tagged && !awaitsTags) return this.checkpoint(stamp, tier?.position, tagged);
    return { stamp, position: tier?.position, tagsAt: undefined, awaitsTags, began: tags.log.now() };
  }

  acquire(
    key: string,
    found: Found<Stamp>,
    request: LeaseRequest,
    checkpoint: LoadCheckpoint,
  ): Promise<HeldLease | undefined> {
    const { commands, leases, prefix, tags, tier } = this.parts;
    // The entry may have come from the tier. If Redis has something else, the next read must see that.
    tier?.drop(key);
    if (found.kind === 'entry' && found.home === 'local') return Promise.resolve(undefined);
    // What was judged by an older stamp may count after all: on a Cluster, a stamp can be read before its entry.
    if (found.id !== '' && found.seen.generation !== checkpoint.stamp.generation) return Promise.resolve(undefined);
    if (found.kind === 'entry') return this.acquireEntry(prefix + key, found.id, request);
    if (found.kind === 'vacant' && found.reason === FOREIGN) this.writer.warnOfForeignEntry(key);
    const lease = format(KIND.lease, checkpoint.stamp.generation, request.id, {
      owner: request.owner,
      tagsAt: checkpoint.awaitsTags ? 0 : checkpoint.tagsAt,
    });
    const full = prefix + key;
    return leases.take(full, request.id, (ttl) => {
      if (!checkpoint.awaitsTags) return commands.script.run('swap', full, found.id, lease, ttl);
      return tags.positionInto(full, found.id, lease, ttl).then(({ position, swapped }) => {
        checkpoint.tagsAt = position;
        return swapped;
      });
    });
  }

  async fill(key: string, id: string, content: Content | undefined, checkpoint: LoadCheckpoint, replaces: boolean) {
    const { commands, leases, invalidations, name, prefix, settings, tier } = this.parts;
    if (leases.closed) return false;
    const since = checkpoint.tagsAt ?? (content?.tags.length ? await this.parts.tags.log.startAt(checkpoint.began) : 0);
    const encoding = content ? this.writer.encode(content, checkpoint.stamp, since) : '';
    const text = isThenable(encoding) ? await encoding : encoding;
    const sentAt = tier ? Date.now() : 0;
    const filled =
      text !== undefined &&
      (!content?.originsStand || (await content.originsStand())) &&
      !this.evictor.pendingEvictionFault(key) &&
      (await commands.script.run('swap', prefix + key, id, text, content ? expiryOf(content) : '')) === 1;
    if (filled && content) this.writer.afterStoring(key, content);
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
    if (!checkpoint)
      return retries.track(commands.pacers.evictions.run(change.keys.length || 1, () => this.evictor.evict(change)));
    const puts = (this.puts ??= new Puts(this.parts, this.writer, this.evictor));
    return retries.track(commands.pacers.puts.run(change.puts.length, () => puts.put(change, checkpoint)));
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
    const [stamp, tagsAt] = await Promise.all([enrolling, tagged ? this.parts.tags.log.position() : undefined]);
    return { stamp, position, tagsAt, awaitsTags: false, began: this.parts.tags.log.now() };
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
}
