import { currentExecution, resume } from '../../cache/load/execution';
import type { Execution } from '../../cache/load/pending';
import { isThenable } from '../../cache/steps';
import { currentScope, openTransaction } from '../../cache/write/scope';
import type { Call } from '../call';
import { gate, type Proceed } from './adapter';
import { hasLaterWork } from './follow';
import { markHandled, withMembers, type Lookup } from './members';
import { answer, OwnResult } from './own-result';
import { callOn, isBuilder, isLazyQuery, isPrismas, JOIN_BATCH, startNow, type LazyQuery } from './queries';
import { type Handle, standIn, viewOf } from './stand-in';

type Use = (query: LazyQuery) => unknown;
/** A promise that was resolved with the query itself would run it. */
type Prepared = { readonly query: LazyQuery };

const asAwaitDoes: Use = (query) => (isThenable(query) ? startNow(query) : query);

/** The map has the write behind each stand-in, for a writer that returns what another writer gave it. */
const writesBehind = new WeakMap<object, LazyWrite>();

/**
 * A `LazyWrite` is one call of a writer that is not `async`, and so may return a query that has not started. Its caller
 * then gets a query too, and the puts and evictions wait until that has run.
 */
export class LazyWrite implements Handle {
  /** `ready` resolves when the cache is ready for the query to start, or with nothing once there is clearly none. */
  private readonly ready = gate<Prepared | undefined>();
  private readonly result = gate<unknown>();
  private readonly call: Call;
  private prepared: Prepared | undefined;
  /** The query is to run inside its method's execution, which then learns of its transaction. */
  private execution: Execution | undefined;
  private outcome: unknown;
  private started = false;
  private joined = false;
  /** `alterations` is set if the caller has added to the query, whose result may then have another shape. */
  private alterations: Use[] | undefined;

  constructor(
    call: Call,
    private readonly proceed: Proceed,
  ) {
    this.call = call.through((invoke) => this.adapt(invoke()));
  }

  begin(): unknown {
    const { call } = this;
    const outcome = (this.outcome = this.proceed(call));
    if (!isThenable(outcome)) return outcome;
    // Building a query writes nothing, so a method that is known to do no more need not wait for the cache.
    if (call.source.lazy) call.runEarly();
    const { query } = this;
    const isKnown = call.returned !== undefined || call.source.uncacheable === 'sequence';
    if (isKnown && !query) return answer(call, outcome);

    const noQuery = () => this.ready.resolve(undefined);
    outcome.then(noQuery, noQuery);
    if (query && !isPrismas(query)) return viewOf(query, this);
    const promise = standIn(outcome, this);
    writesBehind.set(promise, this);
    return query ? promise : withMembers(promise, this.lateMembers(promise));
  }

  async run(how = asAwaitDoes, inBatch = false): Promise<unknown> {
    const { call } = this;
    const isFirst = !this.started;
    this.started = true;
    const query = (this.prepared ?? (await this.ready.promise))?.query;
    // Prisma runs a query once, however often it is awaited.
    if (!query || (!isFirst && !inBatch && isPrismas(query))) return this.outcome;
    const start = async () => {
      if (this.joined && !openTransaction(currentScope())) {
        throw this.mistake(
          'did not run its query, as it would evict before the transaction commits. Use bindTransactions, or @CacheTransaction().',
        );
      }
      for (const alter of this.alterations?.splice(0) ?? []) alter(query);
      return await how(query);
    };
    // A second run, or one in another transaction than the call's, evicts in its own right.
    const startAnew = async () => {
      const repeat = call.through(start);
      [repeat.unstorable, repeat.hasForeignResult] = [true, call.hasForeignResult];
      return await this.proceed(repeat);
    };
    if (!isFirst || isBuilder(query)) return startAnew();
    const isElsewhere = !inBatch && openTransaction(currentScope()) !== openTransaction(call.scope);
    // In a batch that a later query has rolled back, the earlier ones still resolve with their rows.
    if (this.alterations || isElsewhere || inBatch) call.unstorable = true;
    this.result.resolve(isElsewhere ? startAnew() : resume(this.execution, start));
    return this.outcome;
  }

  async joinBatch(args: unknown[]): Promise<unknown> {
    const value = await this.run((query) => callOn(query, JOIN_BATCH, args), true);
    if (await this.ready.promise) return value;
    // The batch's other queries would wait for this one without end.
    throw this.mistake('is on a method that returned no Prisma query, so it cannot be in $transaction([…]).');
  }

  mayHaveRun(given: unknown): unknown {
    const { call } = this;
    const follower = call.follower!;
    call.hasForeignResult = true;
    if (isThenable(given)) {
      // The call may have to wait for the cache before it looks at the result.
      const running = startNow(given);
      markHandled(running);
      return this.run(() => running);
    }
    // A synchronous driver has written by now, and its caller may read in this same tick.
    follower.evictUnawaited();
    if (!this.started) {
      this.started = call.hasEvicted = true;
      this.result.resolve(given);
    }
    return hasLaterWork(given) ? follower.follow(given) : given;
  }

  alter(joins: boolean, later?: Use): void {
    this.joined ||= joins;
    this.alterations ??= [];
    if (later) this.alterations.push(later);
  }

  mistake(problem: string): Error {
    return this.call.source.mistake(problem);
  }

  private get query(): LazyQuery | undefined {
    const { returned } = this.call;
    return returned && 'value' in returned && isLazyQuery(returned.value) ? returned.value : undefined;
  }

  /** The method has yet to run, and its caller may need a query's own members, or those of another result. */
  private lateMembers(promise: Promise<unknown>): Lookup {
    const own = new OwnResult(this.call, promise);
    return (name) => {
      const member = own.member(name);
      const { query } = this;
      if (!query || isPrismas(query)) return member;
      markHandled(promise);
      return viewOf(query, this)[name];
    };
  }

  private adapt(value: unknown): unknown {
    const { call } = this;
    call.source.lazy = isLazyQuery(value) && !writesBehind.has(value);
    if (!isLazyQuery(value)) {
      // The method began before the puts took their checkpoints, so they cannot tell whether another write overtook it.
      if (call.isEarly) call.unstorable = true;
      return value;
    }
    this.execution = currentExecution();
    this.ready.resolve((this.prepared = { query: value }));
    // A builder may well be run by a route that we cannot see, so the write evicts now as well.
    if (isBuilder(value)) {
      call.unstorable = true;
      return Promise.resolve(value);
    }
    // The other writer's method may turn out to be running already, and then nobody need await this one.
    void writesBehind
      .get(value)
      ?.isRunning()
      .then((running) => running && this.run())
      .catch(() => {});
    return this.result.promise;
  }

  private async isRunning(): Promise<boolean> {
    const query = (await this.ready.promise)?.query;
    return !query || (writesBehind.get(query)?.isRunning() ?? false);
  }
}
