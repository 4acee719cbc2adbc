// This timer goes on under a test's fake ones, which would stop that of `within`.
import { setTimeout as sleep } from 'node:timers/promises';

/** These comparisons are under way, and closing waits for them. */
export class ComparisonsUnderWay {
  isClosing = false;
  private readonly deadlines = new Map<Promise<unknown>, number>();

  get size(): number {
    return this.deadlines.size;
  }

  /** A method may hang, so closing gives the comparison `patience` milliseconds from now. */
  add(comparison: PromiseLike<unknown>, patience: number): void {
    const remove = () => void this.deadlines.delete(ended);
    const ended: Promise<unknown> = Promise.resolve(comparison).then(remove, remove);
    this.deadlines.set(ended, performance.now() + patience);
  }

  /** There is no promise if there is nothing to wait for. */
  close(): Promise<void> | undefined {
    this.isClosing = true;
    return this.size === 0 ? undefined : this.ended();
  }

  private async ended(): Promise<void> {
    for (const [comparison, deadline] of this.deadlines) {
      const timer = new AbortController();
      const left = Math.min(Math.max(deadline - performance.now(), 0), 2 ** 31 - 1);
      await Promise.race([comparison, sleep(left, undefined, { signal: timer.signal })]);
      timer.abort();
    }
  }
}

const byManager = new WeakMap<object, ComparisonsUnderWay>();

export function comparisonsOf(manager: object): ComparisonsUnderWay {
  return byManager.get(manager) ?? byManager.set(manager, new ComparisonsUnderWay()).get(manager)!;
}
