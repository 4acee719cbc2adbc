import { LRUCache } from 'lru-cache';
import { labelsOfRead, SOME_TAGS } from '../../../cache/freshness/announcements';
import type { TtlLimit } from '../../../cache/lifetime';
import { isThenable, run, type Steps } from '../../../cache/steps';
import { BEING_WRITTEN, NO_TAGS, vacancy, type Entry, type Found, type ReadGuard } from '../../../cache/store';
import type { MaybePromise } from '../../../contracts';
import { isSameList } from '../../../lists';
import { CacheFault, labelOf } from '../../../observe/faults';
import { NO_OTHERS, type Bytes } from '../commands/reads';
import { KIND, parse, plainId, plainPayload, plainText, textWithHead, type Details, type Stored } from './format';
import { MOST_KNOWN_TAGS, type Known } from './known-entries';
import type { CacheParts } from './parts';
import { unpack } from './payload';
import type { Stamp } from './stamp-format';

/** An age is asked of Redis beside an entry. */
interface Age {
  readonly id: string;
  /** The key expires at this time at the earliest, by `Date.now()`. */
  readonly expiresAt: number;
}

/** This holds one read, and what was asked of Redis beside the entry. */
interface Reading {
  readonly key: string;
  readonly limit: TtlLimit | undefined;
  /** This is the read's position in the local tier. */
  readonly position: number | undefined;
  readonly age: Promise<Age> | undefined;
  readonly known: Known | undefined;
  /** The keys of the known entry's tags hold these stamps. */
  readonly tagStamps: readonly Bytes[];
}

export const FOREIGN = 'the key holds something that hotspring did not write';
const MOST_CHECKED = 10_000;
const UNKNOWN_AGE: Age = { id: '', expiresAt: 0 };
/** Local hits do not renew an entry in Redis, so it is read from there again after this part of its time to idle. */
export const IDLE_SHARE = 0.1;

/** This class reads a key from Redis, and validates what it holds. */
export class EntryReader {
  /**
   * These say whether a read needs the time that its entry has left, and whether that may change while the entry does
   * not.
   */
  private readonly timed: boolean;
  private readonly isAlwaysTimed: boolean;
  /** Until this is true, no read looks among the known entries. */
  private knowsAny = false;
  private readonly checked = new LRUCache<string, number>({ maxSize: MOST_CHECKED, sizeCalculation: () => 1 });
  /** This says until when the tier may keep a strict cache's entries, once it is known that no write hides them. */
  private readonly keepable = new WeakMap<Entry, number>();

  constructor(private readonly parts: CacheParts) {
    const { local, timeToIdle, staleWhileRevalidate, staleIfError } = parts.settings;
    this.isAlwaysTimed = local !== undefined || timeToIdle;
    this.timed = this.isAlwaysTimed || staleWhileRevalidate + staleIfError.duration > 0;
  }

  read(key: string, limit: TtlLimit | undefined): Promise<Found<Stamp>> {
    const { commands, prefix, stamps, tier } = this.parts;
    return new Promise((resolve, reject) => {
      const fullKey = prefix + key;
      const position = tier?.position;
      const known = this.knowsAny ? this.parts.known.get(fullKey) : undefined;
      const age = this.timed && Date.now() >= (known?.freshUntil ?? 0) ? this.ageOf(key) : undefined;
      const head = stamps.isLong ? stamps.readHead() : undefined;
      head?.catch(reject);
      commands.reads.add({
        key: fullKey,
        beside: head ? undefined : stamps.key,
        others: known?.tagKeys ?? NO_OTHERS,
        resolve: (bytes, stamp, tagStamps) => {
          const reading = { key, limit, position, age, known, tagStamps };
          if (head) resolve(head.then((read) => this.validateEntry(reading, bytes, read)));
          else resolve(this.validateEntry(reading, bytes, stamps.parse(stamp)));
        },
        reject,
      });
    });
  }

  /** This method hears of an entry that this process has stored. */
  expect(key: string, tags: readonly string[]): void {
    if (tags.length > 0) this.note(this.parts.prefix + key, { tags, tagKeys: this.keysToAsk(tags) });
  }

