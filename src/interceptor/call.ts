import type { CacheCore } from '../cache/core';
import type { Dependencies } from '../cache/freshness/dependencies';
import type { Repeats } from '../cache/freshness/repeats';
import { CALLED_OFF, currentExecution, runFor } from '../cache/load/execution';
import type { Caller, Loader, Request } from '../cache/load/query';
import { isThenable } from '../cache/steps';
import { currentScope } from '../cache/write/scope';
import { mistake } from '../config/options';
import type { Flat } from '../keys';
import { Abort } from './arguments/signals';
import { Snapshot } from './arguments/snapshot';
import type { CachedMethod } from './method/cached-method';
import type { Operation } from './method/operation';
import type { Read } from './read';
import type { Adapter } from './shapes/adapter';
import { isObservable, unannouncedMistake } from './shapes/observable';
import type { Write } from './write/write';

const NONE: readonly never[] = [];
/** A hit pays for the snapshot too, and with an explicit key the arguments may be a whole request. */
const MOST_KEPT_FOR_A_KEY = 200;

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** One call of a cached method. */
export class Call implements Caller, Request<Read> {
  readonly scope = currentScope();
  readonly parent = currentExecution();
  queries: readonly Read[] = NONE;
  writes: readonly Write[] = NONE;
  /** It has a put that may apply. */
  puts = false;
  /** One of its caches is on Redis, so it returns a promise whatever happens. */
  remote = false;
  /** Its caller has been given a promise, and has gone on. */
  late = false;
  gone: Caller['gone'];
  mayLeave = false;
  /** Set once the method has begun, and then to its result. */
  run: { result?: unknown } | undefined;
  repeats: Repeats | undefined;
  /** The entries that a put's method has used. */
  dependencies: Dependencies | undefined;
  /** A batch's own way to run the method. */
  batch: { argumentsFor(reads: readonly Read[]): unknown[]; split: NonNullable<Loader<Read>['split']> } | undefined;
  private abort: Abort | undefined;
  private snapshot: Snapshot | undefined;

  constructor(
    readonly source: CachedMethod,
    private readonly self: unknown,
    /** `this`, or the method's class or prototype if it was called without one. */
    readonly target: object,
    readonly args: unknown[],
    private readonly adapter?: Adapter,
  ) {}

  /** What options see as `target`. A function's own only stands in for the class that it lacks. */
  get instance(): object {
    return this.source.isFunction && isObject(this.self) ? this.self : this.target;
  }

  get canWait(): boolean {
    return this.remote || this.late || this.source.returns === 'promise';
  }

  /** Its only argument, if its only operation has found that to be flat. */
  get flat(): Flat | undefined {
    return this.queries.length === 1 && this.writes.length === 0 ? this.queries[0]!.flat : undefined;
  }

  get signal(): AbortSignal | undefined {
    return this.abort?.signal;
  }

  get again(): Loader<Read> | undefined {
    if (this.writes.length > 0 || this.adapter) return undefined;
    const load = (reads: readonly Read[]) => {
      if (reads.some((read) => read.checkKey())) return CALLED_OFF;
      const args = this.batch?.argumentsFor(reads) ?? this.args;
      return this.source.original.apply(this.self, this.abort?.detach(args) ?? args);
    };
    return { load, holds: (read) => !read.checkKey(), split: this.batch?.split };
  }

  mustRun(core: CacheCore): boolean {
    // Only running it tells whether a method that is not `async` owes its caller a promise.
    return this.puts || (this.source.returns === undefined && !this.canWait && core.hasAsyncWriter);
  }

  /** For a call that only reads. One that writes leaves its signal to the method, whose work may be half done. */
  followSignals(): void {
    this.abort = Abort.of(this.args);
  }

