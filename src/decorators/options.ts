import type { Duration } from '../config/duration';
import type { CacheManager, MaybePromise } from '../contracts';
import type { CacheResolver } from '../interceptor/method/declaration';
import type { KeyGenerator } from '../keys';

export type AnyMethod = (...args: never) => unknown;

export type ArgsOf<F> = AnyMethod extends F ? unknown[] : F extends (...args: infer Args) => unknown ? Args : unknown[];
export type ResultOf<F> = F extends (...args: never) => infer Result ? ValueOf<Result> : unknown;
/** A value is what an Observable emits, or else what awaiting gives. No rxjs type is named, as rxjs may be missing. */
type ValueOf<Result> = Result extends {
  subscribe: unknown;
  pipe: unknown;
  toPromise(ctor: never): Promise<infer Value | undefined>;
}
  ? Value
  : Awaited<Result>;

/** An option's function gets this object before the method has run. */
export interface Invocation<Args = unknown[], Target = unknown> {
  readonly args: Args;
  /** The target is the instance, or the class for a static method. */
  readonly target: Target;
  readonly methodName: string;
}

/** An option's function gets this object after the method has run. */
export interface CompletedInvocation<Args = unknown[], Result = unknown, Target = unknown> extends Invocation<
  Args,
  Target
> {
  /** The result is the method's value, what its promise resolved to, or the last value of its Observable. */
  readonly result: Result;
}

type Before<F, T> = Invocation<ArgsOf<F>, T>;
type After<F, T> = CompletedInvocation<ArgsOf<F>, ResultOf<F>, T>;

type Test = boolean | null | undefined;
type Tag = string | number | bigint | null | undefined;

/** An operation takes one cache name, or several. */
export type CacheNames = string | readonly string[];

/** `@CacheConfig` fills in these options, and every operation takes them too. */
export interface CacheConfigOptions {
  /** The operation uses the caches with these names. */
  cacheNames?: CacheNames;
  /** `value` is another name for `cacheNames`. */
  value?: CacheNames;
  /** A generator makes the key if there is no `key`. Give one, or its name in `@EnableCaching({ keyGenerators })`. */
  keyGenerator?: KeyGenerator | KeyGenerator['generate'] | string;
  /** The caches come from this manager. Give one, or its name in `@EnableCaching({ cacheManagers })`. */
  cacheManager?: CacheManager | string;
  /** A resolver chooses the caches on every call. Give one, or its name in `@EnableCaching({ cacheResolvers })`. */
  cacheResolver?: CacheResolver | CacheResolver['resolveCaches'] | string;
}

/** `@CacheConfig` takes these options. */
export interface ClassCacheOptions extends CacheConfigOptions {
  /** This name replaces the class's own in default keys, so that they survive renaming and minifying. */
  className?: string;
}

/** `Keyed` is what `key` and `condition` get, and `Tagged` what `tags` gets. */
interface OperationOptions<Keyed, Tagged> extends CacheConfigOptions {
  /** The key is an expression such as `'#id'`, or a function. By default it is made of class, method and arguments. */
  key?: string | ((call: Keyed) => unknown);
  /** The operation applies only if the condition is true. */
  condition?: string | ((call: Keyed) => Test);
  /** Tags are names by which entries are evicted together. Give a list of names, an expression, or a function. */
  tags?: readonly string[] | string | ((call: Tagged) => Tag | Iterable<Tag>);
  /** `params` lists the method's parameter names, in order, for when a compiler has changed them. */
  params?: readonly string[];
  /**
   * `observable` says that the method returns an rxjs Observable. It is not needed where `emitDecoratorMetadata` says
   * so.
   */
  observable?: boolean;
  /** The method does on purpose what the warnings with these codes, such as `'shared-entry'`, would tell of. */
  suppressWarnings?: string | readonly string[];
}

interface StoreOptions<Completed> {
  /** The result is not stored if `unless` is true. */
  unless?: string | ((call: Completed) => Test);
  /** This TTL replaces the cache's own. From a function, zero or less means that the result is not stored. */
  ttl?: Duration | ((call: Completed) => Duration);
}

interface LoadOptions<Asked> {
  /** With `false`, callers that miss one key each run the method. The default is `true`. */
  sync?: boolean;
  /**
   * `exists` is asked on a miss. If it gives `false`, there is taken to be nothing to load, and the method does not
   * run.
   */
  exists?: (call: Asked) => MaybePromise<boolean>;
}

