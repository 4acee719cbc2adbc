import { readOne } from '../../cache/load/read-through';
import { hasEnded } from '../../cache/read/phase';
import { CALLED_OFF, type Loader, type Request } from '../../cache/read/query';
import { isThenable } from '../../cache/steps';
import { NONE } from '../../lists';
import { isObject } from '../../objects';
import { Abort } from '../abort';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { Snapshot, type SnapshotOptions } from '../late/snapshot';
import { startLate } from '../late/start';
import type { LateView } from '../late/view';
import { emissionsOf } from '../method/emissions';
import type { Operation } from '../method/operation';
import { isObservable } from '../method/style';
import { beginRead, cachesToRead } from './begin';
import type { Read, ReadOwner } from './read';

/** A hit pays for the snapshot too, and with an explicit key the arguments may be a whole request. */
const MOST_KEPT_FOR_A_KEY = 200;

/** `readSingle` runs a call whose operations are all `@Cacheable`. */
export function readSingle(call: Call, operations: readonly Operation[]): unknown {
  const loader = new MethodLoader(call, operations[0]!).withReads(operations);
  const { args } = call.invocation;
  const { queries } = loader;
  if (!args.some(isObject)) return call.conclude(lookUp(loader));
  const flat = queries.length === 1 ? queries[0]!.flat : undefined;
  if (!flat && queries.some(({ caches }) => caches.length > 0)) call.abort = Abort.of(args);
  const room = queries.every(({ keyName }) => keyName !== undefined) ? Infinity : MOST_KEPT_FOR_A_KEY;
  return loader.conclude(lookUp(loader), args, { room, flat });
}

const lookUp = (loader: MethodLoader) => loader.call.readsAfter?.then(() => readOne(loader)) ?? readOne(loader);

/** A loader runs a call's method when the cache asks for that, which may be after the caller has gone on. */
export class MethodLoader implements Request<Read>, ReadOwner {
  queries: readonly Read[] = NONE;
  private snapshot: Snapshot | undefined = undefined;

  /** Warnings about the call as a whole name `operation`. */
  constructor(
    readonly call: Call,
    protected readonly operation: Operation,
  ) {}

  get again(): Loader<Read> | undefined {
    const { abort, self, source } = this.call;
    const load = (reads: readonly Read[]) => {
      if (reads.some((read) => read.checkKey())) return CALLED_OFF;
      const args = this.argumentsFor(reads);
      const result: unknown = Reflect.apply(source.original, self, abort?.detach(args) ?? args);
      return isObservable(result) ? emissionsOf(result) : result;
    };
    return { load, holds: (read) => !read.checkKey() };
  }

  onValue(value: unknown): void {
    this.call.noteValue(value);
  }

  withReads(operations: readonly Operation[]): this {
    const { call } = this;
    const queries = new Array<Read>(operations.length);
    for (let at = 0; at < operations.length; at++) {
      const operation = operations[at]!;
      const read = (queries[at] = beginRead(this, operation, call.invocation, cachesToRead(call, operation)));
      if (operation.callsToWatch > 0) diagnose(operation, call.invocation, { kind: 'read', reads: [read] });
    }
    this.queries = queries;
    return this;
  }

  /** The result is what the caller gets. If the method may yet start, the arguments it needs are recorded first. */
  conclude(outcome: unknown, needed: readonly unknown[], options: SnapshotOptions): unknown {
    if (isThenable(outcome) && this.mayStartLate() && needed.some(isObject))
      this.snapshot = new Snapshot(needed, options);
    return this.call.conclude(outcome);
  }

  load(reads: readonly Read[], mayOutlive: boolean): unknown {
    const { call } = this;
    if (call.phase === 'calling') return this.start(reads, mayOutlive);
    const moved = reads.filter((read) => read.checkKey());
    if (moved.length > 0 && hasEnded(call)) return (moved[0]!.warnOfChangedKey(), CALLED_OFF);
    const start = (view: LateView) => {
      call.lateView = view;
      this.checkLateStart(view, moved);
      return this.start(reads, mayOutlive);
    };
    return startLate(this.snapshot, start, (hasConflict) => {
      if (hasConflict) diagnose(this.operation, call.invocation, { kind: 'conflict' });
      else if (!call.lateView!.isEdited) moved[0]?.warnOfChangedKey();
    });
  }

  protected argumentsFor(_reads: readonly Read[]): readonly unknown[] {
    return this.call.asMethodSees().args;
  }

  protected mayStartLate(): boolean {
    return this.call.phase !== 'running';
  }

  /** A read whose key still holds can do without what the key leaves out. */
  protected checkLateStart({ isComplete, isEdited }: LateView, moved: readonly Read[]): void {
    if (moved.some((read) => !isComplete || (!isEdited && read.hasLostItsArguments()))) throw this.changedArguments();
  }

  protected start(reads: readonly Read[], mayOutlive: boolean): unknown {
    for (const read of reads) read.noteMethodStart();
    const result = this.call.invoke(this.argumentsFor(reads), mayOutlive);
    if (mayOutlive && isThenable(result)) for (const read of reads) read.noteFirstAwait();
    return result;
  }

  protected changedArguments(): Error {
    return this.call.source.mistake(
      'did not run the method: an argument was changed while the call was waiting for the cache, and hotspring cannot make a copy with its original contents. Pass a new object to each call, or await the call before you change it.',
    );
  }
}
