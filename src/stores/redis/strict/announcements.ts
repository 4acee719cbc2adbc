import { Announced, type Announcement, type SharedAnnouncements } from '../../../cache/freshness/announcements';
import { newId } from '../../../cache/ids';
import { reachedKeys } from '../../../keys';
import type { Retries } from '../backlog';
import type { Commands } from '../commands/commands';
import type { Server } from '../link/server';
import type { Invalidations } from '../local/invalidations';
import type { Names } from '../names';
import { LEASE_TIME } from '../store/leases';
import type { Stamps } from '../store/stamps';

const RENEW_EVERY = 500;
/** Every strict read fetches all lines. Past this, a process announces whole caches in place of their keys. */
const MOST_BYTES = 16_384;
const MOST_LISTED = 200;
/** After an outage Redis may have lost the lines, and their processes need this long to write them again. */
const QUARANTINE = 2000;
const NOTHING = new Announced();
const EVERYTHING = new Announced(true);

/**
 * This is an announcement as a line has it. `prefix` is its cache's own: a process that gives the cache another cannot
 * evict its entries.
 */
type Listed = Announcement & { readonly prefix?: string };

interface Parts {
  readonly names: Names;
  readonly commands: Commands;
  readonly retries: Retries;
  readonly invalidations: Invalidations;
}

/**
 * This class tracks the writes under way in all processes. One key holds a line for each process, which renews it until
 * they have ended.
 */
export class RedisAnnouncements implements SharedAnnouncements {
  private readonly id = newId();
  private readonly open = new Set<Announcement>();
  /** The evictions of these announcements have yet to reach Redis. */
  private readonly undelivered = new Set<Announcement>();
  private readonly strict = new Map<string, Stamps>();
  private sending: Promise<unknown> = Promise.resolve();
  private queued: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private last: { bytes: Buffer; announced: Announced } | undefined;
  private ungreeted: Set<Server> | undefined;
  private closed = false;
  private recoverAt = 0;
  private trustedFrom = 0;

  /** `evict` applies what a process announced and did not live to do, and gives whether it could. */
  constructor(
    private readonly parts: Parts,
    private readonly evict: (announcement: Announcement) => Promise<boolean>,
  ) {}

  addStrict(cache: string, stamps: Stamps): void {
    this.strict.set(cache, stamps);
  }

  async add(announcement: Announcement): Promise<void> {
    if (this.closed) return;
    this.open.add(announcement);
    this.timer ??= setInterval(() => void this.send(), RENEW_EVERY).unref();
    await this.send();
    await this.emptyTiers(announcement).catch(() => {});
  }