/** `@Cacheable` takes these options on the method `F` of `T`. */
export interface CacheableOptions<F = AnyMethod, T = unknown>
  extends OperationOptions<Before<F, T>, After<F, T>>, StoreOptions<After<F, T>>, LoadOptions<Before<F, T>> {}

/** `@CachePut` takes these options on the method `F` of `T`. */
export interface CachePutOptions<F = AnyMethod, T = unknown>
  extends OperationOptions<After<F, T>, After<F, T>>, StoreOptions<After<F, T>> {
  /**
   * The put stores its result for these `@Cacheable` methods of its class, as if they had been called with its key, and
   * evicts the others. By default it stores for a method whose name says that it looks the result up, such as
   * `findById`.
   */
  updates?: NoInfer<Updatable<F, T> | readonly Updatable<F, T>[]>;
}

/** These methods of `T` could return what `F` does. A put never stores `undefined`. */
type Updatable<F, T> = unknown extends T
  ? string
  : {
      [Name in keyof T & string]: T[Name] extends AnyMethod
        ? [Exclude<ResultOf<F>, undefined>] extends [ResultOf<T[Name]>]
          ? Name
          : never
        : never;
    }[keyof T & string];

interface EvictOptions<Call> extends OperationOptions<Call, Call> {
  /** With `true`, the caches are cleared. */
  allEntries?: boolean;
  /** `keys` evicts several keys. It is an expression or a function that gives a list. */
  keys?: string | ((call: Call) => Iterable<unknown>);
  /** Every key that starts with this text is evicted. The text is never taken for a pattern. */
  keyStartsWith?: string | ((call: Call) => unknown);
}

/** `@CacheEvict` takes these options on the method `F` of `T`. */
export type CacheEvictOptions<F = AnyMethod, T = unknown> =
  | (EvictOptions<After<F, T>> & {
      /** With `true`, the eviction comes before the method runs, and so even if it throws. The default is `false`. */
      beforeInvocation?: false;
    })
  | (EvictOptions<Before<F, T>> & { beforeInvocation: true });

/** `@Caching` takes these operations on the method `F` of `T`. */
export interface CachingOperations<F = AnyMethod, T = unknown> {
  cacheable?: readonly CacheableOptions<F, T>[];
  put?: readonly CachePutOptions<F, T>[];
  evict?: readonly CacheEvictOptions<F, T>[];
}

type OneId<Args> = Args extends [readonly (infer Id)[], ...infer Rest] ? [id: Id, ...rest: Rest] : unknown[];
type RowOf<Result> = NonNullable<
  Result extends ReadonlyMap<unknown, infer Row> ? Row : Result extends readonly (infer Row)[] ? Row : unknown
>;
type BeforeRow<F, T> = Invocation<OneId<ArgsOf<F>>, T>;
type AfterRow<F, T> = CompletedInvocation<OneId<ArgsOf<F>>, RowOf<ResultOf<F>>, T>;

/** `@CacheableBatch` takes these options. Except in `condition`, `args` has one id in place of the list. */
export interface CacheableBatchOptions<F = AnyMethod, T = unknown>
  extends
    Omit<OperationOptions<BeforeRow<F, T>, AfterRow<F, T>>, 'keyGenerator' | 'condition' | 'observable'>,
    StoreOptions<AfterRow<F, T>>,
    LoadOptions<BeforeRow<F, T>> {
  /** `id` tells which id a row belongs to. Give it if the method returns an array, and not if it returns a `Map`. */
  id?: (row: RowOf<ResultOf<F>>) => unknown;
  /** The call uses the cache only if the condition is true. */
  condition?: string | ((call: Before<F, T>) => Test);
}

/** Such a decorator fits the method `F` of `T`, or a class, under either kind of decorators. */
export type CacheDecorator<F extends AnyMethod = AnyMethod, T = unknown> = (
  target: T | F,
  ...rest:
    | [name: string | symbol, descriptor: { readonly value?: F }]
    | [context: { readonly kind: 'method'; readonly access: { get(target: T): F } }]
    | [context?: { readonly kind: 'class' }]
) => void;

/** Such a decorator fits a class, under either kind of decorators. */
export type CacheClassDecorator = (target: NewableFunction, context?: { readonly kind: 'class' }) => void;
