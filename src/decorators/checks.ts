import { fixedTtl } from '../config/duration';
import { callback, describe, expecting, hasMethods, mistake, type Check } from '../config/options';
import { cacheName } from '../config/settings-table';
import { toTags } from '../config/tags';
import type { CacheManager } from '../contracts';
import { parseExpression } from '../expression';
import type { CacheResolver, Formula } from '../interceptor/method/declaration';
import { explained } from '../interceptor/method/formulas';
import type { KeyGenerator } from '../keys';

type Callback = (invocation: object) => unknown;

export const cacheNames: Check<string[] | undefined> = (value, place) => {
  const names = (Array.isArray(value) ? value : [value]).map((name) => cacheName(name, place));
  return names.length > 0 ? names : undefined;
};

export const cacheManager = expecting<CacheManager>(
  'a cache manager: an instance with getCache and getCacheNames',
  (value) => hasMethods(value, 'getCache', 'getCacheNames'),
);

/** A strategy is an object with one method, or just that method. */
function strategy<T>(method: string): Check<T> {
  return (value, place) => {
    if (hasMethods(value, method)) return value as T;
    if (typeof value !== 'function') {
      throw mistake(place, `must be a function or an object with a ${method} method, not ${describe(value)}.`);
    }
    if (hasMethods(value.prototype, method)) throw mistake(place, `is a class. Write new ${value.name}().`);
    return { [method]: value } as T;
  };
}

export const keyGenerator = strategy<KeyGenerator>('generate');
export const cacheResolver = strategy<CacheResolver>('resolveCaches');

export function orName<T>(check: Check<T>): Check<T | string> {
  return (value, place) => (typeof value === 'string' && value !== '' ? value : check(value, place));
}

export const functionOnly: Check<Formula> = (value, place) => ({ callback: callback<Callback>()(value, place) });

export const formula: Check<Formula> = (value, place) => {
  if (typeof value === 'function') return functionOnly(value, place);
  if (typeof value !== 'string') throw mistake(place, `must be an expression or a function, not ${describe(value)}.`);
  return { source: value, expression: explained(`${place} ${describe(value)}`, () => parseExpression(value)) };
};

/** As in Spring, an empty `condition` or `unless` is none. */
export const test: Check<Formula | undefined> = (value, place) =>
  typeof value === 'string' && value.trim() === '' ? undefined : formula(value, place);

export const tags: Check<Formula> = (value, place) => {
  if (!Array.isArray(value)) return formula(value, place);
  const suspect: unknown = value.find((tag) => typeof tag !== 'string' || tag.includes('#'));
  if (suspect === undefined && !value.includes(undefined)) return { constant: toTags(value, place) };
  throw mistake(
    place,
    `lists ${describe(suspect)}, but the items of a list are literal tags. For an expression, give one string, as in tags: "{'user:' + #id}".`,
  );
};

export const ttl: Check<Formula> = (value, place) =>
  typeof value === 'function' ? functionOnly(value, place) : { constant: fixedTtl(value, place) };

export const params = expecting<string[]>(
  `a list of different parameter names, such as ['id']`,
  (value) =>
    Array.isArray(value) &&
    new Set(value).size === value.length &&
    value.every((name) => typeof name === 'string' && /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name)),
);

const warningCode = expecting<string>(
  `a warning's code, such as 'shared-entry', or a list of codes`,
  (code) => typeof code === 'string' && /^[a-z]+(?:-[a-z]+)*$/.test(code),
);

export const warningCodes: Check<string[]> = (value, place) =>
  (Array.isArray(value) ? value : [value]).map((code) => warningCode(code, place));

const methodName = expecting<string>(
  `a method's name, such as 'findById', or a list of names`,
  (name) => typeof name === 'string' && name !== '',
);

export const methodNames: Check<string[]> = (value, place) =>
  (Array.isArray(value) ? value : [value]).map((name) => methodName(name, place));
