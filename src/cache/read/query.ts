import { partitionedReach, partitionedTemplate, reachOfArguments, readerTemplate } from '../../keys';
import type { CacheCore, Terms } from '../core';
import type { TtlLimit } from '../lifetime';
import type { Execution } from '../load/pending';
import { partitionIn, type PartitionedCall } from '../partitions';
import type { Steps } from '../steps';
import type { Entry, Scalar } from '../store';
import type { Scope } from '../write/scope';
import type { Phase } from './phase';

/** A caller is what a cache needs to know of one call. */
export interface Caller extends PartitionedCall {
  readonly scope: Scope | undefined;
  /** The call was made inside this run of a cached method. */
  readonly parent: Execution | undefined;
  /** `canWait` is false while the call may have to return a plain value. */
  readonly canWait: boolean;
  /** The signal aborts if the caller does so before it has been answered. */
  readonly signal?: AbortSignal | undefined;
  phase: Phase;
  /** The method may have to run even though this cache has the value. */
  mustRun(core: CacheCore): boolean;
}

/** These options say how a value is to be stored. A `veto` is the reason not to store it. */
export interface StoreOptions extends Terms {
  readonly veto?: string | undefined;
}

/** A query is what a call asks of one key. */
export interface Query {
  readonly caller: Caller;
  /** The caches are asked in this order. With none, the method just runs. */
  readonly caches: readonly CacheCore[];
  /** This is the key as users know it. A store gets `storedKey`. */
  readonly key: string;
  /** An entry of another variant is a miss. With none, any entry will do. */
  readonly variant: string | undefined;
  /** A default key starts with this name, such as `UserService.findById`. */
  readonly keyName?: string | undefined;
  readonly args: readonly unknown[];
  /** `argument` is a default key's only argument, if an `ArgumentIndex` can hold it. */
  readonly argument?: Scalar | undefined;
  /** An entry that was a hit for this object stays one, so the next call need not check it. */
  readonly identity?: object | undefined;
  /** The query shares a load with other callers. */
  readonly sync: boolean;
  /** The query loads, whatever the key holds. */
  readonly refresh: boolean;
  /** The query takes a value past its TTL, and then reloads it. */
  readonly servesStale: boolean;
  /** The query is a batch's, to which "no such row" is an answer. */
  readonly takesAbsent?: boolean;
  /** Under `trackQueries`, the query also takes an entry that was put by hand. */
  readonly takesUntracked?: boolean;
  /** The value is at hand, and so may be stored under anybody's lease. */
  readonly hasValue?: boolean;
  /** The value will have tags. */
  readonly tagged: boolean;
  /** This loader runs the method once more, for `verify`. A call that writes has none. */
  readonly again?: Loader<Query> | undefined;
  /** `earlyTags` gives the tags where they can be known before the method runs. */
  earlyTags(): readonly string[] | undefined;
  /** `limitIn` tells how long an entry of this cache may have left. */
  limitIn?(core: CacheCore): TtlLimit | undefined;
  /** `refuses` gives the reason why this reader has no use for an entry that other code may have written. */
  refuses?(entry: Entry, value: unknown): string | undefined;
  /** `mayExist` tells whether there is anything to load. */
  mayExist?(): Steps<boolean>;
  /** The result is `undefined` if the value does not belong under this key after all. */
  storeOptionsFor(value: unknown): StoreOptions | undefined;
  /** The query hears that its method has thrown. */
  onFailure?(): void;
}

/** A loader gives this if nothing of its run may be used. */
export const CALLED_OFF = Symbol('called off');

/** A loader runs the method for the queries that no cache answered. */
export interface Loader<Q extends Query> {
  /** With `mayOutlive`, the call may end before the method does. */
  load(queries: readonly Q[], mayOutlive: boolean): unknown;
  /** `holds` tells whether the query's key is still the one that the method was run for. */
  holds?(query: Q): boolean;
  /** A batch's result has a value for each query. */
  split?(result: unknown, queries: readonly Q[]): readonly unknown[];
}

/** A request needs one value, which any of its queries may find. */
export interface Request<Q extends Query> extends Loader<Q> {
  readonly queries: readonly Q[];
}

/** A query is made only for a call that has a partition in each of its caches. */
export function storedKey(core: CacheCore, { caller, key }: Query): string {
  return core.settings.partition ? partitionIn(core, caller)! + key : key;
}

/** Writers reach an entry by its key, and that of a default key by its arguments too. */
export function namesOfQuery(core: CacheCore, query: Query): string[] {
  const key = storedKey(core, query);
  if (query.keyName === undefined) return [key];
  const [partition, reach] = [partitionIn(core, query.caller), reachOfArguments(query.args)];
  return [key, ...(partition ? partitionedReach(partition, reach) : reach).map((texts) => texts.join(','))];
}

/** Only a default key has a template. */
export function templateOfQuery(core: CacheCore, { keyName, args }: Query): string | undefined {
  if (keyName === undefined) return undefined;
  const template = readerTemplate(keyName, args);
  return core.settings.partition ? partitionedTemplate(template) : template;
}
