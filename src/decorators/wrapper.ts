import { mistake } from '../config/options';
import { furtherArgumentsMistake } from '../interceptor/read/batch';
import { CACHED_METHODS, CachedMethod, type Method } from '../interceptor/method/cached-method';
import type { Declaration } from '../interceptor/method/declaration';
import { execute } from '../interceptor/execute';
import { chainOf, copyMetadata, typeOf } from '../interceptor/method/metadata';
import { define } from '../interceptor/method/registry';
import { isWrittenIn } from '../reflection';
import type { MethodSite } from './site';

const wrapped = new WeakMap<object, CachedMethod>();
/** For each name, the map has the last method to get a standard decorator. That method's class is not known yet. */
const homeless = new Map<string | symbol, CachedMethod>();

/** `decorateMethod` adds operations to a method. Decorators that stand together share one wrapper. */
export function decorateMethod(site: MethodSite, declare: (label: string) => Declaration[]): Method {
  const known = wrapped.get(site.method);
  const stacked = known?.property === site.property && known.holder === site.holder ? known : undefined;
  const method = stacked ?? new CachedMethod(site.method, site.property, site.isStatic);
  if (!stacked && site.holder) define(method, site.holder);
  else if (!stacked) {
    homeless.set(site.property, method);
    site.addInitializer?.(function () {
      if (!method.holder) findHome(method, this as object);
    });
  }
  const added = declare(method.label);
  // Decorators are applied from the bottom up.
  method.declare([...added, ...(method.inherits ? [] : method.declarations)], false);
  checkFit(method, added);
  return stacked ? site.method : wrap(method);
}

/** `checkFit` throws now for what would otherwise show on the first call. */
export function checkFit(method: CachedMethod, declarations: readonly Declaration[]): void {
  const batch = method.declarations.find(({ kind }) => kind === 'batch');
  if (batch && method.declarations.length > 1) {
    throw mistake(method.placeOf(batch), 'must be the only cache operation on its method. Move the others.');
  }
  if (batch && !batch.key && method.original.length > 1 && !endsInSignal(method))
    throw furtherArgumentsMistake(method.placeOf(batch));
  // Under another decorator's wrapper, the names can be read only once the class is known.
  if (method.holder ?? method.parameters()) for (const declaration of declarations) method.bind(declaration);
}

/** The second and last parameter may be for an `AbortSignal`, which needs no key. A call shows if it is not. */
function endsInSignal(method: CachedMethod): boolean {
  const name = method.parameters()?.names[1];
  return method.original.length === 2 && (!name || name.length < 3 || /signal|abort|^opt/i.test(name));
}

export function wrap(method: CachedMethod): Method {
  const { original } = method;
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const hasTarget = (typeof this === 'object' && this !== null) || typeof this === 'function';
    if (hasTarget && !method.holder) findHome(method, this);
    return execute(method, this, hasTarget ? this : (method.holder ?? {}), args);
  }
  Object.defineProperties(Object.assign(wrapper, original), {
    name: { value: original.name },
    length: { value: original.length },
  });
  // MikroORM's `@Transactional()` refuses a method whose constructor is not `AsyncFunction`.
  Object.setPrototypeOf(wrapper, Object.getPrototypeOf(original) as object);
  copyMetadata(original, wrapper);
  wrapped.set(wrapper, method);
  return wrapper;
}

/** The result is the holder's own cached method of that name, even if a standard decorator has only just made it. */
export function cachedMethodIn(holder: object, property: string | symbol): CachedMethod | undefined {
  const recent = wrapped.get(ownValue(holder, property) as object) ?? homeless.get(property);
  if (recent && !recent.holder && isDeclaredIn(recent, holder)) settle(recent, holder);
  return CACHED_METHODS.own(holder)?.findLast((method) => method.property === property);
}

export function ownValue(holder: object, property: string | symbol): unknown {
  return Object.getOwnPropertyDescriptor(holder, property)?.value;
}

function findHome(method: CachedMethod, target: object): void {
  const { property } = method;
  const holders = chainOf(target).filter((link) => method.isStatic || Object.hasOwn(link, 'constructor'));
  const named = holders.filter((link) => Object.hasOwn(link, property));
  const home =
    named.find((link) => wrapped.get(ownValue(link, property) as object) === method) ??
    holders.find((link) => isDeclaredIn(method, link)) ??
    named.find((link) => !isInSourceOf(link, ownValue(link, property))) ??
    holders[0];
  if (home) settle(method, home);
}

function settle(method: CachedMethod, holder: object): void {
  if (homeless.get(method.property) === method) homeless.delete(method.property);
  define(method, holder);
}

/** Under another decorator's wrapper, a method is recognised by its text in the class's source. */
function isDeclaredIn(method: CachedMethod, holder: object): boolean {
  const standing = ownValue(holder, method.property);
  if (method.isStatic !== (typeof holder === 'function')) return false;
  if (wrapped.get(standing as object) === method) return true;
  return !isInSourceOf(holder, standing) && isInSourceOf(holder, method.original);
}

function isInSourceOf(holder: object, method: unknown): boolean {
  return isWrittenIn(typeOf(holder), method);
}
