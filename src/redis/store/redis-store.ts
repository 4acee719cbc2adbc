import type { MaybePromise } from '../../cache/contracts';
import { toError } from '../../cache/faults';
import { newId } from '../../cache/ids';
import type { Settings } from '../../cache/settings';
import { isThenable } from '../../cache/steps';
import type { Change, Claim, Content, Hold, Put, Residents, Slot, Store, Ticket } from '../../cache/store';
import type { Expiry } from '../commands/steps';
import { entryOf, EntryReader, IDLE_SHARE } from './entry-reader';
import { Evictor } from './evictor';
import { format, KIND } from './format';
import { LEASE_TIME } from './holds';
import type { CacheParts, SharedParts } from './parts';
import { pack, type Packed } from './payload';
import { Stamps, type Stamp } from './stamps';
import { WriteLog } from './write-log';

interface RedisTicket extends Ticket {
  readonly stamp: Stamp;
  /** A put's position in the write log; a load's in the local tier. */
  readonly position: number | undefined;
}

/** A put that has only to be swapped in. */
interface ReadyPut {
  readonly key: string;
  readonly replaced: string;
  /** `undefined` if one of its tags was evicted. */
  readonly text: string | Buffer | undefined;
  readonly expiry: Expiry;
}

/** One cache on Redis. docs/consistency.md explains why these steps, in this order, keep the promises. */
export class RedisStore implements Store<Stamp, RedisTicket> {
  readonly residents: Residents | undefined;
  private readonly parts: CacheParts;
  private readonly reader: EntryReader;
  private readonly evictor: Evictor;

  constructor(name: string, settings: Settings, shared: SharedParts) {
    const { names, commands, invalidations } = shared;
    this.parts = {
      ...shared,
      name,
      prefix: names.entries(name),
      settings,
      stamps: new Stamps(names.stamp(name), commands),
      log: new WriteLog(names.writeLog(name), commands),
      tier: settings.local && invalidations.addTier(name, settings.local),
    };
    this.residents = this.parts.tier;
    this.reader = new EntryReader(this.parts);
    this.evictor = new Evictor(this.parts);
  }

  read(key: string): MaybePromise<Slot<Stamp>> {
    const local = this.parts.tier?.get(key);
    if (local) return local;
    const doubt = this.evictor.doubt(key);
    return doubt ? Promise.reject(doubt) : this.reader.read(key);
  }

  poll(key: string, slot: Slot<Stamp>): Promise<'held' | 'abandoned' | 'over'> {
    return this.reader.poll(key, slot);
  }

  beginLoad(slot: Slot<Stamp>, reader: string | undefined, tagged: boolean): MaybePromise<RedisTicket> {
    const position = this.parts.tier?.position;
    const stamp = this.parts.stamps.enrol(slot.seen, reader);
    return tagged || isThenable(stamp) ? this.ticket(stamp, position, tagged) : { stamp, position, tagsAt: undefined };
  }

  acquire(key: string, slot: Slot<Stamp>, claim: Claim, ticket: RedisTicket): Promise<Hold | undefined> {
    const { holds, prefix, tier } = this.parts;
    // The slot may have come from the tier. If Redis has something else, the next read must see that.
    tier?.drop(key);
    if (slot.kind === 'entry' && slot.home === 'local') return Promise.resolve(undefined);
    // What was judged by an older stamp may count after all: on a Cluster, a stamp can be read before its entry.
    if (slot.id !== '' && slot.seen.generation !== ticket.stamp.generation) return Promise.resolve(undefined);
    if (slot.kind === 'entry') return this.acquireEntry(prefix + key, slot.id, claim);
    const lease = format(KIND.lease, ticket.stamp.generation, claim.id, { owner: claim.owner, tagsAt: ticket.tagsAt });
    return holds.take(prefix + key, slot.id, claim.id, lease);
  }

  async fill(key: string, id: string, content: Content | undefined, ticket: RedisTicket, replaces: boolean) {
    const { commands, holds, invalidations, name, prefix, settings, tier } = this.parts;
    if (holds.closed) return false;
    const entryId = newId();
    const encoding = content ? this.encode(content, entryId, ticket) : '';
    const text = isThenable(encoding) ? await encoding : encoding;
    const sentAt = tier ? Date.now() : 0;
    const filled =
      text !== undefined &&
      !this.evictor.doubt(key) &&
      (await commands.steps.run('swap', prefix + key, id, text, content ? expiryOf(content) : '')) === 1;
    if (!filled) holds.noteOvertaken(id);
    else if (replaces) {
      await invalidations.after(Promise.resolve(), { cache: name, generation: ticket.stamp.generation, keys: [key] });
    } else if (tier && content) {
      const entry = entryOf(entryId, ticket.stamp, content.payload, content.absent, content.tags);
      tier.keep(key, entry, ticket.position!, sentAt + content.ttl * (settings.timeToIdle ? IDLE_SHARE : 1));
    }
    return filled;
  }