  /**
   * The announcements are read first: a write that is not among them has either not begun, or evicted already. An
   * entry's tags are not known by then, so while any tag is being written, the read is repeated for the `asked` ones.
   */
  async readUnlessHidden(
    key: string,
    limit: TtlLimit | undefined,
    guard: ReadGuard,
    asked = NO_TAGS,
  ): Promise<Found<Stamp>> {
    const { announcements, commands, name, stamps, tier } = this.parts;
    const position = tier?.position;
    const labels = labelsOfRead(name, guard.names, asked);
    const answer = announcements.reader.ask([...labels, SOME_TAGS]);
    const early = commands.link.sharded || stamps.isLong ? undefined : this.read(key, limit);
    early?.catch(() => {});
    const { isAnnounced, wasInOrder } = await answer;
    const found = await (early && wasInOrder ? early : this.read(key, limit));
    if (labels.some(isAnnounced)) return vacancy('', found.seen, BEING_WRITTEN);
    if (isAnnounced(SOME_TAGS)) {
      const tags = found.kind === 'entry' ? found.tags : guard.tagsOfLoad();
      if (tags?.length && asked.length === 0) return this.readUnlessHidden(key, limit, guard, tags);
      if (!tags?.every((tag) => asked.includes(tag))) return vacancy('', found.seen, BEING_WRITTEN);
    }
    if (found.kind === 'entry') tier?.keep(key, found, position!, this.keepable.get(found) ?? 0);
    return found;
  }

  /** This method tells whether the load that `found` showed is still under way. */
  async poll(key: string, found: Found<Stamp>): Promise<'held' | 'abandoned' | 'over'> {
    const { commands, prefix, stamps, names } = this.parts;
    const [head, stamp, reloading, abandoned] = await Promise.all([
      commands.script.run('head', prefix + key),
      stamps.isLong ? stamps.readHead() : stamps.read(),
      found.kind !== 'entry' || commands.reads.get(names.reload(found.id)),
      commands.reads.get(names.abandoned(found.id)),
    ]);
    if (this.parts.leases.isOrphan(found.id)) return 'over';
    const stored = parse(Buffer.from(head));
    if (reloading && stored?.id === found.id && stored.generation === stamp.generation) return 'held';
    // The notice may have been written between the two looks.
    return (abandoned ?? (await commands.reads.get(names.abandoned(found.id)))) ? 'abandoned' : 'over';
  }

  private validateEntry(reading: Reading, bytes: Bytes, stamp: Stamp): MaybePromise<Found<Stamp>> {
    const { key, limit, age, known } = reading;
    if (!this.parts.stamps.counts(stamp)) return this.revalidateAndRead(key, limit);
    if (bytes === null) return vacancy('', stamp, 'there is no entry');
    const { version } = this.parts.settings;
    const text = age || version !== undefined ? undefined : plainText(bytes, stamp.plainOpening);
    if (text !== undefined) {
      const id = plainId(text);
      if (known) this.parts.known.delete(this.parts.prefix + key);
      if (this.isWithin(id, limit)) return entryOf(id, stamp, plainPayload(text), false, NO_TAGS, '');
    }

    const whole = known?.head === undefined ? undefined : textWithHead(bytes, known.head);
    const stored = whole === undefined ? parse(bytes) : known!.stored;
    if (!stored) return vacancy('', stamp, FOREIGN);
    const { id, kind, details } = stored;
    if (!details) return vacancy(id, stamp, 'it is unreadable');
    if (kind === KIND.pin || this.parts.leases.isOrphan(id)) return vacancy(id, stamp, 'there is no entry');
    if (stored.generation !== stamp.generation) return vacancy(id, stamp, 'the cache was cleared');
    if (kind === KIND.lease)
      return { kind: 'lease', id, seen: stamp, owner: `${details.owner}`, tagsAt: details.tagsAt };
    if (details.version !== version) return vacancy(id, stamp, 'it is of another version');
    const payload = whole?.slice(known!.head!.length, -1);
    return run(this.open(reading, bytes, payload, stored, details, stamp));
  }

  /** `text` is the value's text, if the entry is the one that was known. */
  private *open(
    reading: Reading,
    bytes: Buffer,
    text: string | undefined,
    stored: Stored,
    details: Details,
    stamp: Stamp,
  ): Steps<Found<Stamp>> {
    const { settings, stamps, tier } = this.parts;
    const { key, limit, position } = reading;
    const { id, kind } = stored;
    const known = text === undefined ? this.learn(reading, bytes, stored, details) : reading.known;
    const grace = details.grace ?? 0;
    const idle = settings.timeToIdle ? details.idle : undefined;
    if (idle) stamps.keepFor(stamp, idle + grace);
    if (details.tags) {
      const stand = this.tagsStand(reading, details, idle && idle + grace);
      if (!(isThenable(stand) ? yield stand : stand)) return vacancy(id, stamp, 'a tag was evicted');
      // A tag's stamp may have come from a server that has only now been met.
      if (!stamps.counts(stamp)) return (yield this.revalidateAndRead(key, limit)) as Found<Stamp>;
    }
    let payload: unknown;
    try {
      payload = text ?? unpack(kind, bytes.subarray(stored.payloadAt, -1), settings);
      if (isThenable(payload)) payload = yield payload;
    } catch (cause) {
      return {
        ...entryOf(id, stamp, undefined, false, NO_TAGS, details.for ?? ''),
        copy: () => this.failToUnpack(cause),
      };
    }
    const entry = entryOf(id, stamp, payload, kind === KIND.absent, details.tags ?? NO_TAGS, details.for ?? '');
    entry.dependencies = details.uses?.map(([cache, id, ...names]) => ({ cache: cache!, id: id!, names }));
    let age = reading.age && ((yield reading.age) as Age);
    if (known?.freshUntil !== undefined) age ??= { id, expiresAt: known.freshUntil + grace };
    // An age that was asked first may be that of what this entry replaced.
    const isWithin = this.isWithin(id, limit);
    if ((grace > 0 || !isWithin) && age?.id !== id) age = (yield this.ageOf(key)) as Age;
    if (!age) return entry;
    if (known && age.id === id && !this.isAlwaysTimed) known.freshUntil = age.expiresAt - grace;
    // The key changed between the two looks, if the ids differ.
    const freshUntil = age.id === id ? age.expiresAt - grace : 0;
    if (!isWithin) {
      if (freshUntil - Date.now() > limit!.longest) return vacancy(id, stamp, 'it has a longer TTL than is set now');
      if (age.id === id) this.checked.set(id, limit!.longest);
    }
    if (grace > 0) entry.staleAt = freshUntil;
    const keepUntil = Math.min(freshUntil, idle ? Date.now() + idle * IDLE_SHARE : Infinity);
    if (settings.strict) this.keepable.set(entry, keepUntil);
    else tier?.keep(key, entry, position!, keepUntil);
    return entry;
  }

