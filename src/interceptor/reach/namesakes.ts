import type { CacheCore } from '../../cache/core';
import { newId } from '../../cache/ids';
import { warnOnce } from '../../observe/warnings';
import { identityOf } from '../../reflection';
import { shared } from '../../shared';
import { isCustom } from '../../stores/custom/custom-cache';
import { declaredName, keyClassName, type CachedMethod } from '../method/cached-method';
import { typeOf, type Type } from '../method/metadata';
import type { Task } from '../task';
import { fellowReaders, knowledge } from './registry';

/** The classes that have used one name in the keys of one cache, by fingerprint. `null` stands for several. */
type Users = Map<string, WeakRef<object> | null>;

/** By manager, then by cache and name. A class stays here after it is gone, as its entries do. */
const users = shared('namesakes', new WeakMap<object, Map<string, Users>>());
/** For classes that nothing tells apart outside this process. */
const ownIds = shared('class ids', new WeakMap<object, string>());
const MOST_FINGERPRINTS = 1000;

/** The last answer for one operation, as working it out takes far longer than a hit. */
export interface Identity {
  readonly type: Type;
  readonly version: number;
  readonly variant: string;
  readonly keyName: string;
}

/** Tells a class's entries from those of others that have its name. It is '' for a class whose name is its own. */
export function variantOfClass(task: Task): string {
  const { operation } = task;
  const type = typeOf(task.call.target);
  let known = operation.identity;
  if (known?.type !== type) known = typeof type === 'function' ? operation.identities.get(type) : undefined;
  if (known?.version !== knowledge.version || !operation.fixedCaches) {
    if (typeof type !== 'function') return '';
    const [variant, keyName] = [identify(task, type), task.call.source.keyName(task.call.target)];
    operation.identities.set(type, (known = { type, variant, keyName, version: knowledge.version }));
  }
  return (operation.identity = known).variant;
}

function identify(task: Task, type: Type): string {
  const { source: method } = task.call;
  if (method.variant !== undefined) return identifyFunction(task, method.variant);
  if (declaredName(type) !== undefined) return '';
  const name = keyClassName(type);
  const fingerprint = identityOf(type).fingerprint;
  const isDoubtful =
    task.operation.kind !== 'batch' && identityOf(type).looksMinified && (type.name !== '' || name === 'anonymous');
  const namesakes = task.caches.flatMap((core) => {
    const used = noteUse(ownerOf(task, core), `${core.name}\n${method.keyName(task.call.target)}`, type, fingerprint);
    const defined = fellowReaders(task, core, (other) => other.name === method.name && other !== method)
      .filter(({ operation }) => !operation.formulas.key)
      .flatMap(({ method: other }) => fingerprintIfNamesake(other, method, type, isDoubtful));
    return [...used, ...defined];
  });
  if (namesakes.length === 0 && !isDoubtful) return '';

  const fix = `Give each class a name of its own with @CacheConfig({ className: 'Users' })`;
  const isTwin = namesakes.includes(fingerprint);
  const problem =
    namesakes.length === 0
      ? `makes its keys from the class name "${name}", which a bundler may give to another class. Its entries are shared only with processes that run the same code`
      : `is in a class named "${name}", as is another with that method and cache. They replace each other's entries${isTwin ? ', and share none with other processes' : ''}`;
  warnOnce(task.caches[0] ?? method, 'class-name', `${task.operation.place} ${problem}. ${fix}.`, name);
  return isTwin ? ownIdOf(type) : fingerprint;
}

/** For one that `cached` was given no name for. Closures have one name and one code, as have all that one wrapper makes. */
function identifyFunction(task: Task, code: string): string {
  const { name, original } = task.call.source;
  const isTwin = (other: CachedMethod) => other.name === name && other.variant === code && other.original !== original;
  const hasTwin = task.caches.some(
    (core) =>
      noteUse(ownerOf(task, core), `${core.name}\n${name}\n${code}`, original, code).length > 0 ||
      fellowReaders(task, core, isTwin).length > 0,
  );
  if (!hasTwin) return code;
  const problem = `has the name, code and cache of another function. They replace each other's entries, and share none with other processes`;
  warnOnce(task.caches[0]!, 'class-name', `${task.operation.place} ${problem}. Give each a name.`, name);
  return ownIdOf(original);
}

const ownerOf = ({ operation }: Task, core: CacheCore) => (isCustom(core) ? operation.manager : core) ?? operation;
const ownIdOf = (type: object) => ownIds.get(type) ?? ownIds.set(type, newId()).get(type)!;

/** Gives the fingerprints of the other classes that have used the name. */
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
function fingerprintIfNamesake(other: CachedMethod, own: CachedMethod, type: Type, isDoubtful: boolean): string[] {
  const holder = typeOf(other.holder!);
  const isRelated = Object.prototype.isPrototypeOf.call(holder, type) || holder === type;
  if (isRelated || other.isStatic !== own.isStatic) return [];
  if (keyClassName(holder) === keyClassName(type)) return [identityOf(holder).fingerprint];
  // A wrapper with no name is told by its base, unless another base has the same code.
  const hasTwinBase = isDoubtful && identityOf(holder).fingerprint === identityOf(typeOf(own.holder!)).fingerprint;
  return hasTwinBase && declaredName(typeOf(own.holder!)) === undefined ? [identityOf(type).fingerprint] : [];
}
