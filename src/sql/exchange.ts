import { currentExecution, liveExecutions } from '../cache/load/execution';
import type { Execution } from '../cache/load/pending';
import type { Collector } from '../cache/tracking/collector';
import type { Transaction } from '../cache/write/transaction';
import { NONE } from '../lists';
import { collectRead, confirmCatalog, refuseUnfollowed, type Watched } from './collect';
import type { Reply } from './commits';
import type { Statement } from './parse/tree';
import type { PendingWrites, Unannounced } from './pending-writes';
import type { Route } from './router';
import type { Result } from './rules/result';
import { MOST_ROWS } from './rules/rows';
import { everything, writeTags, type Eviction } from './rules/write-tags';

/** An exchange is one statement on its way, with the cached methods inside which it was sent. */
export class Exchange {
  readonly statement: Statement;
  /** Each of these takes back an announcement of the statement's write. */
  readonly withdrawals: (() => Promise<void>)[] = [];
  isStreamed = false;
  private readonly watched: readonly Watched[];
  private readonly parameters: readonly unknown[];
  private readonly executions: readonly Execution[];
  private readonly collectors: readonly Collector[];
  private isAnnounced = false;

  constructor({ statement, parameters, watched, problem }: Route) {
    const current = currentExecution();
    this.statement = statement;
    this.watched = watched;
    this.executions = current ? liveExecutions(current) : NONE;
    this.collectors = this.executions[0]?.collector?.chain ?? NONE;
    // The caller may reuse its lists while the statement is on its way.
    this.parameters = this.needsValues ? parameters.map(copyOfList) : NONE;
    refuseUnfollowed(this.collectors, statement, watched, problem);
    if (statement.tables.length + statement.calls.length + statement.procedures.length > 0)
      for (const each of watched) confirmCatalog(this.collectors, each);
  }

  /** Writes are announced only under `strict` and `verify`. */
  get mayAnnounce(): boolean {
    return this.watched.some(({ watch }) => watch.manager?.announcements);
  }

  /** A single query or write commits nothing, unless it writes a table that has no transactions. */
  staysInTransaction(): boolean {
    const isHeld = (each: Watched) => !each.plan.mayWrite || this.evictionBy(each, undefined).isTransactional;
    return !!this.statement.main && this.watched.every(isHeld);
  }

  /** The result has the statement's writes the first time that it is asked for, and the caller is to announce them. */
  unannounced(): Unannounced[] {
    const writing = this.isAnnounced ? [] : this.watched.filter(({ plan }) => plan.mayWrite);
    this.isAnnounced = true;
    return writing.map((each) => ({ watch: each.watch, tags: this.evictionBy(each, undefined).tags }));
  }

  /** The result is `undefined` unless the statement has to wait until these writes are announced. */
  announce(writes: readonly Unannounced[]): Promise<unknown> | undefined {
    const waits = writes.flatMap(({ watch, tags }) => watch.announce(tags) ?? []);
    if (waits.length === 0) return undefined;
    return Promise.allSettled(waits.map(async (announced) => this.withdrawals.push(await announced)));
  }

  noteTransaction(transaction: Transaction | undefined): void {
    if (transaction) for (const execution of this.executions) (execution.transactions ??= new Set()).add(transaction);
  }

  collectReads(result: Result | undefined): void {
    for (const each of this.watched) collectRead(this.collectors, each, this.parameters, result);
  }

  /** The reads go to the loads, and the writes to `pending`. The result is true if others see a write with no commit. */
  finish({ outcome, result: resultOf }: Reply, pending: PendingWrites): boolean {
    const result = this.needsValues && outcome === 'done' && this.statement.main ? resultOf?.() : undefined;
    this.collectReads(result);
    let isVisible = false;
    for (const each of this.watched) {
      const { watch, plan, isNew } = each;
      if (!plan.mayWrite) continue;
      const eviction = this.evictionBy(each, result);
      pending.add(watch, plan, eviction, this.isAnnounced);
      isVisible ||= !eviction.isTransactional;
      if (eviction.problem !== undefined && outcome === 'done' && !isNew) watch.noteUnknownWrite(eviction.problem);
    }
    return isVisible;
  }

  private get needsValues(): boolean {
    return this.collectors.length > 0 || this.statement.writes.length > 0;
  }

  private evictionBy({ plan }: Watched, result: Result | undefined): Eviction {
    try {
      return writeTags(plan, this.parameters, result);
    } catch {
      // The rows and the parameters are the user's objects, and no statement may fail because of the cache.
      return everything(plan, 'has values that cannot be read');
    }
  }
}

function copyOfList(value: unknown): unknown {
  return Array.isArray(value) && value.length <= MOST_ROWS ? [...(value as unknown[])] : value;
}
