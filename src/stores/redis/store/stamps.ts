import type { MaybePromise } from '../../../contracts';
import { CacheFault } from '../../../observe/faults';
import { Batcher } from '../commands/batcher';
import type { Commands } from '../commands/commands';
import { HELPER_LIFETIME } from '../commands/log-script';
import type { Bytes } from '../commands/reads';
import type { RedisFault } from '../link/redis-fault';
import { ServerClock, type Moment } from '../log/server-clock';
import type { WriteLog } from '../log/write-log';
import { freshStamp, generationOf, HEAD_BYTES, MISSING, stampOf, withEpochs, type Stamp } from './stamp-format';

/** This says where a put's call stands in its cache's generations. */
export interface StampStart {
  readonly call: Moment;
  /** This generation is from before the call. With `ANY_GENERATION`, the put runs no method, and every generation will do. */
  readonly known: string | undefined;
}

export const ANY_GENERATION = 'any';

/** Up to this size a stamp comes whole in the `MGET` of its entries, which costs less than a command of its own. */
const SHORT_BYTES = 2048;
/** Every eviction fetches the stamp. Past this size the cache starts again, which forgets methods long gone. */
const MOST_BYTES = 65_536;

/** More revalidations in a second mean that processes disagree about the epochs, and would never be done. */
const MOST_REVALIDATIONS = 20;

/**
 * This class keeps one cache's stamp. To replace or remove the stamp clears the cache, and so does losing it to
 * `maxmemory`.
 */
export class Stamps {
  /** This is the stamp as last read. It stays the same object for as long as the stamp is unchanged. */
  last: Stamp | undefined;
  private readonly clock: ServerClock;
  private lastReply: Bytes = null;
  private wasMissing = false;
  private head: Stamp | undefined;
  private heads: Batcher<(stamp: Promise<Stamp>) => void> | undefined;
  private enrolling: Map<string, Promise<Stamp>> | undefined;
  /** The stamp of that generation lasts until this time, by `Date.now()`. */
  private kept: { readonly generation: string; readonly until: number } | undefined;
  private revalidating: Promise<void> | undefined;
  private revalidations = { since: 0, count: 0 };

  /** `onVoid` hears that a generation was ended because a server may have lost writes. */
  constructor(
    readonly key: string,
    private readonly commands: Commands,
    private readonly onVoid = () => {},
  ) {
    this.clock = new ServerClock(key, commands.script);
  }

  async read(): Promise<Stamp> {
    const stamp = this.parse(await this.commands.reads.get(this.key));
    // A writer has just changed something on a server that the stamp may not list yet.
    if (!this.counts(stamp)) this.revalidateStamp().catch(() => {});
    return stamp;
  }

  /**
   * This method tells whether a stamp lists every epoch that this process knows. If it does not, nothing under it may
   * be served until `revalidateStamp` ends.
   */
  counts(stamp: Stamp): boolean {
    const { epochs } = this.commands;
    if (stamp.countsFor === epochs.known || stamp === MISSING) return true;
    if (!epochs.cover(stamp.epochs)) return false;
    stamp.countsFor = epochs.known;
    return true;
  }

  /** This method starts a new generation if one of the stamp's epochs has been replaced, and otherwise adds those that it lacks. */
  revalidateStamp(): Promise<void> {
    return (this.revalidating ??= this.revalidateNow().finally(() => (this.revalidating = undefined)));
  }

  /** This is `last`, unless there was no stamp at the last read. */
  get expected(): Stamp | undefined {
    return this.wasMissing ? MISSING : this.last;
  }

  /**
   * This tells whether reads should use `readHead`. Each mix of the kinds of a method's arguments adds a line to the
   * stamp.
   */
  get isLong(): boolean {
    return this.last !== undefined && this.last.bytes.length > SHORT_BYTES;
  }

  /**
   * This method fetches the generation alone, which is all that a hit needs, once for the reads of a tick. The result
   * lists no readers, so a load under it enrols anew: after a failover, Redis may have the same generation and fewer
   * readers than `last`.
   */
  readHead(): Promise<Stamp> {
    const heads = (this.heads ??= new Batcher(Infinity, (reads, done) => {
      const stamp = this.fetchHead().finally(done);
      for (const resolve of reads) resolve(stamp);
    }));
    return new Promise((resolve) => heads.add(resolve, 1));
  }

  parse(bytes: Bytes): Stamp {
    this.wasMissing = bytes === null;
    if (bytes === null) return MISSING;
    if (bytes === this.lastReply) return this.last!;
    if (!this.last?.bytes.equals(bytes)) {
      const stamp = stampOf(bytes);
      if (!stamp) return MISSING;
      this.last = stamp;
    }
    this.lastReply = bytes;
    return this.last;
  }

  /** This method gives a stamp under which `reader` may store, which is `seen` if that will do. */
  enrol(seen: Stamp | undefined, reader = ''): MaybePromise<Stamp> {
    if (seen?.generation && (reader === '' || seen.readers.has(reader))) return seen;
    // With nothing seen, an answer that is already on its way might be older than a clear that the caller has made.
    if (!seen) return this.ask(reader);
    const enrolling = (this.enrolling ??= new Map<string, Promise<Stamp>>());
    let asked = enrolling.get(reader);
    if (!asked) enrolling.set(reader, (asked = this.ask(reader).finally(() => enrolling.delete(reader))));
    return asked;
  }

