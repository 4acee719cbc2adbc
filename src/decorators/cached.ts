import { promisify } from 'node:util';
import { promised, run } from '../cache/steps';
import { callback, describe, isRecord, mistake } from '../config/options';
import { execute } from '../interceptor/execute';
import { CACHE_CONFIG, CachedMethod, type Method } from '../interceptor/method/cached-method';
import { define } from '../interceptor/method/registry';
import { evictRead } from '../interceptor/write/evict-read';
import { digestOfCode } from '../reflection';
import { toDeclaration } from './declarations';
import type { AnyMethod, CacheableOptions, CacheNames } from './options';
import { checkFit } from './wrapper';

/** `cached` takes these options for the function `F`. */
export interface CachedOptions<F = AnyMethod> extends CacheableOptions<F> {
  /**
   * The name stands for the function in its default keys, so it must be unique in its caches. It defaults to the
   * function's own name.
   */
  name?: string;
}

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

  // The rest of the library knows a method by its class, so each function gets one.
  class Holder {}
  const target = new Holder();
  CACHE_CONFIG.set(Holder, { className: 'cached' });
  // Two modules may each have a `find`, which nothing but their code tells apart.
  const variant = given === undefined ? digestOfCode(original) : undefined;
  const method = new CachedMethod(original, name, false, true, variant);
  define(method, Holder.prototype);
  method.declare([toDeclaration('cacheable', 'cached', rest, name)], false);
  checkFit(method, method.declarations);

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    return execute(method, this, target, args);
  }
  const evict = (...args: unknown[]) => promised(() => run(evictRead(method, target, args)));
  return Object.defineProperties(Object.assign(wrapper, original, { evict }), {
    name: { value: original.name || name },
    length: { value: original.length },
  });
}

function nameFor(fn: Method, given: unknown): string {
  // The name of a bound or promisified function does not say what is behind it, and nor does its code.
  const isWrapper = fn.name.startsWith('bound ') || Reflect.get(fn, promisify.custom) === fn;
  const name = given ?? (isWrapper ? '' : fn.name);
  if (typeof name === 'string' && /^[\p{ID_Continue}$.-]+$/u.test(name)) return name;
  if (given === undefined) {
    throw mistake('cached', `was given a function with no name of its own. Give it one, as in { name: 'findUser' }.`);
  }
  throw mistake('cached name', `must be made of letters, digits, "_", "$", "." and "-", not ${describe(given)}.`);
}
