import { NONE } from '../../lists';
import { isObject } from '../../objects';
import type { CachedMethod } from '../method/cached-method';

export const NO_RESULT = Symbol('no result');

/** An invocation is all that an operation's options can depend on. */
export interface Invocation {
  readonly method: CachedMethod;
  /** The target's class names the method in default keys. The target is `this`, or else the method's holder. */
  readonly target: object;
  /** Options see `instance` as `target`. The two differ only for a function, whose `target` stands in for a class. */
  readonly instance: object;
  readonly args: readonly unknown[];
  /** The caller passed these after `args`. Options see them, but the method and its default keys do not. */
  readonly unseen: readonly unknown[];
  readonly result: unknown;
}

export function invocationOf(
  method: CachedMethod,
  target: object,
  args: readonly unknown[],
  self?: unknown,
): Invocation {
  const instance = method.isFunction && isObject(self) ? self : target;
  return { method, target, instance, args, unseen: NONE, result: NO_RESULT };
}

export function withArguments(
  { method, target, instance, unseen, result }: Invocation,
  args: readonly unknown[],
): Invocation {
  return { method, target, instance, args, unseen, result };
}

export function withResult({ method, target, instance, args, unseen }: Invocation, result: unknown): Invocation {
  return { method, target, instance, args, unseen, result };
}

/** The list has all that the caller passed. */
export function givenArguments({ args, unseen }: Invocation): readonly unknown[] {
  return unseen.length === 0 ? args : [...args, ...unseen];
}

/** To evaluate an option ahead of the method could use an iterator up. */
export function hasIterator({ args }: Invocation): boolean {
  return args.some((arg) => isObject(arg) && Symbol.iterator in arg && 'next' in arg);
}