  /** This method makes the stamp outlast an entry that has this long to live. It asks Redis about once a day. */
  keepFor({ generation }: Stamp, life: number): void {
    const end = Date.now() + life;
    if (this.kept?.generation === generation && end + HELPER_LIFETIME * 0.9 <= this.kept.until) return;
    this.kept = { generation, until: end + HELPER_LIFETIME };
    const ttl = life === Infinity ? '' : Math.ceil(life + HELPER_LIFETIME);
    this.commands.script.run('keepStamp', this.key, ttl).catch(() => (this.kept = undefined));
  }

  /** This method records what is known at a put's call. */
  start(): StampStart {
    return { call: this.clock.now(), known: this.last?.generation };
  }

  /** This method asks while a process's first put runs, which trusts any stamp that no clear has made. */
  async startFirst(): Promise<StampStart> {
    const start = this.start();
    const stamp = await this.ask('');
    return stamp.isFromClear ? start : { ...start, known: stamp.generation };
  }

  /**
   * This method gives the stamp under which a put may store, or `undefined` if a clear may have come since its call. An
   * older release clears by removing the stamp and leaves no other trace, so the generation must be from before it.
   */
  forPut({ call, known }: StampStart): MaybePromise<Stamp | undefined> {
    const isKnown = ({ generation }: Stamp) => generation === known || (known === ANY_GENERATION && generation !== '');
    const { expected } = this;
    if (expected && isKnown(expected) && this.counts(expected)) return expected;
    return this.ask('').then(async (stamp) =>
      isKnown(stamp) || (stamp.madeAt > 0 && (await this.clock.hadPassed(stamp.madeAt, call))) ? stamp : undefined,
    );
  }

  /**
   * This method clears the cache by starting its next generation at once, so that the next put finds one from before
   * its call. The log hears of it too, because the stamp may be lost. The result is true if some of the entries that
   * are now void may never expire.
   */
  async clear(log: WriteLog): Promise<boolean> {
    const { commands, key } = this;
    // The first process to use a stamp that lists no epochs adds them.
    const fresh = freshStamp(commands.epochs.areSettled ? commands.epochs.current() : []);
    try {
      const [text, left] = (await log.noteEverythingBeside(['clear', key, fresh])) as [string, number];
      this.parse(text === '' ? null : Buffer.from(text));
      commands.noteWrite();
      // Where the stamp was lost, nothing says what its entries were like.
      return left < 0;
    } catch {
      // A server that denies scripts can still remove the stamp.
      await commands.send('unlink', key);
      return true;
    }
  }

  private async fetchHead(): Promise<Stamp> {
    const text = await this.commands.send('getrange', this.key, 0, HEAD_BYTES - 1).catch((fault: RedisFault) => {
      if (fault.reply[0] !== 'WRONGTYPE') throw fault;
    });
    const generation = typeof text === 'string' ? generationOf(text) : undefined;
    if (generation === undefined) return MISSING;
    // The stamp of a new generation may be short again.
    if (generation !== this.last?.generation || !this.counts(this.last)) return this.read();
    if (this.head?.bytes !== this.last.bytes || !this.counts(this.head))
      this.head = { ...this.last, readers: MISSING.readers };
    return this.head;
  }

  private async ask(reader: string): Promise<Stamp> {
    const { epochs, script } = this.commands;
    if (!epochs.areSettled) await epochs.settle(this.key);
    const fresh = freshStamp(epochs.current());
    const [, text] = await this.clock.read(() => script.run('enrol', this.key, fresh, reader, MOST_BYTES));
    const stamp = this.parse(Buffer.from(text));
    return this.counts(stamp) ? stamp : this.revalidateStamp().then(() => this.ask(reader));
  }

  private async revalidateNow(): Promise<void> {
    const { reads, epochs, script } = this.commands;
    this.countRevalidation();
    await epochs.settle(this.key);
    const stamp = this.parse(await reads.get(this.key));
    if (epochs.haveReplaced(stamp.epochs)) await epochs.refresh();
    if (this.counts(stamp)) return;
    if (epochs.haveReplaced(stamp.epochs)) {
      const restamp = (text: string) => script.run('restamp', this.key, stamp.bytes, text);
      // If the stamp were only removed, a process that knows fewer epochs could keep making the next one.
      if (await restamp(freshStamp(epochs.current())).catch(() => restamp(''))) this.onVoid();
      return;
    }
    const { known } = epochs;
    const text = withEpochs(stamp, epochs.joining(stamp.epochs));
    await script.run('restamp', this.key, stamp.bytes, text).catch((fault: RedisFault) => {
      if (fault.outage) throw fault;
      // A server that is full, or denies scripts, still has hits to give.
      stamp.countsFor = known;
    });
  }

  private countRevalidation(): void {
    const now = performance.now();
    if (now - this.revalidations.since > 1000) this.revalidations = { since: now, count: 0 };
    if (++this.revalidations.count <= MOST_REVALIDATIONS) return;
    const message = `Redis keeps reporting a different run_id, which looks like a restart, so the caches keep being invalidated. If a proxy answers INFO for several servers, set keepOnFailover.`;
    throw new CacheFault('restless', message);
  }
}