  /** Runs the method, for these reads if any. If it is late, the caller may have changed what their keys were made of. */
  load(reads: readonly Read[], args = this.args): unknown {
    const moved = this.late ? reads.filter((read) => read.checkKey()) : NONE;
    if (moved.length > 0 && this.gone) {
      moved[0]!.warnOfChangedKey();
      return CALLED_OFF;
    }
    if (!this.late) return this.invoke(reads, args);
    const start = (undone: boolean, byMethods: boolean) => {
      const lost = byMethods ? undefined : [...moved, ...this.writes].find((task) => task.hasLostItsArguments());
      // A read whose key still holds can do without what the key leaves out.
      if (lost || (!undone && moved.length + this.writes.length > 0)) throw this.changedArgumentsMistake();
      if (!byMethods) moved[0]?.warnOfChangedKey();
      return this.invoke(reads, args);
    };
    return this.snapshot ? this.snapshot.show(start) : start(true, false);
  }

  /** Whether the caller is known to have changed this argument before the method began. */
  hasReused(argument: unknown): boolean {
    return this.snapshot?.changed?.has(argument) ?? false;
  }

  cachesFor(operation: Operation): readonly CacheCore[] {
    const caches = operation.fixedCaches ?? operation.cachesFor(this.instance, this.source.name, this.args);
    for (let at = 0; at < caches.length; at++) if (caches[at]!.remote) this.goRemote();
    return caches;
  }

  /** Notes that the call uses Redis. */
  goRemote(): void {
    if (this.source.declaredPlain) throw this.plainValueMistake();
    this.remote = true;
  }

  /** What the caller gets for this outcome. `needed` are the arguments that the method may yet be run with. */
  conclude(outcome: unknown, needed = this.args): unknown {
    this.late = true;
    if (needed.some(isObject) && isThenable(outcome)) this.keep(needed);
    if (this.abort && isThenable(outcome)) outcome = this.abort.race(outcome, () => (this.gone = 'failed'));
    if (this.source.returns === 'promise') return Promise.resolve(outcome);
    return this.remote || isThenable(outcome) ? this.unlessPlain(outcome) : outcome;
  }

  private keep(args: readonly unknown[]): void {
    // A batch may run its method again, for the ids that it has waited for.
    if (this.run && this.queries.length + this.writes.length > 0) return;
    const keepsAll = this.writes.length > 0 || this.queries.every(({ keyName }) => keyName !== undefined);
    this.snapshot = new Snapshot(args, keepsAll ? Infinity : MOST_KEPT_FOR_A_KEY, this.writes.length > 0, this.flat);
    for (const read of this.queries) read.noteTags();
  }

  private invoke(reads: readonly Read[], args: unknown[]): unknown {
    const { source, abort } = this;
    for (const read of reads) read.noteTags();
    if (abort && (this.gone || this.mayLeave)) args = abort.detach(args);
    this.run = {};
    const original = () => source.original.apply(this.self, args);
    const result = this.adapter ? this.adapter(original, this) : this.puts ? this.runForPuts(original) : original();
    if (isObservable(result)) throw unannouncedMistake(source);
    if (isThenable(result)) {
      source.returns = 'promise';
      for (const read of reads) read.noteStart();
    } else source.returns ??= 'plain';
    for (const write of this.writes) write.noteStart();
    return result;
  }

  private runForPuts(original: () => unknown): unknown {
    const cores = this.writes.flatMap(({ operation, caches }) => (operation.kind === 'put' ? caches : []));
    const { result, dependencies } = runFor(cores, currentExecution() ?? this.parent, original);
    this.dependencies = dependencies;
    return result;
  }

  private async unlessPlain(outcome: unknown): Promise<unknown> {
    const value = await outcome;
    if (this.source.returns === 'plain') throw this.plainValueMistake();
    return value;
  }

  private plainValueMistake(): Error {
    return this.mistake(
      'is on a method that returns a plain value, but its cache answers asynchronously. Make the method async, or use a MemoryCacheManager.',
    );
  }

  private changedArgumentsMistake(): Error {
    return this.mistake(
      'did not run the method: an argument was changed after the call, while the cache was being asked, and cannot be put back. Pass a new object to each call, or await the call before you change it.',
    );
  }

  private mistake(problem: string): Error {
    return mistake(this.source.placeOf(this.source.declarations[0]!), problem);
  }
}
