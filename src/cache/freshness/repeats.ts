import type { MaybePromise } from '../../contracts';
import { all, settle, type Steps } from '../steps';

/** Each pass goes out in one tick, so a longer chain would have to win a race in every one of them. */
const MOST_PASSES = 3;

/**
 * `Repeats` makes the writes of one call or transaction act as one. While they are applied, a load may carry an old
 * value from a cache that is not yet evicted into one that is. Each further pass of the evictions removes one more link
 * of such a chain.
 */
export class Repeats {
  private readonly evictions: (() => MaybePromise<unknown>)[] = [];
  private readonly targets = new Set<object>();
  private writes = 0;
  private remote = false;

  /** `evict` is left out where there is nothing to repeat, as for a put that was stored. */
  note(target: { readonly remote: boolean }, evict?: () => MaybePromise<unknown>): void {
    this.writes++;
    this.targets.add(target);
    this.remote ||= target.remote;
    if (evict) this.evictions.push(evict);
  }

  *run(): Steps<void> {
    // In memory the writes are applied in one go.
    if (!this.remote || this.writes < 2) return;
    const passes = Math.min(Math.max(this.targets.size - 1, 1), MOST_PASSES);
    for (let pass = 0; pass < passes; pass++) yield* all(this.evictions.map(quietly));
  }
}

function* quietly(evict: () => MaybePromise<unknown>): Steps<void> {
  try {
    yield* settle(evict());
  } catch {
    // The store keeps trying, and its breaker reports the outage.
  }
}