  tagsEvicted(since: number, tags: readonly string[]): Promise<boolean> {
    return this.parts.tags.evictedSince(since, tags);
  }

  beginPut(tagged: boolean): Promise<RedisTicket> {
    const { courier, log, stamps } = this.parts;
    return courier.track(this.ticket(stamps.enrol(undefined), log.position(), tagged));
  }

  write(change: Change, ticket: RedisTicket | undefined): Promise<boolean> {
    return this.parts.courier.track(ticket ? this.put(change, ticket) : this.evictor.change(change).then(() => false));
  }

  evictMatching(glob: string): Promise<void> {
    return this.parts.courier.track(this.evictor.matching(glob));
  }

  clear(): Promise<void> {
    return this.parts.courier.track(this.evictor.clear());
  }

  private async ticket(
    enrolling: MaybePromise<Stamp>,
    asked: MaybePromise<number | undefined>,
    tagged: boolean,
  ): Promise<RedisTicket> {
    const { name, tags } = this.parts;
    const [stamp, position, tagsAt] = await Promise.all([enrolling, asked, tagged ? tags.position(name) : undefined]);
    return { stamp, position, tagsAt };
  }

  private async acquireEntry(key: string, id: string, claim: Claim): Promise<Hold | undefined> {
    const { commands, holds } = this.parts;
    // Under a new id, the entry can no longer be replaced by a reload that began before the refresh.
    if (claim.refresh)
      return (await commands.steps.run('relabel', key, id, claim.id)) ? holds.takeReload(claim.id) : undefined;
    const hold = await holds.takeReload(id);
    const [current] = hold ? await commands.steps.run('age', key, 0).catch(() => []) : [];
    if (current === id) return hold;
    await hold?.end(true);
    return undefined;
  }

  /**
   * Looks at each key, writes the log, and swaps the value in if neither shows another write. Others write the log and
   * then the key, so one that the log did not show yet will remove the value or fail the swap.
   */
  private async put(change: Change, ticket: RedisTicket): Promise<boolean> {
    const { commands, prefix } = this.parts;
    const stored = new Set<string>();
    let failure: Error | undefined;
    const fail = (fault: unknown) => void (failure ??= toError(fault));
    const ready = await Promise.all(change.puts.map((put) => this.prepare(put, ticket).catch(fail)));
    const swap = async ({ key, replaced, text, expiry }: ReadyPut) => {
      if (text && (await commands.steps.run('swap', prefix + key, replaced, text, expiry))) stored.add(key);
    };
    await this.evictor.change(change, ticket.position, async (overtaken) => {
      if (!overtaken) await Promise.all(ready.filter((put) => put !== undefined).map((put) => swap(put).catch(fail)));
      return stored;
    });
    if (failure) throw failure;
    return stored.size > 0;
  }

  private async prepare({ key, content, reader }: Put, ticket: RedisTicket): Promise<ReadyPut> {
    const { commands, prefix, stamps } = this.parts;
    const text = await this.encode(content, newId(), ticket);
    const [replaced] = await Promise.all([
      commands.steps.run('pin', prefix + key, format(KIND.pin, ticket.stamp.generation, newId()), LEASE_TIME),
      stamps.enrol(ticket.stamp, reader),
    ]);
    return { key, replaced, text, expiry: expiryOf(content) };
  }

  /** `undefined` if one of its tags was evicted since the ticket was taken. */
  private encode(content: Content, id: string, ticket: RedisTicket): MaybePromise<string | Buffer | undefined> {
    const { settings, tags } = this.parts;
    const write = ({ kind, payload }: Packed, stamps?: string) => {
      const idle = settings.timeToIdle && content.ttl !== Infinity ? content.ttl : undefined;
      const grace = idle === undefined ? content.grace || undefined : content.grace;
      const { version } = settings;
      const isPlain = grace === undefined && version === undefined && stamps === undefined;
      const details = isPlain ? undefined : { idle, grace, version, tags: stamps ? content.tags : undefined, stamps };
      return format(kind, ticket.stamp.generation, id, details, payload);
    };
    const packed = pack(content, settings);
    if (content.tags.length === 0) return isThenable(packed) ? packed.then(write) : write(packed);
    return Promise.all([packed, tags.stamp(content.tags, ticket.tagsAt, content.ttl + content.grace)]).then(
      ([ready, stamps]) => stamps && write(ready, stamps),
    );
  }
}

function expiryOf({ ttl, grace }: Content): Expiry {
  return ttl === Infinity ? '' : ttl + grace;
}
