import type { Faults } from '../../observe/faults';
import type { Dependencies } from '../freshness/dependencies';
import type { Dependency } from '../store';
import type { Collector } from '../tracking/collector';
import type { Transaction } from '../write/transaction';
import type { Limiter } from './limiter';

/** An outcome is how a load ended, as its waiters see it. */
export type Outcome =
  | { readonly kind: 'value'; readonly copy: () => unknown; readonly entries?: readonly Dependency[] }
  | { readonly kind: 'error'; readonly error: unknown }
  | { readonly kind: 'over' | 'no store' | 'unshared value' };

/** Other callers see a load under way through this interface. */
export interface PendingLoad {
  /** The name stands for the load's method, variant and key. */
  readonly name: string;
  readonly core: { readonly name: string; readonly faults: Faults; readonly limiter: Limiter | undefined };
  /** While a load is `starting`, its method has not begun. While it is `closed`, its outcome is being checked. */
  readonly state: 'starting' | 'running' | 'closed' | 'ended';
  /** The key must still hold this id for the value to be stored. */
  readonly id: string | undefined;
  /** `writes` and `order` are the cache's counts of writes and of loads when the method began. */
  readonly writes: number;
  readonly order: number;
  /** This load had the name before. */
  previous: PendingLoad | undefined;
  readonly execution: Execution | undefined;
  /** This execution made the call. */
  readonly parent: Execution | undefined;
  join(): Promise<Outcome>;
  /** `answer` gives the outcome to the waiters that have joined so far. */
  answer(outcome: Outcome): void;
}

/** An execution is one run of a method, for one load or several. Its calls must not wait for any of those loads. */
export interface Execution {
  /** These loads have not ended. An async context may outlive them, and must not keep their calls in memory. */
  readonly loads: Set<PendingLoad>;
  /** The set has the names of the loads. It is made for the first nested call that misses. */
  names?: ReadonlySet<string> | undefined;
  /** The execution has a place in each of these limiters. */
  readonly limiters: Limiter[];
  readonly parent: Execution | undefined;
  /** The execution began for loads, and not for a write or a comparison. */
  readonly isLoading: boolean;
  /** `isHeld` is true while the method runs. A load that has been given up may still store what that reads. */
  isHeld: boolean;
  /** The execution's result goes into Redis, so its calls must not be answered by a local tier. */
  readonly skipsTiers: boolean;
  /** The entries that the execution uses are noted here, if it or a method around it tracks them. */
  readonly dependencies: Dependencies | undefined;
  /** The execution's statements are noted here, if it or a method around it has `trackQueries`. */
  readonly collector: Collector | undefined;
  /** The method has given these tags to `addCacheTags`. */
  tags: Set<string> | undefined;
  /** The execution's statements ran in these transactions of a watched database. */
  transactions: Set<Transaction> | undefined;
  /** The execution's calls have joined these loads. */
  awaited: Set<PendingLoad> | undefined;
}
