import { promisify } from 'node:util';
import { promised, run } from '../cache/steps';
import { callback, describe, isRecord, mistake } from '../config/options';
import { execute } from '../interceptor/execute';
import { CACHE_CONFIG, CachedMethod, type Method } from '../interceptor/method/cached-method';
import type { Declaration } from '../interceptor/method/declaration';
import { define } from '../interceptor/method/registry';
import { evictRead } from '../interceptor/write/evict-read';
import { digestOfCode } from '../reflection';
import { toDeclaration } from './declarations';
import type { AnyMethod, CacheableOptions, CacheEvictOptions, CacheNames } from './options';
import { checkFit } from './wrapper';

const NAME = /^[\p{ID_Continue}$.-]+$/u;

/** `cached` takes these options for the function `F`. */
export interface CachedOptions<F = AnyMethod> extends CacheableOptions<F> {
  /**
   * The name stands for the function in its default keys, so it must be unique in its caches. It defaults to the
   * function's own name.
   */
  name?: string;
}

/** `evicting` takes these options for the function `F`. */
export type EvictingOptions<F = AnyMethod> = CacheEvictOptions<F> & {
  /** The name stands for the function in warnings and events. It defaults to the function's own name. */
  name?: string;
};

/** `cached` returns the function `F` with a cache. */
export type CachedFunction<F extends AnyMethod> = F & {
  /** `evict` evicts the entry for these arguments. */
  evict(...args: Parameters<F>): Promise<void>;
};

/** `cached` does for a function what `@Cacheable` does for a method. Its default keys look like `cached.findUser:1`. */
export function cached<F extends AnyMethod>(fn: F, options: CacheNames | CachedOptions<F>): CachedFunction<F>;
export function cached(fn: unknown, options: unknown = {}): unknown {
  const original = callback<Method>()(fn, 'cached: its first argument');
  const { name: given, ...rest } = isRecord(options) ? options : { name: undefined, cacheNames: options };
  const name = nameFor(original, given);
  // Two modules may each have a `find`, which nothing but their code tells apart.
  const variant = given === undefined ? digestOfCode(original) : undefined;
  const method = new CachedMethod(original, name, false, true, variant);
  const { wrapper, target } = wrapFunction(method, toDeclaration('cacheable', 'cached', rest, name));
  return Object.assign(wrapper, {
    evict: (...args: unknown[]) => promised(() => run(evictRead(method, target, args))),
  });
}

/** `evicting` does for a function what `@CacheEvict` does for a method. */
export function evicting<F extends AnyMethod>(fn: F, options: EvictingOptions<F>): F;
/** `evicting` evicts the function's arguments from these caches once the function has succeeded. */
export function evicting<F extends AnyMethod>(fn: F, cacheNames: CacheNames): F;
export function evicting(fn: unknown, options: unknown = {}): unknown {
  const original = callback<Method>()(fn, 'evicting: its first argument');
  const { name: given, ...rest } = isRecord(options) ? options : { name: undefined, cacheNames: options };
  // Nothing is stored under a writer's name, so any will do.
  const name = given === undefined ? original.name || 'anonymous' : checkName(given, 'evicting');
  const method = new CachedMethod(original, name, false, true);
  return wrapFunction(method, toDeclaration('evict', 'evicting', rest, name)).wrapper;
}

function wrapFunction(method: CachedMethod, declaration: Declaration): { wrapper: Method; target: object } {
  const { original } = method;
  // The rest of the library knows a method by its class, so each function gets one.
  class Holder {}
  const target = new Holder();
  CACHE_CONFIG.set(Holder, { className: 'cached' });
  define(method, Holder.prototype);
  method.declare([declaration], false);
  checkFit(method, method.declarations);

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    return execute(method, this, target, args);
  }
  Object.defineProperties(Object.assign(wrapper, original), {
    name: { value: original.name || method.name },
    length: { value: original.length },
  });
  return { wrapper, target };
}

function nameFor(fn: Method, given: unknown): string {
  if (given !== undefined && given !== null) return checkName(given, 'cached');
  // The name of a bound or promisified function does not say what is behind it, and nor does its code.
  if (NAME.test(fn.name) && Reflect.get(fn, promisify.custom) !== fn) return fn.name;
  throw mistake('cached', `was given a function with no name of its own. Give it one, as in { name: 'findUser' }.`);
}

function checkName(given: unknown, place: string): string {
  if (typeof given === 'string' && NAME.test(given)) return given;
  throw mistake(`${place} name`, `must be made of letters, digits, "_", "$", "." and "-", not ${describe(given)}.`);
}