  private learn(
    { key, known: before }: Reading,
    bytes: Buffer,
    stored: Stored,
    { tags = NO_TAGS, grace }: Details,
  ): Known | undefined {
    const fullKey = this.parts.prefix + key;
    if (tags.length === 0 && (!grace || this.isAlwaysTimed)) {
      if (before) this.parts.known.delete(fullKey);
      return undefined;
    }
    const head = bytes.toString('utf8', 0, stored.payloadAt);
    if (head === before?.head) return before;
    const known = { tags, tagKeys: this.keysToAsk(tags), head, stored, freshUntil: undefined };
    this.note(fullKey, known);
    return known;
  }

  private note(fullKey: string, known: Known): void {
    this.knowsAny = true;
    this.parts.known.note(fullKey, known);
  }

  /** Under `timeToIdle` a hit renews the stamps, and so needs more than to read them. */
  private keysToAsk(tags: readonly string[]): readonly string[] {
    const isWorthIt = tags.length > 0 && tags.length <= MOST_KNOWN_TAGS && !this.parts.settings.timeToIdle;
    return isWorthIt ? this.parts.tags.keysOf(tags) : NO_OTHERS;
  }

  private tagsStand({ known, tagStamps }: Reading, details: Details, life: number | undefined): MaybePromise<boolean> {
    const { commands, tags } = this.parts;
    if (tagStamps.length === 0 || !isSameList(known!.tags, details.tags!)) return tags.stand(details, life);
    // Where keys are spread, a stamp may have been read before it was made for this very entry.
    return tags.standBy(details, tagStamps) || (commands.link.sharded && tags.stand(details));
  }

  private revalidateAndRead(key: string, limit: TtlLimit | undefined): Promise<Found<Stamp>> {
    return this.parts.stamps.revalidateStamp().then(() => this.read(key, limit));
  }

  /**
   * The answer is false for an entry that may be from before the reader had its TTL, until Redis has been asked what it
   * has left.
   */
  private isWithin(id: string, limit: TtlLimit | undefined): boolean {
    return !limit || (this.checked.size > 0 && this.checked.get(id) === limit.longest) || limit.vouchesFor(id);
  }

  private ageOf(key: string): Promise<Age> {
    const { commands, prefix, settings } = this.parts;
    const askedAt = Date.now();
    return commands.script.run('age', prefix + key, settings.timeToIdle ? 1 : 0).then(
      ([id, left]) => ({ id, expiresAt: left === -1 ? Infinity : askedAt + left }),
      () => UNKNOWN_AGE,
    );
  }

  /** The fault is thrown when the entry is opened, so the entry is reported and replaced as any unreadable one is. */
  private failToUnpack(cause: unknown): never {
    const { name } = this.parts;
    const problem = `could not decompress an entry within its maxValueSize (${labelOf(cause)}), and treats it as a miss.`;
    throw new CacheFault(`${name} unpack`, `Cache ${JSON.stringify(name)} ${problem}`, { cause });
  }
}

export function entryOf(
  id: string,
  seen: Stamp,
  payload: unknown,
  absent: boolean,
  tags: readonly string[],
  variant: string,
): Entry<Stamp> {
  return {
    kind: 'entry',
    id,
    seen,
    payload,
    absent,
    tags,
    variant,
    dependencies: undefined,
    staleAt: undefined,
    home: undefined,
    copy: undefined,
  };
}
