import type { Settings } from '../../config/settings';
import type { MaybePromise } from '../../contracts';
import { CacheOverloadError } from '../../errors';
import { TIMED_OUT, within } from '../timers';

/** A limiter holds a cache's loads to `maxConcurrentLoads`, first come first served. */
export class Limiter {
  private running = 0;
  private readonly queue = new Set<() => void>();

  constructor(
    private readonly cacheName: string,
    private readonly settings: Settings,
  ) {}

  get isFull(): boolean {
    return this.running >= this.settings.maxConcurrentLoads;
  }

  /** A caller that cannot wait, as a synchronous method cannot, goes over the limit. */
  enter(canWait: boolean): MaybePromise<void> {
    if (canWait && this.isFull) return this.wait();
    this.running++;
  }

  leave(): void {
    this.running--;
    for (const admit of this.queue) {
      if (this.isFull) return;
      this.queue.delete(admit);
      this.running++;
      admit();
    }
  }

  private async wait(): Promise<void> {
    const { maxWait, maxConcurrentLoads } = this.settings;
    let admit!: () => void;
    const admitted = new Promise<void>((resolve) => this.queue.add((admit = resolve)));
    if ((await within(maxWait, admitted)) !== TIMED_OUT || !this.queue.delete(admit)) return;
    throw new CacheOverloadError(
      `Cache ${JSON.stringify(this.cacheName)} has reached its maxConcurrentLoads (${maxConcurrentLoads}), and this load got no free slot within maxWait (${maxWait} ms). Raise one of the two settings, or make the method faster.`,
    );
  }
}