  remove(announcement: Announcement): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.undelivered.add(announcement);
    if (this.undelivered.size > MOST_LISTED && this.parts.retries.evictions > 0) this.widenUndelivered();
    return this.send();
  }

  async read(): Promise<Announced> {
    const bytes = await this.parts.commands.reads.get(this.parts.names.announcements);
    if (performance.now() < this.trustedFrom) return EVERYTHING;
    if (bytes === null) return NOTHING;
    if (!this.last?.bytes.equals(bytes)) this.last = { bytes: Buffer.from(bytes), announced: parse(bytes.toString()) };
    this.recoverNowAndThen();
    return this.last.announced;
  }

  /** Any connection but those of the start may be to a server that has lost the lines. */
  afterGreeting(server: Server): void {
    this.ungreeted ??= new Set(this.parts.commands.link.servers());
    if (this.ungreeted.delete(server)) return;
    this.trustedFrom = performance.now() + QUARANTINE;
    if (this.open.size > 0) void this.send();
  }

  /** The line of a write that is still under way runs out, and others then evict what it names. */
  close(): void {
    this.closed = true;
    clearInterval(this.timer);
  }

  /** A long outage must not make the announcements pile up. */
  private widenUndelivered(): void {
    const widened = wholeCachesOf(this.undelivered);
    for (const ended of this.undelivered) this.open.delete(ended);
    this.undelivered.clear();
    for (const whole of widened) for (const set of [this.open, this.undelivered]) set.add(whole);
  }

  /** This method resolves once Redis has this process's line as it is now, or has failed to take it. */
  private send(): Promise<void> {
    return (this.queued ??= this.sending.then(() => {
      const { commands, names, retries } = this.parts;
      this.queued = undefined;
      if (retries.evictions === 0) {
        for (const ended of this.undelivered) this.open.delete(ended);
        this.undelivered.clear();
      }
      const sent = commands.script
        .run('announce', names.announcements, this.id, lineOf(this.open, names), LEASE_TIME)
        .then(
          (others) => {
            if (others) this.recoverNowAndThen();
            if (this.open.size > 0) return;
            clearInterval(this.timer);
            this.timer = undefined;
          },
          // The call goes on, and the next renewal tries again.
          () => {},
        );
      return (this.sending = sent);
    }));
  }

  /** From now on no tier takes in what is announced, so it has only to drop what it has. */
  private async emptyTiers({ cache, keys, reach = [], tags }: Announcement): Promise<void> {
    const { invalidations } = this.parts;
    if (cache === undefined)
      return invalidations.isStrict ? invalidations.after(Promise.resolve(), { tags }) : undefined;
    const stamps = this.strict.get(cache);
    if (!stamps) return;
    const stamp = keys && (await stamps.read().catch(() => undefined));
    const reached = stamp && [...keys, ...[...stamp.readers].flatMap((template) => reachedKeys(template, reach))];
    await invalidations.after(Promise.resolve(), { cache, generation: stamp?.generation, keys: reached });
  }

  /** A line that has run out goes on hiding its entries, until they have been evicted. */
  private recoverNowAndThen(): void {
    if (performance.now() < this.recoverAt) return;
    this.recoverAt = Infinity;
    void this.recover()
      .catch(() => {})
      .finally(() => (this.recoverAt = performance.now() + RENEW_EVERY));
  }

  private async recover(): Promise<void> {
    const { commands, names, retries } = this.parts;
    for (const line of await commands.script.run('lapsed', names.announcements)) {
      const listed = announcementsIn(line) ?? [];
      const isOurs = ({ cache, prefix = names.prefix }: Listed) =>
        cache === undefined || prefix === names.prefixOf(cache);
      const evicted = await Promise.all(listed.map(async (each) => isOurs(each) && this.evict(each)));
      // The rest is left to the processes that know those caches.
      const rest = listed.filter((_, at) => !evicted[at]);
      if (retries.evictions > 0 || (rest.length > 0 && rest.length === listed.length)) continue;
      const shorter = rest.length > 0 ? `${line.slice(0, line.indexOf('['))}${JSON.stringify(rest)}\n` : '';
      await commands.script.run('retract', names.announcements, line, shorter);
    }
  }
}

function lineOf(open: ReadonlySet<Announcement>, names: Names): string {
  if (open.size === 0) return '';
  const withPrefix = (each: Announcement): Listed => {
    const prefix = each.cache === undefined ? names.prefix : names.prefixOf(each.cache);
    return prefix === names.prefix ? each : { ...each, prefix };
  };
  const text = open.size <= MOST_LISTED ? JSON.stringify([...open].map(withPrefix)) : undefined;
  return text && text.length <= MOST_BYTES ? text : JSON.stringify(wholeCachesOf(open).map(withPrefix));
}

function wholeCachesOf(announcements: Iterable<Announcement>): Announcement[] {
  const caches = new Set<string | undefined>();
  for (const { cache } of announcements) caches.add(cache);
  return [...caches].map((cache) => ({ cache }));
}

/** A line is `<process> <end in Redis's time> <JSON>`. */
function announcementsIn(line: string): Listed[] | undefined {
  try {
    return [...(JSON.parse(line.slice(line.indexOf('['))) as Listed[])];
  } catch {
    return undefined;
  }
}

function parse(text: string): Announced {
  const announced = new Announced();
  try {
    for (const line of text.split('\n').slice(0, -1))
      for (const each of announcementsIn(line)!) announced.count(each, 1);
    return announced;
  } catch {
    // The line may be of a later format, and mean anything.
    return EVERYTHING;
  }
}
