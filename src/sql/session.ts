import { idleTransactions } from '../cache/tracking/trackers';
import { Transaction } from '../cache/write/transaction';
import { consequenceOf, type Reply, type TransactionState } from './commits';
import { Exchange } from './exchange';
import { InOrder } from './in-order';
import { PendingWrites } from './pending-writes';
import type { Router, Sent } from './router';

/** A driver calls this when the statement has ended. `deliver` then runs once the user may learn of that. */
export type End = (reply: Reply, deliver: () => void) => void;

/** A driver finds out whether a transaction is open, and sends no statement for that. It need not answer if it fails. */
export type AskState = (answer: (state: Reply['state']) => void) => void;

/** A session follows one connection: what its statements read and write, and when that is committed. */
export class Session {
  private readonly sending = new InOrder();
  private readonly delivering = new InOrder();
  private readonly underWay = new Set<Exchange>();
  private pending = new PendingWrites();
  private state: TransactionState = 'idle';
  /** This holds the decorated writes that have run in the open transaction. */
  private transaction: Transaction | undefined;
  private pause: object | undefined;

  /** The session is in `busy` while it has a statement on its way or a transaction open. */
  constructor(
    readonly router: Router,
    private readonly busy: Set<Session>,
    isInTransaction: boolean,
    private readonly askState: AskState,
  ) {
    if (isInTransaction) this.enter('open');
  }

  /** `send` is to send the statement. It runs at once, unless this or an earlier write has to be announced first. */
  run(sent: Sent, send: (end: End) => void): void {
    this.send(new Exchange(this.router.route(sent)), send);
  }

  /** This does what `run` does, for a statement whose rows the user gets before it has ended. */
  stream(sent: Sent, send: (end: End) => void, mayWait = true): void {
    const exchange = new Exchange(this.router.route(sent));
    exchange.isStreamed = true;
    exchange.collectReads(undefined);
    this.send(exchange, send, mayWait);
  }

  /** A command that is no statement keeps its place among them. */
  inTurn(send: () => void): void {
    this.sending.add(undefined, send);
  }

  /** The result is `undefined` if no statement is waiting to be sent, and `action` has then not been run. */
  afterSending(action: () => unknown): Promise<unknown> | undefined {
    return this.sending.last?.then(action);
  }

  /** The connection has closed, or is watched no longer. What it has written may have been committed. */
  close(): Promise<unknown> {
    const ends = [...this.underWay].map((exchange) => this.end(exchange, { outcome: 'lost', state: undefined }));
    ends.push(this.settle(this.pending.evict()));
    this.enter('idle');
    return Promise.all(ends.filter((end) => end !== undefined));
  }

  private send(exchange: Exchange, send: (end: End) => void, mayWait = true): void {
    const announced = mayWait ? this.announce(exchange) : undefined;
    this.underWay.add(exchange);
    exchange.noteTransaction(this.transaction);
    this.enter(this.state);
    const end: End = (reply, deliver) => this.delivering.add(this.end(exchange, reply), deliver);
    this.sending.add(announced, () => send(end));
  }

  /** The writes of a transaction are announced together, ahead of the first statement that may commit them. */
  private announce(exchange: Exchange): Promise<unknown> | undefined {
    if ((!exchange.mayAnnounce && this.pending.isEmpty) || exchange.statement.control === 'rollback') return undefined;
    const staysOpen = this.state === 'open' && this.underWay.size === 0 && exchange.staysInTransaction();
    if (staysOpen) return undefined;
    const earlier = [...this.underWay].flatMap((each) => each.unannounced());
    return exchange.announce([...this.pending.unannounced(), ...earlier, ...exchange.unannounced()]);
  }

  private end(exchange: Exchange, reply: Reply): Promise<unknown> | undefined {
    const { pending } = this;
    const withdrawals = exchange.withdrawals.splice(0);
    if (!this.underWay.delete(exchange)) return void withdrawals.forEach((withdraw) => void withdraw());
    pending.keep(withdrawals);
    if (reply.outcome === 'refused') this.router.noteRefusal(exchange.statement);
    const isVisible = exchange.finish(reply, pending);
    const { mayHaveCommitted, areSettled, next } = consequenceOf(
      exchange.statement,
      reply,
      this.state,
      this.router.dialect,
    );
    if (reply.state === 'open') this.transaction ??= new Transaction();
    exchange.noteTransaction(this.transaction);

    // The caller goes on before the eviction if the transaction does, or if the statement's end cannot be held back.
    if (!areSettled || exchange.isStreamed) pending.hide();
    const evicted = mayHaveCommitted || isVisible ? pending.evict() : undefined;
    if (evicted && reply.outcome === 'lost') pending.evictAgainLater();
    const settled = areSettled ? this.settle(evicted) : evicted;
    this.enter(next, reply.state !== 'renewed');
    if (next === 'unsure' && reply.outcome !== 'lost') this.askState((state) => this.learn(state));
    return settled;
  }

  /** The answer counts as that of an empty statement. */
  private learn(state: Reply['state']): void {
    if (this.state !== 'unsure' || !state) return;
    const exchange = new Exchange(this.router.route({ sql: '', parameters: [] }));
    this.underWay.add(exchange);
    void this.end(exchange, { outcome: 'done', state });
  }

  /** The writes stay hidden and announced until they are evicted. */
  private settle(evicted: Promise<unknown> | undefined): Promise<unknown> | undefined {
    const { pending, transaction } = this;
    this.transaction = undefined;
    // A fault has gone to the errorHandler, and must not fail the statement.
    const decorated = transaction?.end(false).catch(() => {});
    if (pending.isEmpty) return decorated;
    this.pending = new PendingWrites();
    return Promise.all([evicted, decorated]).then(() => pending.release());
  }

  private enter(state: TransactionState, hasBegun = true): void {
    const isOpen = state !== 'idle';
    this.state = state;
    if (isOpen) this.transaction ??= new Transaction();
    if (isOpen || this.underWay.size > 0) this.busy.add(this);
    else this.busy.delete(this);
    if (this.pause) idleTransactions.delete(this.pause);
    this.pause = isOpen && hasBegun && this.underWay.size === 0 ? {} : undefined;
    if (this.pause) idleTransactions.add(this.pause);
  }
}
