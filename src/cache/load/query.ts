import type { CacheCore, Terms } from '../core';
import type { TtlLimit } from '../lifetime';
import type { Steps } from '../steps';
import type { Entry, Scalar } from '../store';
import type { Scope } from '../write/scope';
import type { Execution } from './execution';

/** The method behind a call. */
export interface Source {
  /** Such as `UserService.findById`, by the class that declares it. */
  readonly label: string;
  /** Whether it may come to call itself after an `await`. */
  reentrant: boolean;
  /** A method of the cache itself, such as `getOrLoad`. */
  readonly direct?: boolean;
}

/** One call, as a cache needs to know it. */
export interface Caller {
  readonly source: Source;
  readonly scope: Scope | undefined;
  /** The cached method whose load made this call. */
  readonly parent: Execution | undefined;
  /** False while the call may have to return a plain value. */
  readonly canWait: boolean;
  /** Aborts if the caller does so before it has been answered. */
  readonly signal?: AbortSignal | undefined;
  /** Set if the call has ended while its loads go on. `timed out`: with an old value, at `hardTimeout`. */
  gone?: 'answered' | 'timed out' | 'failed' | undefined;
  /** Set before the method runs, if the call may yet end before it does. */
  mayLeave?: boolean;
  /** Runs the method once more, for `verify`. A call that writes has none. */
  readonly again?: Loader<Query> | undefined;
  /** Whether the method has to run even if this cache has the value. */
  mustRun(core: CacheCore): boolean;
}

/** What becomes of a loaded value. `veto` is the reason not to store it, if there is one. */
export interface Verdict extends Terms {
  readonly veto?: string | undefined;
}

/** What a call asks of one key. */
export interface Query {
  readonly caller: Caller;
  /** In the order in which they are asked. With none, the method just runs. */
  readonly caches: readonly CacheCore[];
  readonly key: string;
  /** An entry of another variant is a miss. With none, any will do. */
  readonly variant: string | undefined;
  /** Under a default key: the method's name in it, such as `UserService.findById`. */
  readonly keyName?: string | undefined;
  readonly args: readonly unknown[];
  /** Under a default key: the only argument, if an `ArgumentIndex` can hold it. */
  readonly argument?: Scalar | undefined;
  /** Stands for its method, class and variant. */
  readonly identity?: object | undefined;
  /** Whether it shares a load with other callers. */
  readonly sync: boolean;
  /** Whether it loads whatever the key holds. */
  readonly refresh: boolean;
  /** Whether it takes a value past its TTL, and then reloads it. */
  readonly servesStale: boolean;
  /** Whether it is a batch, to which "no such row" is an answer. */
  readonly takesAbsent?: boolean;
  /** Whether its value is at hand, and so may be stored under anybody's lease. */
  readonly hasValue?: boolean;
  /** Whether the value will have tags. */
  readonly tagged: boolean;
  /** The tags, where they can be known before the method runs. */
  earlyTags(): readonly string[] | undefined;
  /** How long an entry of this cache may have left. */
  limitIn?(core: CacheCore): TtlLimit | undefined;
  /** Why an entry that other code may have written is of no use, if it is not. */
  refuses?(entry: Entry, value: unknown): string | undefined;
  /** Whether there is anything to load. */
  mayExist?(): Steps<boolean>;
  /** `undefined` if the value does not belong under this key after all. */
  judge(value: unknown): Verdict | undefined;
}

/** Runs the method for the queries that no cache answered. */
export interface Loader<Q extends Query> {
  load(queries: readonly Q[]): unknown;
  /** Whether the query's key is still the one that the method was run for. */
  holds?(query: Q): boolean;
  /** For a batch, whose result has a value for each query. */
  split?(result: unknown, queries: readonly Q[]): readonly unknown[];
}

/** A call that needs one value, which any of its queries may find. */
export interface Request<Q extends Query> extends Loader<Q> {
  readonly queries: readonly Q[];
}
