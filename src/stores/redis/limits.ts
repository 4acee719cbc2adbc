import { warnOnce } from '../../observe/warnings';
import { INFERRED, type Traits } from './link/greeting';
import type { Link } from './link/link';
import { Unsupported } from './link/redis-fault';

const INFERRED_EPOCH =
  'INFO is denied, so hotspring has to infer a restart or failover, and can miss one. Add +info to the ACL rules of this user.';
const NO_EPOCH =
  'Redis does not report its run_id, so a restart or failover that undoes evictions is noticed only by a process that sees the outage. Give entries a ttl.';

/** This function gives the server's memory policy, if under it Redis fills up with entries that never expire. */
export function policyThatFills({ info }: Traits): string | undefined {
  const policy = info.get('maxmemory_policy');
  return policy && /^(volatile-|noeviction)/.test(policy) && info.get('maxmemory') !== '0' ? policy : undefined;
}

/** This class records what a manager's Redis cannot do. Each limit is named once, and stays in `health()`. */
export class Limits {
  private readonly lacking = new Map<string, string>();

  constructor(
    private readonly link: Link,
    private readonly needsEpochs: boolean,
  ) {}

  /** This method tells whether the fault is a limit, and so has been dealt with. */
  take(fault: unknown): boolean {
    if (!(fault instanceof Unsupported)) return false;
    if (fault.command === 'info' && !this.needsEpochs) return true;
    // A missing INFO is listed by what it leads to.
    if (fault.command !== 'info') this.lacking.set(fault.command, fault.message);
    warnOnce(this, 'unsupported-command', fault.message, fault.command);
    return true;
  }

  list(): string[] {
    const aboutEpochs = this.aboutEpochs();
    return [...(aboutEpochs ? [aboutEpochs] : []), ...this.lacking.values()];
  }

  aboutEpochs(): string | undefined {
    const epochs = this.needsEpochs ? this.traits().map(({ epoch }) => epoch) : [];
    if (epochs.includes(undefined)) return NO_EPOCH;
    return epochs.some((epoch) => epoch![0] === INFERRED) ? INFERRED_EPOCH : undefined;
  }

  /** An entry that never expires is being stored. */
  noteEndless(key: string): void {
    const traits = this.link.serverOf(key)?.traits;
    const policy = traits && policyThatFills(traits);
    if (!policy) return;
    const entries = `Entries such as those under ${JSON.stringify(key.slice(0, key.indexOf('::') + 2))} have no ttl`;
    const outcome = `Redis's maxmemory-policy is ${policy}, so it never drops them and will fill up`;
    warnOnce(this, 'memory-policy', `${entries}, and ${outcome}. Set a ttl, or set maxmemory-policy to allkeys-lru.`);
  }

  private traits(): Traits[] {
    return this.link.servers().flatMap(({ traits }) => traits ?? []);
  }
}
