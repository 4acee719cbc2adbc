import type { MaybePromise } from '../../../contracts';
import { CacheFault } from '../../../observe/faults';
import { Batcher } from '../commands/batcher';
import type { Commands } from '../commands/commands';
import type { Bytes } from '../commands/reads';
import type { RedisFault } from '../link/redis-fault';
import { ServerClock } from '../log/server-clock';
import type { PutKind, WriteLog } from '../log/write-log';
import { GENERATION_LENGTH, newGeneration, plainOpening } from './format';

/** An entry counts only while its cache's stamp has the generation that it had before the entry's load began. */
export interface Stamp {
  /** The generation is `''` if there is no stamp, and then no entry counts. */
  readonly generation: string;
  /**
   * These are the templates of the default-keyed methods that have entries. They share the key, so they cannot be lost
   * alone.
   */
  readonly readers: ReadonlySet<string>;
  readonly plainOpening: Buffer;
  readonly bytes: Buffer;
  /** The generation has been used under these epochs of the servers. */
  readonly epochs: readonly string[];
  /** The generation was made at this time on the server's clock. It is 0 if the stamp does not say. */
  readonly madeAt: number;
  readonly isFromClear: boolean;
  /** The stamp was last found to count for these known epochs. */
  countsFor?: readonly string[];
}

const STAMP = /^hs1 ([\w-]{8})\n/;
/** The second line may list the epochs. With no colon, it is no template to a version that does not know it. */
const EPOCHS = /^(.*\n)(?:@([^:\n]*)\n)?/;
/** This line dates the generation, with `!` if a clear made it. It has no colon either. */
const ORIGIN = /^([+!])(\d+)$/m;
const HEAD_BYTES = 'hs1 \n'.length + GENERATION_LENGTH;
/** Up to this size a stamp comes whole in the `MGET` of its entries, which costs less than a command of its own. */
const SHORT_BYTES = 2048;
/** Every eviction fetches the stamp. Past this size the cache starts again, which forgets methods long gone. */
const MOST_BYTES = 65_536;

/** More revalidations in a second mean that processes disagree about the epochs, and would never be done. */
const MOST_REVALIDATIONS = 20;

const NO_BYTES = Buffer.alloc(0);
const MISSING: Stamp = {
  generation: '',
  readers: new Set(),
  plainOpening: NO_BYTES,
  bytes: NO_BYTES,
  epochs: [],
  madeAt: 0,
  isFromClear: false,
};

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
  private readonly heads = new Batcher<(stamp: Promise<Stamp>) => void>(Infinity, (reads, done) => {
    const stamp = this.fetchHead().finally(done);
    for (const resolve of reads) resolve(stamp);
  });
  private readonly enrolling = new Map<string, Promise<Stamp>>();
  private revalidating: Promise<void> | undefined;
  private revalidations = { since: 0, count: 0 };

  /** `onVoid` hears that the stamp was removed because a server may have lost writes. */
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

  /** This method removes the stamp if one of its epochs has been replaced, and otherwise adds those that it lacks. */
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
    return new Promise((resolve) => this.heads.add(resolve, 1));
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
    let asked = this.enrolling.get(reader);
    if (!asked) this.enrolling.set(reader, (asked = this.ask(reader).finally(() => this.enrolling.delete(reader))));
    return asked;
  }

  /**
   * This method gives the stamp for a put whose method is starting, or `undefined` if a clear may have come since. An
   * older release clears by removing the stamp and leaves no other trace, so the generation must be from before the
   * call.
   */
  async start(kind: PutKind): Promise<Stamp | undefined> {
    const known = this.last?.generation;
    const call = this.clock.now();
    const stamp = await this.ask('');
    if (stamp.generation === known || kind === 'ready' || (kind === 'first' && !stamp.isFromClear)) return stamp;
    return stamp.madeAt > 0 && (await this.clock.hadPassed(stamp.madeAt, call)) ? stamp : undefined;
  }

  /**
   * This method clears the cache by starting its next generation at once, so that the next put finds one from before
   * its call. The log hears of it too, because the stamp may be lost.
   */
  async clear(log: WriteLog): Promise<void> {
    const { commands, key } = this;
    // The first process to use a stamp that lists no epochs adds them.
    const fresh = freshStamp(commands.epochs.areSettled ? commands.epochs.current() : []);
    try {
      const text = (await log.noteEverythingBeside(['clear', key, fresh])) as string;
      this.parse(text === '' ? null : Buffer.from(text));
      commands.noteWrite();
    } catch {
      // A server that denies scripts can still remove the stamp.
      await commands.send('unlink', key);
    }
  }

  private async fetchHead(): Promise<Stamp> {
    const text = await this.commands.send('getrange', this.key, 0, HEAD_BYTES - 1).catch((fault: RedisFault) => {
      if (fault.reply[0] !== 'WRONGTYPE') throw fault;
    });
    const generation = typeof text === 'string' ? STAMP.exec(text)?.[1] : undefined;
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
      if (await script.run('restamp', this.key, stamp.bytes, '')) this.onVoid();
      return;
    }
    const { known } = epochs;
    const text = stamp.bytes
      .toString()
      .replace(EPOCHS, (_, head: string) => head + lineOf(epochs.joining(stamp.epochs)));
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
    const message = `Redis keeps telling of another run, so caches keep being voided. If a proxy answers INFO for several servers, set keepOnFailover.`;
    throw new CacheFault('restless', message);
  }
}

function stampOf(bytes: Buffer): Stamp | undefined {
  const text = bytes.toString();
  const generation = STAMP.exec(text)?.[1];
  if (generation === undefined) return undefined;
  const epochs = EPOCHS.exec(text)![2]?.split(' ');
  const [origin, sign, madeAt = 0] = ORIGIN.exec(text) ?? [];
  const lines = text.split('\n').slice(epochs ? 2 : 1, -1);
  return {
    generation,
    readers: new Set(lines.filter((line) => line !== origin)),
    plainOpening: plainOpening(generation),
    bytes: Buffer.from(bytes),
    epochs: epochs ?? [],
    madeAt: Number(madeAt),
    isFromClear: sign === '!',
  };
}

function freshStamp(epochs: readonly string[]): string {
  return `hs1 ${newGeneration()}\n${lineOf(epochs)}`;
}

function lineOf(epochs: readonly string[]): string {
  return epochs.length > 0 ? `@${epochs.join(' ')}\n` : '';
}
