import { CACHE_CONFIG, CachedMethod, type Method } from '../interceptor/method/cached-method';
import type { ClassConfig, Declaration } from '../interceptor/method/declaration';
import { chainOf, Metadata, type Type } from '../interceptor/method/metadata';
import { define } from '../interceptor/method/registry';
import { isWrittenAsync } from '../reflection';
import { cachedMethodIn, checkFit, ownValue, wrap } from './wrapper';

const CLASS_OPERATIONS = new Metadata<readonly Declaration[]>('operations');

/** Nest, Angular and Ts.ED call these methods for their effect. */
const LIFECYCLE_HOOK =
  /^(?:onModule(?:Init|Destroy)|onApplication(?:Bootstrap|Shutdown)|beforeApplicationShutdown|ng(?:On|After|Do)[A-Z]\w*|\$(?:on|before|after)[A-Z]\w*)$/;

export function declareOnClass(type: Type, declarations: readonly Declaration[]): void {
  CLASS_OPERATIONS.set(type, [...declarations, ...(CLASS_OPERATIONS.own(type) ?? [])]);
  spread(type, declarations);
}

export function configureClass(type: Type, config: ClassConfig): void {
  CACHE_CONFIG.set(type, config);
  spread(type, []);
}

/** Each method without operations of its own gets those of the method that it overrides, or else the class's. */
function spread(type: Type, added: readonly Declaration[]): void {
  for (const holder of [type.prototype as object, type]) {
    for (const name of Object.getOwnPropertyNames(holder)) {
      const value = ownValue(holder, name);
      if (name === 'constructor' || typeof value !== 'function') continue;
      const known = cachedMethodIn(holder, name);
      if (known && !known.inherits) continue;

      const method = known ?? new CachedMethod(value as Method, name, holder === type);
      const declarations = overridden(holder, name) ?? fromClass(type, method);
      if (!declarations) continue;
      if (!known) {
        define(method, holder);
        Object.defineProperty(holder, name, { value: wrap(method) });
      }
      method.declare(declarations, true);
      checkFit(
        method,
        added.filter((declaration) => declarations.includes(declaration)),
      );
    }
  }
}

function overridden(holder: object, name: string): readonly Declaration[] | undefined {
  for (const base of chainOf(holder).slice(1)) {
    const method = Object.hasOwn(base, name) ? cachedMethodIn(base, name) : undefined;
    if (method && !method.inherits) return method.declarations;
  }
  return undefined;
}

function fromClass(owner: Type, { name, original, isStatic }: CachedMethod): readonly Declaration[] | undefined {
  const declarations = CLASS_OPERATIONS.nearest(owner);
  if (!declarations || LIFECYCLE_HOOK.test(name)) return undefined;
  return isWrittenAsync(original, { name, isStatic, owner }) ? declarations : undefined;
}
