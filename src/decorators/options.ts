import type { Duration } from '../config/duration';
import type { CacheManager, MaybePromise } from '../contracts';
import type { CacheResolver } from '../interceptor/method/declaration';
import type { KeyGenerator } from '../keys';

export type AnyMethod = (...args: never) => unknown;

export type ArgsOf<F> = AnyMethod extends F ? unknown[] : F extends (...args: infer Args) => unknown ? Args : unknown[];
export type ResultOf<F> = F extends (...args: never) => infer Result ? ValueOf<Result> : unknown;
/** What an Observable emits, or else what awaiting gives. It names no type of rxjs, which may not be installed. */
type ValueOf<Result> = Result extends {
  subscribe: unknown;
  pipe: unknown;
  toPromise(ctor: never): Promise<infer Value | undefined>;
}
  ? Value
  : Awaited<Result>;

/** What an option's function gets before the method has run. */
export interface Invocation<Args = unknown[], Target = unknown> {
  readonly args: Args;
  /** The instance, or the class for a static method. */
  readonly target: Target;
  readonly methodName: string;
}

/** What an option's function gets after the method has run. */
export interface CompletedInvocation<Args = unknown[], Result = unknown, Target = unknown> extends Invocation<
  Args,
  Target
> {
  /** The method's value; for a promise, what it resolved to; for an Observable, its last value. */
  readonly result: Result;
}

type Before<F, T> = Invocation<ArgsOf<F>, T>;
type After<F, T> = CompletedInvocation<ArgsOf<F>, ResultOf<F>, T>;

type Test = boolean | null | undefined;
type Tag = string | number | bigint | null | undefined;

/** One cache name, or several. */
export type CacheNames = string | readonly string[];

/** The options that `@CacheConfig` fills in, which every operation takes too. */
export interface CacheConfigOptions {
  /** The caches to use. */
  cacheNames?: CacheNames;
  /** Another name for `cacheNames`. */
  value?: CacheNames;
  /** Makes the key where there is no `key`: a generator, or its name in `@EnableCaching({ keyGenerators })`. */
  keyGenerator?: KeyGenerator | KeyGenerator['generate'] | string;
  /** A manager, or its name in `@EnableCaching({ cacheManagers })`. */
  cacheManager?: CacheManager | string;
  /** Chooses the caches on every call: a resolver, or its name in `@EnableCaching({ cacheResolvers })`. */
  cacheResolver?: CacheResolver | CacheResolver['resolveCaches'] | string;
}

/** The options of `@CacheConfig`. */
export interface ClassCacheOptions extends CacheConfigOptions {
  /** Stands for the class's own name in default keys, so that they survive renaming and minifying. */
  className?: string;
}

/** `Keyed` is what `key` and `condition` get, and `Tagged` what `tags` gets. */
interface OperationOptions<Keyed, Tagged> extends CacheConfigOptions {
  /** An expression such as `'#id'`, or a function. Default: class, method and arguments. */
  key?: string | ((call: Keyed) => unknown);
  /** The operation applies only if this is true. */
  condition?: string | ((call: Keyed) => Test);
  /** Names by which entries are evicted together: a list of names, an expression, or a function. */
  tags?: readonly string[] | string | ((call: Tagged) => Tag | Iterable<Tag>);
  /** The method's parameter names, in order, for when a compiler has changed them. */
  params?: readonly string[];
  /** The method returns an rxjs Observable. Not needed where `emitDecoratorMetadata` says so. */
  observable?: boolean;
}

interface StoreOptions<Completed> {
  /** The result is not stored if this is true. */
  unless?: string | ((call: Completed) => Test);
  /** Replaces the cache's TTL. From a function, zero or less means that the result is not stored. */
  ttl?: Duration | ((call: Completed) => Duration);
}

interface LoadOptions<Asked> {
  /** With `false`, callers that miss one key each run the method. Default `true`. */
  sync?: boolean;
  /** Asked on a miss. On `false` there is taken to be nothing to load, and the method does not run. */
  exists?: (call: Asked) => MaybePromise<boolean>;
}

/** The options of `@Cacheable` on the method `F` of `T`. */
export interface CacheableOptions<F = AnyMethod, T = unknown>
  extends OperationOptions<Before<F, T>, After<F, T>>, StoreOptions<After<F, T>>, LoadOptions<Before<F, T>> {}

/** The options of `@CachePut` on the method `F` of `T`. */
export interface CachePutOptions<F = AnyMethod, T = unknown>
  extends OperationOptions<After<F, T>, After<F, T>>, StoreOptions<After<F, T>> {
  /**
   * The put stores its result for these `@Cacheable` methods of its class, as if they had been called with its key, and
   * evicts the others. By default it stores for a method whose name says that it looks the result up, such as `findById`.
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
  /** Clears the caches. */
  allEntries?: boolean;
  /** Several keys: an expression or a function that gives a list. */
  keys?: string | ((call: Call) => Iterable<unknown>);
  /** Evicts every key that starts with this text, which is never taken for a pattern. */
  keyStartsWith?: string | ((call: Call) => unknown);
}

/** The options of `@CacheEvict` on the method `F` of `T`. */
export type CacheEvictOptions<F = AnyMethod, T = unknown> =
  | (EvictOptions<After<F, T>> & {
      /** Evicts before the method runs, and so even if it throws. Default `false`. */
      beforeInvocation?: false;
    })
  | (EvictOptions<Before<F, T>> & { beforeInvocation: true });

/** The options of `@Caching` on the method `F` of `T`. */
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

/** The options of `@CacheableBatch`. Except in `condition`, `args` has one id in place of the list. */
export interface CacheableBatchOptions<F = AnyMethod, T = unknown>
  extends
    Omit<OperationOptions<BeforeRow<F, T>, AfterRow<F, T>>, 'keyGenerator' | 'condition' | 'observable'>,
    StoreOptions<AfterRow<F, T>>,
    LoadOptions<BeforeRow<F, T>> {
  /** Tells which id a row belongs to. Give it if the method returns an array, and not if it returns a `Map`. */
  id?: (row: RowOf<ResultOf<F>>) => unknown;
  /** The call uses the cache only if this is true. */
  condition?: string | ((call: Before<F, T>) => Test);
}

/** Decorates the method `F` of `T`, or a class, under either kind of decorators. */
export type CacheDecorator<F extends AnyMethod = AnyMethod, T = unknown> = (
  target: T | F,
  ...rest:
    | [name: string | symbol, descriptor: { readonly value?: F }]
    | [context: { readonly kind: 'method'; readonly access: { get(target: T): F } }]
    | [context?: { readonly kind: 'class' }]
) => void;

/** Decorates a class, under either kind of decorators. */
export type CacheClassDecorator = (target: NewableFunction, context?: { readonly kind: 'class' }) => void;
