import { currentExecution, liveExecutions } from '../cache/load/execution';
import type { Execution } from '../cache/load/pending';
import type { Collector } from '../cache/tracking/collector';
import { tracking } from '../cache/tracking/trackers';
import { Transaction } from '../cache/write/transaction';
import { NONE } from '../lists';
import { collectRead, confirmCatalog, refuseUnfollowed, type Watched } from './collect';
import { InOrder } from './in-order';
import { PendingWrites } from './pending-writes';
import type { Statement } from './parse/tree';
import type { Router } from './router';
import type { Result } from './rules/result';
import { writeTags } from './rules/write-tags';

/** A reply is what a driver knows when a statement has ended. */
export interface Reply {
  /** A `refused` statement got the server's error. A `lost` one may have run, or may be running still. */
  readonly outcome: 'done' | 'refused' | 'lost';
  /** The server has told this of the connection's transaction. With `renewed`, the next statement begins another. */
  readonly state: 'idle' | 'open' | 'renewed' | undefined;
  /** This is asked only for a statement of one command. */
  readonly result?: () => Result | undefined;
}

/** A driver calls this when the statement has ended. `deliver` then runs once the user may learn of that. */
export type End = (reply: Reply, deliver: () => void) => void;

/** An exchange is one statement on its way. */
interface Exchange {
  readonly statement: Statement;
  readonly watched: readonly Watched[];
  readonly parameters: readonly unknown[];
  readonly executions: readonly Execution[];
  readonly collectors: readonly Collector[];
  readonly withdrawals: (() => Promise<void>)[];
}

/** A session follows one connection: what its statements read and write, and when that is committed. */
export class Session {
  private readonly sending = new InOrder();
  private readonly delivering = new InOrder();
  private readonly underWay = new Set<Exchange>();
  private pending = new PendingWrites();
  /** This holds the decorated writes that ran in the open transaction. */
  private transaction: Transaction | undefined;
  /** A MySQL error may have ended the transaction with no word of that. */
  private mayHaveEnded = false;
  private pause: object | undefined;

  constructor(
    readonly router: Router,
    isInTransaction: boolean,
  ) {
    if (isInTransaction) this.transaction = new Transaction();
  }

  /** `send` is to send the statement. It runs at once, unless this or an earlier write has to be announced first. */
  run(sql: string, parameters: readonly unknown[], send: (end: End) => void): void {
    const exchange = this.begin(sql, parameters);
    this.sending.add(this.announce(exchange), () => send(this.endOf(exchange)));
  }

  /** This does what `run` does, for a statement whose rows the user gets before it has ended. */
  stream(sql: string, parameters: readonly unknown[], send: (end: End) => void): void {
    const exchange = this.begin(sql, parameters);
    for (const each of exchange.watched) collectRead(exchange.collectors, each, parameters, undefined);
    this.sending.add(this.announce(exchange), () => send(this.endOf(exchange)));
  }

  /** A command that is no statement keeps its place among them. */
  inTurn(send: () => void): void {
    this.sending.add(undefined, send);
  }

  /** The result is `undefined` if no statement is waiting to be sent, and `action` has then not been run. */
  afterSending(action: () => unknown): Promise<unknown> | undefined {
    return this.sending.last?.then(action);
  }

  /** The connection has closed. A commit that was on its way may yet have been made. */
  close(): void {
    for (const exchange of this.underWay) void this.end(exchange, { outcome: 'lost', state: undefined });
    this.notePause(false);
    void this.settle({ evicts: true, ends: true, repeats: false });
  }

  private begin(sql: string, given: readonly unknown[]): Exchange {
    const { statement, watched, problem } = this.router.route(sql);
    const current = currentExecution();
    const executions = current ? liveExecutions(current) : NONE;
    const collectors = executions[0]?.collector?.chain ?? NONE;
    refuseUnfollowed(collectors, statement, watched, problem);
    if (statement.tables.length + statement.calls.length > 0)
      for (const each of watched) confirmCatalog(collectors, each);
    // The caller may reuse its list while the statement is on its way.
    const parameters = given.map((value): unknown =>
      Array.isArray(value) && value.length <= 100 ? [...(value as unknown[])] : value,
    );
    const exchange = { statement, watched, parameters, executions, collectors, withdrawals: [] };
    this.underWay.add(exchange);
    this.noteTransaction(executions);
    this.notePause(false);
    return exchange;
  }

