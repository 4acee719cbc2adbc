import { namesOf, type Change } from '../../../cache/store';
import { escapeGlob } from '../../../config/glob';
import { reachedKeys } from '../../../keys';
import { Backlog } from '../backlog';
import { Unsupported, type RedisFault } from '../link/redis-fault';
import type { LogStart } from '../log/write-log';
import type { CacheParts } from './parts';
import type { Stamp } from './stamps';

/** This is the storing side of a put. Neither step may throw. */
export interface Storing {
  readonly since: LogStart;
  /** This method looks at its keys, and gives those that can get a value. */
  pin(): Promise<ReadonlySet<string>>;
  /** This method gives the keys that it has stored. */
  swap(): Promise<ReadonlySet<string>>;
}

const NONE: ReadonlySet<string> = new Set();

/** Each of a cache's evictions either reaches Redis, or waits in a backlog and throws. */
export class Evictor {
  /** These keys are still to be removed. */
  private readonly keys: Backlog;
  /** The keys of these evictions are not known until Redis answers. */
  private readonly broad: Backlog;

  constructor(private readonly parts: CacheParts) {
    this.keys = new Backlog(parts.retries, () => this.clearNow());
    this.broad = new Backlog(parts.retries, () => this.clearNow());
  }

  /** While an eviction of this key has yet to reach Redis, this method gives the fault that holds it up. */
  pendingEvictionFault(key: string): RedisFault | undefined {
    return this.broad.fault ?? (this.keys.has(key) ? this.keys.fault : undefined);
  }

  /**
   * This method notes the change in the write log, and then removes its keys, other than those that a put has stored.
   */
  change(change: Change, storing?: Storing): Promise<void> {
    // A put has had its turn already.
    if (storing) return this.changeNow(change, storing);
    return this.parts.commands.pacers.evictions.run(change.keys.length || 1, () => this.changeNow(change));
  }

  matching(glob: string): Promise<void> {
    return this.orLater(this.matchingNow(glob), (fault) =>
      this.broad.add(`glob ${glob}`, fault, () => this.matchingNow(glob)),
    );
  }

  clear(): Promise<void> {
    return this.orLater(this.clearNow(), (fault) => this.broad.addEverything(fault));
  }

  private async changeNow(change: Change, storing?: Storing): Promise<void> {
    let failure: RedisFault | undefined;
    try {
      failure = await (storing ? this.put(change, storing) : this.evict(change));
    } catch (fault) {
      failure = fault as RedisFault;
      // The backlog does not keep the values, which could be large.
      const eviction = { keys: keysOf(change, undefined), reach: change.reach, puts: [] };
      this.broad.add(
        JSON.stringify(eviction),
        failure,
        () => this.evict(eviction).then(() => {}),
        Math.max(eviction.keys.length, 1),
      );
      // The nodes that are up, and the local tier, need not wait.
      const { last } = this.parts.stamps;
      await this.unlink(keysOf(change, last), NONE, last?.generation ?? '');
    }
    if (failure) throw failure;
  }

  /** This method gives the fault of keys that could not be removed, which have a backlog of their own. */
  private async evict(change: Change): Promise<RedisFault | undefined> {
    const { commands, log } = this.parts;
    const [, failure] = await commands.inOrder(
      () => log.note(namesOf(change)),
      (noted) => this.removeReached(change, NONE, noted),
    );
    return failure;
  }

  /**
   * This method looks at each key, writes the log, and swaps the value in if neither shows another write. Others write
   * the log and then the key, so one that the log did not show yet will remove the value or fail the swap.
   */
  private async put(change: Change, storing: Storing): Promise<RedisFault | undefined> {
    const { commands, log } = this.parts;
    const [ready, overtaken] = await commands.inOrder(
      () => storing.pin(),
      () => log.note(namesOf(change), storing.since),
    );
    if (overtaken) return this.removeReached(change, NONE);
    const [stored, failure] = await commands.inOrder(
      () => storing.swap(),
      () => this.removeReached(change, ready),
    );
    return stored.size === ready.size ? failure : this.removeReached(change, stored);
  }

  /**
   * The readers are read after the log is written: a put that enrols one later finds this write in the log. Those that
   * are known already, which is nearly always all, need not wait for that read.
   */
  private async removeReached(
    change: Change,
    spared: ReadonlySet<string>,
    noted?: Promise<unknown>,
  ): Promise<RedisFault | undefined> {
    const { commands, stamps } = this.parts;
    const remove = (stamp: Stamp) => this.remove(keysOf(change, stamp), spared, stamp.generation, noted);
    const known = stamps.expected;
    const [failure, stamp] = await commands.behindScripts(() => Promise.all([known && remove(known), stamps.read()]));
    if (stamp === known && !this.mayCarryOver(change, stamp)) return failure;
    return (await remove(stamp)) ?? failure;
  }

  /** Where keys go one by one, a reader that calls another may load between the two removals. */
  private mayCarryOver({ reach }: Change, { readers }: Stamp): boolean {
    if (!this.parts.commands.link.sharded) return false;
    return [...readers].flatMap((template) => reachedKeys(template, reach)).length > 1;
  }

  private async remove(
    keys: string[],
    spared: ReadonlySet<string>,
    generation: string,
    noted: Promise<unknown> | undefined,
  ): Promise<RedisFault | undefined> {
    const { prefix } = this.parts;
    const failed = await this.unlink(keys, spared, generation);
    // If the log could not be written, the whole change waits in a backlog.
    await noted;
    for (const [full, fault] of failed) {
      const key = full.slice(prefix.length);
      this.keys.add(key, fault, async () => {
        for (const again of (await this.unlink([key], NONE, generation)).values()) throw again;
      });
    }
    return failed.values().next().value;
  }

  private unlink(keys: string[], spared: ReadonlySet<string>, generation: string): Promise<Map<string, RedisFault>> {
    const { commands, invalidations, name, prefix } = this.parts;
    const removed = commands.unlink(keys.filter((key) => !spared.has(key)).map((key) => prefix + key));
    return invalidations.after(removed, { cache: name, generation, keys });
  }

  private async matchingNow(glob: string): Promise<void> {
    const { commands, invalidations, log, name, prefix } = this.parts;
    try {
      await log.noteEverything();
      for await (const keys of commands.scan(escapeGlob(prefix) + glob)) {
        for (const fault of (await commands.unlink(keys)).values()) throw fault;
      }
    } catch (fault) {
      if (!(fault instanceof Unsupported)) throw fault;
      await this.clearNow();
    } finally {
      await invalidations.after(Promise.resolve(), { cache: name });
    }
  }

  private async clearNow(): Promise<void> {
    const { commands, invalidations, log, name, stamps, sweeper } = this.parts;
    const [failure] = await commands.inOrder(
      // The tiers must hear of the clear even if it fails.
      () => stamps.clear(log).catch((fault: RedisFault) => fault),
      (cleared) => commands.behindScripts(() => invalidations.after(cleared, { cache: name })),
    );
    if (failure) throw failure;
    sweeper.afterClear(name);
  }

  private orLater(eviction: Promise<void>, queue: (fault: RedisFault) => void): Promise<void> {
    return eviction.catch((fault: RedisFault) => {
      queue(fault);
      this.parts.tier?.clear();
      throw fault;
    });
  }
}

function keysOf({ keys, puts, reach }: Change, stamp: Stamp | undefined): string[] {
  const reached = [...(stamp?.readers ?? [])].flatMap((template) => reachedKeys(template, reach));
  return [...new Set([...keys, ...puts.map((put) => put.key), ...reached])];
}
