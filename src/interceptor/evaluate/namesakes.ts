import type { CacheCore } from '../../cache/core';
import { warnOnce } from '../../observe/warnings';
import { identityOf } from '../../reflection';
import { shared } from '../../shared';
import { isCustom } from '../../stores/custom/custom-cache';
import { declaredName, keyClassName, type CachedMethod } from '../method/cached-method';
import { typeOf, type Type } from '../method/metadata';
import type { Identity, Operation } from '../method/operation';
import { fellowReaders, knowledge } from '../method/registry';
import type { OperationContext } from './context';

/** The map has the classes that have used one name in one cache's keys, by fingerprint. `null` stands for several. */
type Users = Map<string, WeakRef<object> | null>;

/** Users are kept by manager, then by cache and name. A class stays here after it is gone, as its entries do. */
const users = shared('namesakes', new WeakMap<object, Map<string, Users>>());
const MOST_FINGERPRINTS = 1000;

/** The result is what `variantOfClass` last found for the operation, if that is the target's class and still holds. */
export function currentIdentity({ identity, fixedCaches }: Operation, target: object): Identity | undefined {
  return fixedCaches && identity?.version === knowledge.version && identity.type === typeOf(target)
    ? identity
    : undefined;
}

/** The variant tells a class's entries from those of others with its name. It is '' if the name is the class's own. */
export function variantOfClass(context: OperationContext): string {
  const { operation, invocation } = context;
  const current = currentIdentity(operation, invocation.target);
  if (current) return current.variant;
  const type = typeOf(invocation.target);
  if (typeof type !== 'function') return '';
  let known = operation.identities.get(type);
  if (known?.version !== knowledge.version || !operation.fixedCaches) {
    const [variant, keyName] = [identify(context, type), invocation.method.keyName(invocation.target)];
    operation.identities.set(type, (known = { type, variant, keyName, version: knowledge.version }));
  }
  return (operation.identity = known).variant;
}

function identify(context: OperationContext, type: Type): string {
  const { method } = context.invocation;
  if (method.variant !== undefined) return identifyFunction(context, method.variant);
  if (declaredName(type) !== undefined) return '';
  const name = keyClassName(type);
  const fingerprint = identityOf(type).fingerprint;
  const looksMinified =
    context.operation.kind !== 'batch' && identityOf(type).looksMinified && (type.name !== '' || name === 'anonymous');
  const namesakes = context.caches.flatMap((core) => {
    const used = noteUse(
      ownerOf(context, core),
      `${core.name}\n${method.keyName(context.invocation.target)}`,
      type,
      fingerprint,
    );
    const defined = fellowReaders(context.operation, core, (other) => other.name === method.name && other !== method)
      .filter(({ operation }) => !operation.formulas.key)
      .flatMap(({ method: other }) => fingerprintIfNamesake(other, method, type, looksMinified));
    return [...used, ...defined];
  });
  if (namesakes.length === 0 && !looksMinified) return '';

  const fix = `Give each class a unique name with @CacheConfig({ className: 'Users' })`;
  const isTwin = namesakes.includes(fingerprint);
  const problem =
    namesakes.length === 0
      ? `makes its keys from the class name "${name}", which looks minified, so a bundler may give it to another class. The entries are shared only with processes that run the same code`
      : `is in a class named "${name}", and another class of that name has the same method and cache. The two classes overwrite each other's entries${isTwin ? ', and share no entries with other processes' : ''}`;
  warnOnce(context.caches[0] ?? method, 'class-name', `${context.operation.place} ${problem}. ${fix}.`, name);
  return isTwin ? identityOf(type).ownId : fingerprint;
}

/**
 * `identifyFunction` is for a function that `cached` was given no name for. Closures have one name and one code, as
 * have all the functions that one wrapper makes.
 */
function identifyFunction(context: OperationContext, code: string): string {
  const { name, original } = context.invocation.method;
  const isTwin = (other: CachedMethod) => other.name === name && other.variant === code && other.original !== original;
  const hasTwin = context.caches.some(
    (core) =>
      noteUse(ownerOf(context, core), `${core.name}\n${name}\n${code}`, original, code).length > 0 ||
      fellowReaders(context.operation, core, isTwin).length > 0,
  );
  if (!hasTwin) return code;
  const problem = `has the same name, code and cache as another function. The two functions overwrite each other's entries, and share no entries with other processes`;
  const fix = `Give each function a unique name with the option name. If they are closures from one factory, make the function once and pass what varies as an argument, because closures with one name share their entries`;
  warnOnce(context.caches[0]!, 'class-name', `${context.operation.place} ${problem}. ${fix}.`, name);
  return identityOf(original).ownId;
}

const ownerOf = ({ operation }: OperationContext, core: CacheCore) =>
  (isCustom(core) ? operation.manager : core) ?? operation;

/** The result lists the fingerprints of the other classes that have used the name. */
function noteUse(owner: object, name: string, type: object, fingerprint: string): string[] {
  const byName = users.get(owner) ?? users.set(owner, new Map()).get(owner)!;
  const used = byName.get(name) ?? byName.set(name, new Map()).get(name)!;
  const user = used.get(fingerprint);
  if (used.size >= MOST_FINGERPRINTS) return [fingerprint];
  if (user !== null && user?.deref() !== type) {
    used.set(fingerprint, user ? null : new WeakRef(type));
    if (user || used.size > 1) knowledge.version++;
  }
  return [...used].filter(([other, each]) => other !== fingerprint || !each).map(([other]) => other);
}

/** Another process may call the class that this one has only defined. */
function fingerprintIfNamesake(other: CachedMethod, own: CachedMethod, type: Type, looksMinified: boolean): string[] {
  const holder = typeOf(other.holder!);
  const isRelated = Object.prototype.isPrototypeOf.call(holder, type) || holder === type;
  if (isRelated || other.isStatic !== own.isStatic) return [];
  if (keyClassName(holder) === keyClassName(type)) return [identityOf(holder).fingerprint];
  // A wrapper with no name is told by its base, unless another base has the same code.
  const hasTwinBase = looksMinified && identityOf(holder).fingerprint === identityOf(typeOf(own.holder!)).fingerprint;
  return hasTwinBase && declaredName(typeOf(own.holder!)) === undefined ? [identityOf(type).fingerprint] : [];
}
