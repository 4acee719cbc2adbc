import { callback, checkOptions, describe, expecting, flag, mistake, type Check } from '../config/options';
import {
  FORMULAS,
  seesResult,
  type ClassConfig,
  type Declaration,
  type Routing,
} from '../interceptor/method/declaration';
import * as check from './checks';

const CACHES = {
  cacheNames: check.cacheNames,
  value: check.cacheNames,
  cacheManager: check.orName(check.cacheManager),
  cacheResolver: check.orName(check.cacheResolver),
};
const ROUTING = { ...CACHES, keyGenerator: check.orName(check.keyGenerator) };
const EVERY = {
  key: check.formula,
  condition: check.test,
  tags: check.tags,
  params: check.params,
  suppressWarnings: check.warningCodes,
};
const STORING = { unless: check.test, ttl: check.ttl };
const LOADING = { sync: flag, exists: check.functionOnly };
const EVICTING = { allEntries: flag, beforeInvocation: flag, keys: check.formula, keyStartsWith: check.formula };

const CHECKS: Record<Declaration['kind'], Record<string, Check<unknown>>> = {
  cacheable: { ...ROUTING, ...EVERY, ...STORING, ...LOADING, observable: flag },
  put: { ...ROUTING, ...EVERY, ...STORING, observable: flag, updates: check.methodNames },
  evict: { ...ROUTING, ...EVERY, ...EVICTING, observable: flag },
  batch: { ...CACHES, ...EVERY, ...STORING, ...LOADING, id: callback() },
};

const className = expecting(
  'a name of at most 100 characters, with no colon',
  (value) => typeof value === 'string' && /^[^:]{1,100}$/.test(value),
);

const RIVALS = [
  ['key', 'keyGenerator'],
  ['keys', 'keyGenerator'],
  ['cacheManager', 'cacheResolver'],
] as const;

/** One operation's options are checked here. `label` names the class or method that the operation is on. */
export function toDeclaration(
  kind: Declaration['kind'],
  decorator: string,
  given: unknown,
  label: string,
): Declaration {
  const place = `${label}: ${decorator}`;
  const declaration: Declaration = { ...optionsOf(given, CHECKS[kind], place), kind, decorator };
  for (const [one, other] of RIVALS) {
    if (declaration[one] && declaration[other]) throw mistake(place, `has both ${one} and ${other}. Keep one.`);
  }
  for (const name of FORMULAS) {
    const formula = declaration[name];
    if (!formula || !('expression' in formula) || !formula.expression.usesResult) continue;
    if (seesResult(declaration, name)) continue;
    const fix =
      kind === 'evict'
        ? 'leave out beforeInvocation'
        : name === 'key'
          ? 'use @CachePut'
          : 'move the opposite test to the option unless';
    throw mistake(
      `${place} ${name} ${describe(formula.source)}`,
      `uses #result, but is evaluated before the method runs. Use the arguments, or ${fix}.`,
    );
  }
  return declaration;
}

export function toDeclarations(given: unknown, label: string): Declaration[] {
  const list = expecting<unknown[]>('a list', Array.isArray);
  const lists = checkOptions(given, { cacheable: list, put: list, evict: list }, `${label}: @Caching`);
  return (['cacheable', 'put', 'evict'] as const).flatMap((kind) =>
    Array.from(lists[kind] ?? [], (options, at) => toDeclaration(kind, `@Caching ${kind}[${at}]`, options, label)),
  );
}

export function toConfig(given: unknown, label: string): ClassConfig {
  return optionsOf(given, { ...ROUTING, className }, `${label}: @CacheConfig`);
}

function optionsOf(given: unknown, checks: Record<string, Check<unknown>>, place: string): Routing {
  const options = typeof given === 'string' || Array.isArray(given) ? { cacheNames: given } : given;
  const { value, ...checked } = checkOptions(options, checks, place) as Routing & { value?: string[] };
  if (value && checked.cacheNames && String(value) !== String(checked.cacheNames)) {
    throw mistake(place, 'has both cacheNames and value, which are one option. Keep one.');
  }
  return { ...checked, cacheNames: checked.cacheNames ?? value };
}
