import { types } from 'node:util';
import { isOurManager } from '../../cache/base-manager';
import { Repeats } from '../../cache/freshness/repeats';
import { currentExecution, runFor } from '../../cache/load/execution';
import type { Execution } from '../../cache/load/pending';
import { readOne } from '../../cache/load/read-through';
import { run, settle, type Steps } from '../../cache/steps';
import { trackers } from '../../cache/tracking/trackers';
import { currentScope, openTransaction, rollbacksOf } from '../../cache/write/scope';
import { applyAll, type Writer } from '../../cache/write/writes';
import { collect } from '../../lists';
import { Follower, hasLaterWork } from '../adapters/follow';
import { isBuilder, isLazyQuery } from '../adapters/queries';
import { isResponse, warnOfUncacheable } from '../adapters/uncacheable';
import type { Call } from '../call';
import { CONDITION, orThrow } from '../evaluate/evaluate';
import { NO_RESULT, withResult } from '../evaluate/invocation';
import type { LateView } from '../late/view';
import type { Plan } from '../method/plan';
import { checkUpdates } from '../reach/fills';
import { MethodLoader } from '../read/loader';
import type { Read } from '../read/read';
import { announced } from './announce';
import { prepareEviction, tagManagersOf } from './evictions';
import { Put } from './put';
import { ReadsBesidePut } from './reads-beside';
import { Write } from './write';

/** `runWriter` runs a call that has a put or an eviction. */
export function runWriter(call: Call, plan: Plan): unknown {
  const loader = new WriterLoader(call, plan);
  const outcome = run(announced(call, loader.writes, loader.inSpringsOrder()));
  return loader.conclude(outcome, call.invocation.args, { watchesIds: true });
}

class WriterLoader extends MethodLoader {
  readonly writes: readonly Write[];
  private readonly rollbacksAtCall: number;
  /** Whatever goes wrong with one write must not keep the others from the cache, so errors are thrown last. */
  private readonly errors: unknown[] = [];
  private readonly puts: Put[] = [];
  /** The method gave this value, even if the read that ran it has then failed. */
  private value: unknown = NO_RESULT;
  /** The execution shows which entries and transactions the method has used. */
  private execution: Execution | undefined;

  constructor(call: Call, { reads, writes }: Plan) {
    super(call, writes[0]!);
    this.rollbacksAtCall = rollbacksOf(call.scope);
    this.writes = writes.map((operation) => new Write(call, operation));
    for (const write of this.writes) {
      call.use(tagManagersOf(write).filter(isOurManager));
      checkUpdates(write.operation, call.invocation);
    }
    this.withReads(reads);
    call.follower = new Follower(call.source, () => run(this.evictAgain()));
  }

  /** A method that writes is never run again to verify an entry. */
  override get again(): undefined {
    return undefined;
  }

  override onValue(value: unknown): void {
    super.onValue(value);
    this.value = value;
  }

  /** The operations run in this order, whatever order they were written in. */
  *inSpringsOrder(): Steps<unknown> {
    const { call, errors, puts } = this;
    const evictions = this.writes.filter(({ operation }) => operation.kind === 'evict');
    const before = evictions.filter(({ operation }) => operation.declaration.beforeInvocation);
    if (before.length > 0)
      yield* this.applyAsOne((writer) => collect(before, (it) => prepareEviction(it, call.invocation, writer, errors)));

    const reads = this.queries.filter(({ caches }) => caches.length > 0);
    // A put makes the method run even on a hit, unless the arguments alone rule it out.
    const mayApply = (put: Write) =>
      reads.length === 0 || orThrow(put.evaluate(call.invocation, CONDITION)).applies !== false;
    for (const write of this.writes) if (write.operation.kind === 'put' && mayApply(write)) puts.push(new Put(write));
    const beside = puts.length > 0 && reads.length > 0 ? new ReadsBesidePut(call, reads, errors) : undefined;
    if (beside && !(yield* beside.mayExist())) return null;
    const result = yield* puts.length > 0 ? settle(this.load(reads, false)) : this.readThrough();
    if (reads.some(({ exists }) => !exists) || call.hasEvicted) return result;
    this.value = result;
    const followed = this.followed(result);
    // A generator has done nothing yet.
    if (followed && types.isGeneratorFunction(call.source.original)) return followed;
    if (followed ?? call.hasForeignResult) {
      yield* this.evictAgain(errors);
      return followed ?? result;
    }

    if (this.execution?.transactions) yield* this.evictAfterTransactions();
    const invocation = withResult(call.asMethodSees(), result);
    const missed = beside && !(yield* beside.isHit()) ? beside : undefined;
    const usedEntries = this.execution?.dependencies?.isEmpty === false;
    yield* this.applyAsOne((writer) => {
      const prepared = collect(puts, (put) => put.prepare(invocation, writer, usedEntries, errors));
      const fills = missed ? [...missed.prepare(result, writer, prepared, usedEntries), ...prepared] : prepared;
      const after = evictions.filter((eviction) => !before.includes(eviction));
      const evicting = collect(after, (eviction) => prepareEviction(eviction, invocation, writer, errors));
      return [...fills.map(({ steps }) => steps), ...evicting];
    });
    return result;
  }

