import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Link } from './link/link';
import type { RedisFault } from './link/redis-fault';

type Delivery = () => Promise<unknown>;

/** A wait has an end, and a count that rises as the end comes nearer. */
export interface Wait {
  readonly end: Promise<unknown>;
  readonly progress: () => number;
}

const MOST_PENDING = 10_000;
const DELIVERIES_AT_ONCE = 500;
const RETRY_PAUSE = 200;
const EVERYTHING = Symbol('everything');

/**
 * A backlog holds writes of one kind that did not reach Redis. Until one is delivered, its owner must not trust what it
 * concerns.
 */
export class Backlog {
  /** This says why the last write failed, and is `undefined` when the backlog is empty. */
  fault: RedisFault | undefined;
  private readonly pending = new Map<string | typeof EVERYTHING, { deliver: Delivery; weight: number }>();
  private weight = 0;

  /**
   * `everything` does the work of all the writes there could be, and takes their place when there are too many.
   * Without it they are a courtesy: they are dropped then, and do not count as evictions.
   */
  constructor(
    private readonly retries: Retries,
    private readonly everything?: Delivery,
  ) {}

  get evictions(): number {
    return this.everything ? this.weight : 0;
  }

  has(name: string): boolean {
    return this.fault !== undefined && (this.pending.has(name) || this.pending.has(EVERYTHING));
  }

  /** A write takes the place of an earlier one of the same name. */
  add(name: string, fault: RedisFault, deliver: Delivery, weight = 1): void {
    if (this.pending.has(EVERYTHING) || this.weight + weight > MOST_PENDING) this.addEverything(fault);
    else this.set(name, fault, deliver, weight);
  }

  addEverything(fault: RedisFault): void {
    const { everything } = this;
    if (!everything) return;
    this.pending.clear();
    this.weight = 0;
    this.set(EVERYTHING, fault, everything, 1);
  }

  /** This method tries each write once, and gives up early when a whole round fails. */
  async deliver(): Promise<void> {
    const all = [...this.pending];
    for (let at = 0, progress = true; progress && at < all.length; at += DELIVERIES_AT_ONCE) {
      const round = all.slice(at, at + DELIVERIES_AT_ONCE);
      const outcomes = await Promise.allSettled(round.map(([, write]) => write.deliver()));
      progress = outcomes.some(({ status }) => status === 'fulfilled');
      round.forEach(([name, write], index) => {
        // A write that was made again meanwhile has yet to be delivered.
        if (this.pending.get(name) !== write) return;
        this.pending.delete(name);
        if (outcomes[index]!.status === 'fulfilled') this.weight -= write.weight;
        else this.pending.set(name, write);
      });
    }
    if (this.pending.size === 0) this.fault = undefined;
  }

  private set(name: string | typeof EVERYTHING, fault: RedisFault, deliver: Delivery, weight: number): void {
    this.weight += weight - (this.pending.get(name)?.weight ?? 0);
    this.pending.set(name, { deliver, weight });
    this.fault = fault;
    this.retries.enlist(this);
  }
}

/** This class keeps trying to deliver a manager's backlogs, and knows which of its writes are under way. */
export class Retries {
  private readonly backlogs = new Set<Backlog>();
  private readonly underWay = new Set<Promise<unknown>>();
  private readonly calls = new Set<Promise<unknown>>();
  private writesEnded = 0;
  private round: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly link: Link) {}

  get evictions(): number {
    return [...this.backlogs].reduce((sum, backlog) => sum + backlog.evictions, 0);
  }

  get fault(): RedisFault | undefined {
    return [...this.backlogs].find((backlog) => backlog.evictions > 0)?.fault;
  }

  enlist(backlog: Backlog): void {
    this.backlogs.add(backlog);
    if (!this.stopped) this.timer ??= setTimeout(() => void this.deliver(), RETRY_PAUSE).unref();
  }

  /** `finish` waits for this write. */
  track<T>(write: Promise<T>): Promise<T> {
    const forget = () => {
      this.underWay.delete(write);
      this.writesEnded++;
    };
    this.underWay.add(write);
    write.then(forget, forget);
    return write;
  }

  /** This method tracks a user's call that makes writes. Its rejection is still the caller's to handle. */
  trackCall<T>(call: Promise<T>): Promise<T> {
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }

  get isBusy(): boolean {
    return this.underWay.size > 0;
  }

  /**
   * This waits for the end of the calls now under way. Their writes are not known yet, so any that ends is progress.
   */
  endOfCalls(): Wait {
    return { end: Promise.allSettled(this.calls), progress: () => this.writesEnded };
  }

  /** This waits for the end of the writes now under way, once their callers have begun what follows them. */
  endOfWrites(): Wait {
    return this.behindWrites(Promise.allSettled(this.underWay).then(() => nextTurn()));
  }

  /** This wraps work that waits for the writes now under way, and counts each of their ends as progress. */
  behindWrites(end: Promise<unknown>): Wait {
    const writes = [...this.underWay];
    return { end, progress: () => writes.filter((write) => !this.underWay.has(write)).length };
  }

  deliver(): Promise<void> {
    return (this.round ??= this.deliverAll().finally(() => {
      this.round = undefined;
      clearTimeout(this.timer);
      this.timer = undefined;
      for (const backlog of this.backlogs) {
        if (backlog.fault) this.enlist(backlog);
        else this.backlogs.delete(backlog);
      }
    }));
  }

  /** This method waits for the writes under way, and tries once more to deliver the rest. */
  async finish(): Promise<void> {
    await Promise.allSettled([...this.underWay, this.round]);
    await this.deliver();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private async deliverAll(): Promise<void> {
    if (this.link.health().status === 'down') return;
    await Promise.all([...this.backlogs].map((backlog) => backlog.deliver()));
  }
}
