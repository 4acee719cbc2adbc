import { union } from '../../../lists';
import { Backlog, type Retries } from '../backlog';
import type { Commands } from '../commands/commands';
import type { Bytes } from '../commands/reads';
import type { RequestBatcher } from '../commands/request-batcher';
import type { RedisFault } from '../link/redis-fault';
import type { Invalidations } from '../local/invalidations';
import { WriteLog, type LogStart } from '../log/write-log';
import type { Names } from '../names';
import { LONGEST_TAG_LIFE } from '../sweep/tag-index';
import { GENERATION_LENGTH, newGeneration, type Details } from './format';

/** A stamp is set before its entry, and should not be the first to go. */
const HEAD_START = 5000;

/** An entry counts only while each of its tags has the stamp that the entry recorded. */
export class Tags {
  readonly log: WriteLog;
  private readonly evictions: RequestBatcher<readonly string[], ReadonlyMap<string, RedisFault>>;
  private readonly backlog: Backlog;
  private opening: Promise<undefined> | undefined;

  constructor(
    private readonly names: Names,
    private readonly commands: Commands,
    retries: Retries,
    private readonly invalidations: Invalidations,
    private readonly onEvicted: (tags: readonly string[] | undefined) => void,
  ) {
    this.log = new WriteLog(names.tagLog, commands);
    this.backlog = new Backlog(retries, () => this.evictAll());
    this.evictions = commands.gather(async (lists) => {
      const failed = await this.remove(union(...lists));
      return lists.map(() => failed);
    });
  }

  /**
   * This method makes the log if there is none, with one command for all the calls that come meanwhile. It never
   * rejects.
   */
  openLog(): Promise<undefined> {
    const end = () => (this.opening = undefined);
    return (this.opening ??= this.log.startFirst(false).then(end, end));
  }

  /**
   * This method swaps in a lease that bears the position, in the round trip that takes it. Only one server can do that.
   */
  async positionInto(key: string, replaced: string, lease: string, ttl: number) {
    const replies = await this.commands.script.runTogether([
      ['position', this.names.tagLog],
      ['swapAtPosition', key, replaced, lease, ttl],
    ]);
    return { position: replies[0] as number, swapped: replies[1] as number };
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

  stampOf(tag: string, fresh: string): Promise<string> {
    return this.commands.script.run('stampTag', this.names.tag(tag), fresh, LONGEST_TAG_LIFE);
  }

  keysOf(tags: readonly string[]): string[] {
    return [this.names.allTags, ...tags.map((tag) => this.names.tag(tag))];
  }

  async evict(tags: readonly string[]): Promise<void> {
    const add = () => this.evictions.add(tags, 2 * tags.length);
    const faults = await this.commands.pacers.evictions.run(tags.length, add);
    const failed = tags.filter((tag) => faults.has(tag));
    for (const tag of failed) this.backlog.add(tag, faults.get(tag)!, () => this.retry(tag));
    this.invalidations.apply({ tags });
    for (const tag of failed) throw faults.get(tag)!;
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
    this.onEvicted(tags);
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
    this.onEvicted(undefined);
  }

  private async keep(tags: readonly string[], life: number, fresh: () => string): Promise<string> {
    const ttl = life === Infinity ? LONGEST_TAG_LIFE : life + HEAD_START;
    const stamps = this.keysOf(tags).map((key) => this.commands.script.run('stampTag', key, fresh(), ttl));
    return (await Promise.all(stamps)).join('');
  }

  private arePending(tags: readonly string[]): boolean {
    return tags.some((tag) => this.backlog.has(tag));
  }
}
