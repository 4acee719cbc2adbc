import { types } from 'node:util';
import { inTransaction } from '../cache/write/scope';
import { mistake } from '../config/options';
import type { Method } from '../interceptor/method/cached-method';
import { copyMetadata, typeOf } from '../interceptor/method/metadata';
import { isObservable } from '../interceptor/method/style';
import { warnOnce } from '../observe/warnings';
import { looksTransactional } from '../reflection';
import type { CacheDecorator } from './options';
import { decorator, type MethodSite } from './site';
import { ownValue } from './wrapper';

const NAME = '@CacheTransaction';

/**
 * In a method that begins and ends a database transaction, `@CacheTransaction` holds back puts and evictions until the
 * method has returned. Put it above a `@Transactional()`, so that it ends after the commit.
 */
export function CacheTransaction(): CacheDecorator;
export function CacheTransaction(...args: unknown[]) {
  if (args.length > 0) throw mistake(NAME, `takes no argument: write ${NAME}().`);
  return decorator(NAME, args, { onMethod: wrap });
}

function wrap(site: MethodSite): Method {
  const original = site.method;
  const refusal = (what: string) =>
    mistake(
      `${String(site.property)}: ${NAME}`,
      `is on a method that returns ${what}, whose work goes on after it has returned. Put it on an async method that awaits the commit.`,
    );
  if (types.isGeneratorFunction(original)) throw refusal('an iterator');
  let checked = false;
  function plain(this: unknown, ...args: unknown[]): unknown {
    if (!checked) warnIfInside(site, wrapper);
    checked = true;
    return inTransaction(() => {
      const result: unknown = Reflect.apply(original, this, args);
      if (isObservable(result)) throw refusal('an Observable');
      return result;
    });
  }
  // The decorators above this one may ask whether the method is async.
  async function asynchronous(this: unknown, ...args: unknown[]): Promise<unknown> {
    return await plain.apply(this, args);
  }
  const wrapper = types.isAsyncFunction(original) ? asynchronous : plain;
  Object.defineProperties(Object.assign(wrapper, original), {
    name: { value: original.name },
    length: { value: original.length },
  });
  copyMetadata(original, wrapper);
  return wrapper;
}

function warnIfInside({ holder, property }: MethodSite, wrapper: Method): void {
  const outermost = holder && ownValue(holder, property);
  if (!holder || outermost === wrapper || typeof outermost !== 'function') return;
  if (!looksTransactional(outermost)) return;
  warnOnce(
    wrapper,
    'transaction-order',
    `${typeOf(holder).name}.${String(property)}: ${NAME} is below a decorator that seems to run the transaction, ` +
      `so it would evict before the commit. Move ${NAME}() above it.`,
  );
}
