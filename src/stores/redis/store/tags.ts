import { Backlog, type Retries } from '../backlog';
import type { Commands } from '../commands/commands';
import { LOG_LIFETIME } from '../commands/log-script';
import type { Bytes } from '../commands/reads';
import type { RedisFault } from '../link/redis-fault';
import type { Invalidations } from '../local/invalidations';
import { WriteLog, type LogStart, type PutKind } from '../log/write-log';
import type { Names } from '../names';
import { GENERATION_LENGTH, newGeneration, type Details } from './format';

/** Every helper key that users' data can multiply must expire, even where the entries never do. */
const LONGEST_LIFE = 30 * 86_400_000;
/** A stamp is set before its entry, and should not be the first to go. */
const HEAD_START = 5000;

/** An entry counts only while each of its tags has the stamp that the entry recorded. */
export class Tags {
  private readonly log: WriteLog;
  private readonly backlog: Backlog;
  private opening: Promise<undefined> | undefined;

  constructor(
    private readonly names: Names,
    private readonly commands: Commands,
    retries: Retries,
    private readonly invalidations: Invalidations,
    private readonly onEvicted: () => void,
  ) {
    this.log = new WriteLog(names.tagLog, commands);
    this.backlog = new Backlog(retries, () => this.evictAll());
  }

  /** A load takes this before its method runs, as its result's tags are not known until afterwards. */
  async position(cache: string): Promise<number> {
    const listed = this.commands.script.run('remember', this.names.taggedCaches, cache);
    return (await Promise.all([this.log.position(), listed]))[0];
  }

  /** This method does for a put what `position` does for a load, while the put's method runs. */
  async start(cache: string, kind: PutKind): Promise<LogStart> {
    const listed = this.commands.script.run('remember', this.names.taggedCaches, cache);
    return (await Promise.all([this.log.start(kind), listed]))[0];
  }

  /**
   * This method makes the log if there is none, with one command for all the calls that come meanwhile. It never
   * rejects.
   */
  openLog(): Promise<undefined> {
    const end = () => (this.opening = undefined);
    return (this.opening ??= this.log.position().then(end, end));
  }

  /**
   * This method swaps in a lease that bears the position, in the round trip that takes it. Only one server can do that.
   */
  async positionInto(cache: string, key: string, replaced: string, lease: string, ttl: number) {
    const replies = await this.commands.script.runTogether([
      ['position', this.names.tagLog, LOG_LIFETIME],
      ['remember', this.names.taggedCaches, cache],
      ['swapAtPosition', key, replaced, lease, ttl],
    ]);
    return { position: replies[0] as number, swapped: replies[2] as number };
  }

  async evictedSince(since: number | LogStart, tags: readonly string[]): Promise<boolean> {
    if (this.arePending(tags)) return true;
    return typeof since === 'number' ? this.log.written(since, tags) : this.log.overlaps(since, tags);
  }

  /**
   * This method gives the stamps for a new entry, or `undefined` if a tag was evicted after `since`. An eviction writes
   * the log and then removes the stamp, and this goes the other way: it either finds the eviction, or takes a stamp
   * that it removes.
   */
  async stamp(
    tags: readonly string[],
    since: number | LogStart | undefined,
    life: number,
  ): Promise<string | undefined> {
    if (since === undefined) return undefined;
    const [stamps, evicted] = await this.commands.inOrder(
      () => this.keep(tags, life, newGeneration),
      () => this.evictedSince(since, tags),
    );
    return evicted ? undefined : stamps;
  }

  /** This method tells whether no tag of an entry was evicted. With `life`, its stamps are kept that much longer. */
  async stand({ tags = [], stamps }: Details, life?: number): Promise<boolean> {
    if (this.arePending(tags)) return false;
    if (life !== undefined) return (await this.keep(tags, life, () => '')) === stamps;
    return (await Promise.all(this.keysOf(tags).map((key) => this.commands.reads.get(key)))).join('') === stamps;
  }

  /** This method answers as `stand` does, from what the keys of the entry's tags held. */
  standBy({ tags = [], stamps = '' }: Details, held: readonly Bytes[]): boolean {
    let at = 0;
    for (const bytes of held) {
      if (bytes?.length !== GENERATION_LENGTH) return false;
      for (let index = 0; index < GENERATION_LENGTH; index++)
        if (bytes[index] !== stamps.charCodeAt(at++)) return false;
    }
    return at === stamps.length && !this.arePending(tags);
  }

  keysOf(tags: readonly string[]): string[] {
    return [this.names.allTags, ...tags.map((tag) => this.names.tag(tag))];
  }

  async evict(tags: readonly string[]): Promise<void> {
    const failed = await this.commands.pacers.evictions.run(tags.length, () => this.remove(tags));
    for (const [tag, fault] of failed) this.backlog.add(tag, fault, () => this.retry(tag));
    this.invalidations.apply({ tags });
    for (const fault of failed.values()) throw fault;
  }

  /** This method evicts every tagged entry, now or as soon as it can. */
  evictEverything(): Promise<void> {
    return this.evictAll().catch((fault: RedisFault) => this.backlog.addEverything(fault));
  }

  private async retry(tag: string): Promise<void> {
    for (const fault of (await this.remove([tag])).values()) throw fault;
  }

  private async remove(tags: readonly string[]): Promise<Map<string, RedisFault>> {
    const { commands, invalidations, log } = this;
    const keys = tags.map((tag) => this.names.tag(tag));
    const [unnoted, unremoved] = await commands.inOrder(
      () =>
        log.note(tags).then(
          () => undefined,
          (fault: RedisFault) => fault,
        ),
      () => commands.behindScripts(() => invalidations.after(commands.unlink(keys), { tags })),
    );
    this.onEvicted();
    const failed = new Map<string, RedisFault>();
    tags.forEach((tag, index) => {
      const fault = unnoted ?? unremoved.get(keys[index]!);
      if (fault) failed.set(tag, fault);
    });
    return failed;
  }

  private async evictAll(): Promise<void> {
    await this.log.noteEverything();
    await this.invalidations.after(this.commands.send('unlink', this.names.allTags), {});
    this.onEvicted();
  }

  private async keep(tags: readonly string[], life: number, fresh: () => string): Promise<string> {
    const ttl = life === Infinity ? LONGEST_LIFE : life + HEAD_START;
    const stamps = this.keysOf(tags).map((key) => this.commands.script.run('stampTag', key, fresh(), ttl));
    return (await Promise.all(stamps)).join('');
  }

  private arePending(tags: readonly string[]): boolean {
    return tags.some((tag) => this.backlog.has(tag));
  }
}
