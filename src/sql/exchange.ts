import { currentExecution, liveExecutions } from '../cache/load/execution';
import type { Execution } from '../cache/load/pending';
import type { Collector } from '../cache/tracking/collector';
import type { Transaction } from '../cache/write/transaction';
import { NONE } from '../lists';
import { collectRead, confirmCatalog, refuseUnfollowed, type Watched } from './collect';
import type { Reply } from './commits';
import type { Statement } from './parse/tree';
import type { PendingWrites } from './pending-writes';
import type { Route } from './router';
import type { Result } from './rules/result';
import { MOST_ROWS } from './rules/rows';
import { everything, writeTags, type Eviction } from './rules/write-tags';

/** An exchange is one statement on its way, with the cached methods inside which it was sent. */
export class Exchange {
  readonly statement: Statement;
  /** Each of these takes back an announcement of the statement's write. */
  readonly withdrawals: (() => Promise<void>)[] = [];
  private readonly watched: readonly Watched[];
  private readonly parameters: readonly unknown[];
  private readonly executions: readonly Execution[];
  private readonly collectors: readonly Collector[];

  constructor({ statement, watched, problem }: Route, parameters: readonly unknown[]) {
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

  /** The result is `undefined` unless the statement has to wait until its write is announced. */
  announce(): Promise<unknown> | undefined {
    let waits: Promise<unknown>[] | undefined;
    for (const each of this.watched) {
      const announced = each.plan.mayWrite && each.watch.announce(() => this.evictionBy(each, undefined).tags);
      if (announced) (waits ??= []).push(announced.then((withdraw) => this.withdrawals.push(withdraw)));
    }
    return waits && Promise.allSettled(waits);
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
      pending.add(watch, plan, eviction);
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