  /** If the result's work is yet to come, the caller gets a view of it that evicts after each step. */
  private followed(result: unknown): object | undefined {
    const { source, adapter, follower } = this.call;
    // An adapter follows the method's own Observable or builder, and a handler has sent its response by now.
    if (!hasLaterWork(result) || source.style.kind === 'observable' || (adapter && isBuilder(result))) return undefined;
    this.call.unstorable = true;
    if (isResponse(result)) return undefined;
    warnOfUncacheable(source, 'later work');
    return follower!.follow(result);
  }

  /** A watched driver shows the transactions that the method has worked in. What it wrote is not committed yet. */
  private *evictAfterTransactions(): Steps<void> {
    if (openTransaction(this.call.scope)) return;
    for (const transaction of this.execution!.transactions!) {
      // The writes that follow meet the same mistakes, and throw them.
      if (transaction.open) yield* applyAll([this.evictAgain([], { transaction })], []);
    }
  }

  /** Every write evicts, puts too, in the transaction in which the work is being done, or else in the call's. */
  private evictAgain(
    errors: unknown[] = [],
    scope = openTransaction(currentScope()) ? currentScope() : this.call.scope,
  ): Steps<void> {
    const { call, value } = this;
    call.unstorable = true;
    const invocation = withResult(
      call.asMethodSees(),
      call.hasForeignResult || hasLaterWork(value) ? NO_RESULT : value,
    );
    const prepare = (writer: Writer) => collect(this.writes, (it) => prepareEviction(it, invocation, writer, errors));
    return this.applyAsOne(prepare, errors, scope);
  }

  protected override checkLateStart(view: LateView, moved: readonly Read[]): void {
    const { scope, source, returned, hasEvicted } = this.call;
    // A method that has begun its work ahead of the cache must get its evictions.
    if (hasEvicted || (returned && 'value' in returned && !isLazyQuery(returned.value))) return;
    if (rollbacksOf(scope) !== this.rollbacksAtCall) {
      const problem = 'did not run, as the transaction around it rolled back while the call was waiting for the cache';
      throw new Error(`${source.label} ${problem}.`);
    }
    super.checkLateStart(view, moved);
    if (!view.isComplete || (!view.isEdited && this.writes.some((write) => write.hasLostItsArguments())))
      throw this.changedArguments();
  }

  protected override start(reads: readonly Read[], mayOutlive: boolean): unknown {
    const { call, puts } = this;
    const invoke = () => super.start(reads, mayOutlive);
    if (puts.length === 0 && trackers.length === 0) return invoke();
    const watched = puts.reduce((start, put) => () => put.watch(start), invoke);
    const filling = puts.length > 0 ? [...puts.map(({ write }) => write), ...reads] : [];
    const caches = collect(filling, ({ caches }) => caches);
    const { result, execution } = runFor(caches, currentExecution() ?? call.parent, watched);
    this.execution = execution;
    return result;
  }

  private *readThrough(): Steps<unknown> {
    try {
      return yield* settle(readOne(this));
    } catch (error) {
      if (this.value === NO_RESULT) throw error;
      this.errors.push(error);
      return this.value;
    }
  }

  private *applyAsOne(
    prepare: (writer: Writer) => Steps<void>[],
    errors = this.errors,
    scope = this.call.scope,
  ): Steps<void> {
    const repeats = new Repeats();
    yield* applyAll(prepare({ source: this.call.source, scope, repeats }), errors);
    yield* repeats.run();
    if (errors.length > 0) throw errors[0];
  }
}
