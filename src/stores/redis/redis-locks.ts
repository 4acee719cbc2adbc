import { newId } from '../../cache/ids';
import type { Locks, Release } from '../../cache/locks';
import { Backlog, type Retries } from './backlog';
import type { Commands } from './commands/commands';
import type { RedisFault } from './link/redis-fault';
import type { Names } from './names';
import { format, KIND } from './store/format';
import { LEASE_TIME, NO_GENERATION, RENEW_EVERY } from './store/leases';

/**
 * A lock is trusted for this long from the sending of the last renewal that worked. The holder is told before anyone
 * else can have the lock.
 */
const TRUST_TIME = LEASE_TIME - RENEW_EVERY;

/** Each lock is a lease on a key of its own. */
export class RedisLocks implements Locks {
  /** Each of these functions ends a lock that this process has. */
  private readonly held = new Set<(why: string) => void>();
  private readonly orphans: Backlog;

  constructor(
    private readonly names: Names,
    private readonly commands: Commands,
    private readonly retries: Retries,
  ) {
    this.orphans = new Backlog(retries);
  }

  async take(name: string, onLost: (why: string) => void): Promise<Release | undefined> {
    const { script } = this.commands;
    const key = this.names.lock(name);
    const id = newId();
    const giveBack = () => script.run('swap', key, id, '', '');
    const later = (fault: RedisFault) => this.orphans.add(id, fault, giveBack);
    const askedAt = performance.now();
    try {
      if (!(await script.run('swap', key, '', format(KIND.lease, NO_GENERATION, id), LEASE_TIME))) return undefined;
    } catch (fault) {
      // Redis may yet grant the lock.
      if ((fault as RedisFault).outage) later(fault as RedisFault);
      throw fault;
    }
    const stop = this.keep(key, id, askedAt, onLost);
    return async () => {
      stop();
      await this.retries.track(giveBack()).catch(later);
    };
  }

  /** The locks are left to expire, as their holders may take a moment to stop. */
  close(): void {
    for (const lose of this.held) lose('the manager was closed');
  }

  /** This method renews a lock until it is lost, or the function that this gives is called. */
  private keep(key: string, id: string, takenAt: number, onLost: (why: string) => void): () => void {
    let deadline: NodeJS.Timeout | undefined;
    const stop = () => {
      clearInterval(renewals);
      clearTimeout(deadline);
      return this.held.delete(lose);
    };
    const lose = (why: string) => void (stop() && onLost(why));
    const trustFrom = (sentAt: number) => {
      clearTimeout(deadline);
      const left = sentAt + TRUST_TIME - performance.now();
      deadline = setTimeout(() => lose('it could not be renewed in time'), left).unref();
    };
    let isRenewing = false;
    const renew = async () => {
      if (isRenewing) return;
      isRenewing = true;
      const sentAt = performance.now();
      const renewed = await this.commands.script.run('renew', key, id, LEASE_TIME).catch(() => undefined);
      isRenewing = false;
      if (renewed === 0) lose('Redis no longer has it');
      else if (renewed && this.held.has(lose)) trustFrom(sentAt);
    };
    const renewals = setInterval(() => void renew(), RENEW_EVERY).unref();
    this.held.add(lose);
    trustFrom(takenAt);
    return stop;
  }
}
