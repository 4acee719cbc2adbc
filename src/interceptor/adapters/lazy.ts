import { isThenable } from '../../cache/steps';
import { currentScope, openTransaction } from '../../cache/write/scope';
import type { Call } from '../call';
import type { CachedMethod } from '../method/cached-method';
import { gate, type Proceed } from './adapter';
import { isBuilder, isLazyQuery, isPrismas, JOIN_BATCH, type LazyQuery } from './queries';
import { callOn, type Handle, standIn, viewOf } from './stand-in';

type Use = (query: LazyQuery) => unknown;
type Prepared = { readonly query: LazyQuery; readonly call: Call };
type Returned = { readonly value: unknown } | { readonly error: unknown };

/** An `await` would start the query a microtask later, and so after others that its caller has started since. */
const startNow: Use = (query) =>
  isThenable(query) ? new Promise((resolve, reject) => void query.then(resolve, reject)) : query;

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
  private prepared: Prepared | undefined;
  private returned: Returned | undefined;
  private outcome: unknown;
  private started = false;
  private joined = false;
  /** `alterations` is set if the caller has added to the query, whose result may then have another shape. */
  private alterations: Use[] | undefined;

  constructor(
    private readonly method: CachedMethod,
    private readonly proceed: Proceed,
  ) {}

  /** @param original This function runs the method at once. */
  begin(original: () => unknown): unknown {
    const outcome = (this.outcome = this.proceed((invoke, call) => this.adapt(invoke, call)));
    if (!isThenable(outcome)) return outcome;
    // Building a query writes nothing, so a method that is known to do no more need not wait for the cache.
    const returned = this.returned ?? (this.method.lazy ? this.invoke(original) : undefined);
    const query = returned && 'value' in returned && isLazyQuery(returned.value) ? returned.value : undefined;
    if (returned && !query) return outcome;

    const noQuery = () => this.ready.resolve(undefined);
    outcome.then(noQuery, noQuery);
    if (query && !isPrismas(query)) return viewOf(query, this);
    const promise = standIn(outcome, this);
    writesBehind.set(promise, this);
    return promise;
  }

  async run(how: Use = startNow, inBatch = false): Promise<unknown> {
    const isFirst = !this.started;
    this.started = true;
    const ready = this.prepared ?? (await this.ready.promise);
    // Prisma runs a query once, however often it is awaited.
    if (!ready || (!isFirst && !inBatch && isPrismas(ready.query))) return this.outcome;
    const { query, call } = ready;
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
    const startAnew = async () => await this.proceed((_, repeat) => ((repeat.unstorable = true), start()));
    if (!isFirst || isBuilder(query)) return startAnew();
    const isElsewhere = !inBatch && openTransaction(currentScope()) !== openTransaction(call.scope);
    // In a batch that a later query has rolled back, the earlier ones still resolve with their rows.
    if (this.alterations || isElsewhere || inBatch) call.unstorable = true;
    this.result.resolve(isElsewhere ? startAnew() : start());
    return this.outcome;
  }

  async joinBatch(args: unknown[]): Promise<unknown> {
    const value = await this.run((query) => callOn(query, JOIN_BATCH, args), true);
    if (await this.ready.promise) return value;
    // The batch's other queries would wait for this one without end.
    throw this.mistake('is on a method that returned no Prisma query, so it cannot be in $transaction([…]).');
  }

  alter(joins: boolean, later?: Use): void {
    this.joined ||= joins;
    this.alterations ??= [];
    if (later) this.alterations.push(later);
  }

  mistake(problem: string): Error {
    return this.method.mistake(problem);
  }

  private adapt(invoke: () => unknown, call: Call): unknown {
    const wasEarly = this.returned !== undefined;
    const returned = this.returned ?? this.invoke(invoke);
    if ('error' in returned) throw returned.error;
    const { value } = returned;
    if (!isLazyQuery(value)) {
      // The method began before the puts took their checkpoints, so they cannot tell whether another write overtook it.
      if (wasEarly) call.unstorable = true;
      return value;
    }
    this.ready.resolve((this.prepared = { query: value, call }));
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

  private invoke(original: () => unknown): Returned {
    try {
      const value = original();
      this.method.lazy = isLazyQuery(value) && !writesBehind.has(value);
      return (this.returned = { value });
    } catch (error) {
      return (this.returned = { error });
    }
  }

  private async isRunning(): Promise<boolean> {
    const ready = await this.ready.promise;
    return !ready || (writesBehind.get(ready.query)?.isRunning() ?? false);
  }
}
