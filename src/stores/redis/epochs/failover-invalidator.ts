import type { Commands } from '../commands/commands';
import type { Server } from '../link/server';

/** An old master can go on taking writes for as long as it takes this process to hear of the new one. */
const LONGEST_OVERLAP = 300_000;

/** This class voids this process's caches after the losses that no stamp shows. */
export class FailoverInvalidator {
  private readonly voiders: (() => Promise<unknown>)[] = [];
  private readonly seen = new Set<string>();
  private readonly met = new WeakSet<Server>();
  /** These servers were there at the start. */
  private first: WeakSet<Server> | undefined;

  constructor(private readonly commands: Commands) {}

  /** `voider` must keep trying by itself if it fails. */
  add(voider: () => Promise<unknown>): void {
    this.voiders.push(voider);
  }

  /** A server has been greeted. With `wasDown`, that ends an outage. */
  afterGreeting(server: Server, wasDown: boolean): void {
    const { epochs, link, wroteAt } = this.commands;
    if (!epochs.enabled) return;
    const { epoch, wasReplica } = server.traits!;
    const isReturn = this.met.has(server);
    this.met.add(server);
    this.first ??= new WeakSet(link.servers());
    // Any outage may have been a restart, if the server does not say.
    if (epoch === undefined) return wasDown && isReturn ? this.voidAll() : undefined;
    if (this.seen.has(epoch)) return;
    const isSuccessor = isReturn || !this.first.has(server);
    this.seen.add(epoch);
    // Others may have moved here sooner, and filled a new generation while our evictions still went to the old master.
    if (isSuccessor && wasReplica && performance.now() - wroteAt < LONGEST_OVERLAP) this.voidAll();
  }

  private voidAll(): void {
    for (const voider of this.voiders) voider().catch(() => {});
  }
}