  private announce({ watched, parameters, withdrawals }: Exchange): Promise<unknown> | undefined {
    let waits: Promise<unknown>[] | undefined;
    for (const { watch, plan } of watched) {
      const announced = plan.mayWrite ? watch.announce(() => writeTags(plan, parameters, undefined).tags) : undefined;
      if (announced) (waits ??= []).push(announced.then((withdraw) => withdrawals.push(withdraw)));
    }
    return waits && Promise.allSettled(waits);
  }

  private endOf(exchange: Exchange): End {
    return (reply, deliver) => this.delivering.add(this.end(exchange, reply), deliver);
  }

  private end(exchange: Exchange, reply: Reply): Promise<unknown> | undefined {
    const { statement, watched, parameters, collectors, executions } = exchange;
    for (const withdraw of exchange.withdrawals.splice(0)) {
      if (this.underWay.has(exchange)) this.pending.keep(withdraw);
      else void withdraw();
    }
    if (!this.underWay.delete(exchange)) return undefined;
    const { outcome, state } = reply;
    const { control } = statement;
    const needsResult = collectors.length > 0 || statement.writes.length > 0;
    const result = needsResult && outcome === 'done' && statement.main ? reply.result?.() : undefined;
    let isVisibleNow = false;
    for (const each of watched) {
      collectRead(collectors, each, parameters, result);
      if (each.plan.mayWrite) isVisibleNow = this.addWrite(each, parameters, result, outcome) || isVisibleNow;
    }

    const isMySql = this.router.dialect === 'mysql';
    const isEnding = control === 'commit' || control === 'rollback' || (isMySql && control === 'begin');
    const wasOpen = this.transaction !== undefined;
    const ends =
      state === 'idle' || state === 'renewed' || (isEnding && (outcome === 'done' || !isMySql)) || (!wasOpen && !state);
    if (state === 'open' && !wasOpen) this.transaction = new Transaction();
    this.noteTransaction(executions);
    const mayHaveCommitted =
      ends ||
      isEnding ||
      control === 'several' ||
      (statement.changesSchema && isMySql) ||
      this.mayHaveEnded ||
      isVisibleNow;
    const isUndone = control === 'rollback' && outcome === 'done' && !this.mayHaveEnded;
    const settled = this.settle({
      evicts: mayHaveCommitted && !isUndone,
      ends,
      repeats: mayHaveCommitted && outcome === 'lost',
    });
    if (state === 'open' || state === 'renewed') this.transaction ??= new Transaction();
    this.mayHaveEnded = !!this.transaction && !state && (this.mayHaveEnded || (isMySql && outcome !== 'done'));
    this.notePause(state !== 'renewed' && !!this.transaction && this.underWay.size === 0);
    return settled;
  }

  /** The result is true if others see the write before any commit, as they do in a table with no transactions. */
  private addWrite(
    { watch, plan, isNew }: Watched,
    parameters: readonly unknown[],
    result: Result | undefined,
    outcome: Reply['outcome'],
  ): boolean {
    const { tags, problem, tables, isTransactional } = writeTags(plan, parameters, result);
    if (tags.size > 0) this.pending.add(watch, plan.catalog, tags, tables, plan.statement.changesSchema);
    if (problem !== undefined && outcome === 'done') {
      watch.keeper.doubt();
      if (!isNew) watch.warnOfUnknownWrite(problem);
    }
    return !isTransactional;
  }

  private settle({
    evicts,
    ends,
    repeats,
  }: Record<'evicts' | 'ends' | 'repeats', boolean>): Promise<unknown> | undefined {
    const { pending, transaction } = this;
    const evicted = evicts ? pending.evict() : undefined;
    if (repeats) pending.evictAgainLater();
    if (!ends) return evicted;
    if (!pending.isEmpty) this.pending = new PendingWrites();
    this.transaction = undefined;
    const decorated = transaction?.end(false).catch(() => {});
    if (!evicted && !decorated) return pending.release();
    return Promise.all([evicted, decorated]).then(() => pending.release());
  }

  private noteTransaction(executions: readonly Execution[]): void {
    if (this.transaction)
      for (const execution of executions) (execution.transactions ??= new Set()).add(this.transaction);
  }

  private notePause(isIdle: boolean): void {
    if (this.pause) tracking.idleTransactions.delete(this.pause);
    this.pause = isIdle ? {} : undefined;
    if (this.pause) tracking.idleTransactions.add(this.pause);
  }
}
