import type { Cache, CacheManager } from '../../contracts';
import type { Expression } from '../../expression';
import type { KeyGenerator } from '../../keys';

/** A {@link CacheResolver} is told these facts about a call. */
export interface CacheResolverContext {
  /** The target is the instance, or the class for a static method. */
  target: object;
  methodName: string;
  args: readonly unknown[];
  /** These names are on the decorator or its `@CacheConfig`. There may be none. */
  cacheNames: readonly string[];
  operation: 'cacheable' | 'put' | 'evict';
}

/** A resolver chooses an operation's caches on every call. */
export interface CacheResolver {
  /** `resolveCaches` returns at least one cache. A name stands for that cache of the default manager. */
  resolveCaches(context: CacheResolverContext): Cache | string | undefined | readonly (Cache | string | undefined)[];
}

/** `@CacheConfig` can fill in these options. A string is a name given to `@EnableCaching`. */
export interface Routing {
  readonly cacheNames?: readonly string[] | undefined;
  readonly keyGenerator?: KeyGenerator | string | undefined;
  readonly cacheManager?: CacheManager | string | undefined;
  readonly cacheResolver?: CacheResolver | string | undefined;
}

export interface ClassConfig extends Routing {
  readonly className?: string | undefined;
}

/** A formula is an option whose value may differ from call to call. */
export type Formula =
  | { readonly source: string; readonly expression: Expression }
  | { readonly callback: (invocation: object) => unknown }
  | { readonly constant: unknown };

export const FORMULAS = ['key', 'keys', 'keyStartsWith', 'condition', 'unless', 'tags', 'ttl', 'exists'] as const;

export type FormulaName = (typeof FORMULAS)[number];

/** A declaration is one operation as it was written, with its options checked. */
export interface Declaration extends Routing, Readonly<Partial<Record<FormulaName, Formula>>> {
  readonly kind: 'cacheable' | 'put' | 'evict' | 'batch';
  /** The decorator is named as in `@Cacheable` or `@Caching put[1]`. */
  readonly decorator: string;
  readonly params?: readonly string[];
  readonly updates?: readonly string[];
  readonly suppressWarnings?: readonly string[];
  readonly observable?: boolean;
  readonly sync?: boolean;
  readonly allEntries?: boolean;
  readonly beforeInvocation?: boolean;
  readonly id?: (row: unknown) => unknown;
}

/** An option sees the result if it is evaluated after the method. */
export function seesResult({ kind, beforeInvocation }: Declaration, name: FormulaName): boolean {
  if (kind === 'put' || kind === 'evict') return !beforeInvocation;
  return name === 'unless' || name === 'tags' || name === 'ttl';
}

/** The result is false if the formula may read the instance, a helper or anything else that is not an argument. */
export function seesOnlyArguments(formula: Formula | undefined): boolean {
  if (!formula || 'constant' in formula) return true;
  return 'expression' in formula && formula.expression.seesOnlyArguments;
}
