import type { Declaration } from '../interceptor/method/declaration';
import { configureClass, declareOnClass } from './classes';
import { toConfig, toDeclaration, toDeclarations } from './declarations';
import type {
  AnyMethod,
  CacheableBatchOptions,
  CacheableOptions,
  CacheClassDecorator,
  CacheConfigOptions,
  CacheDecorator,
  CacheEvictOptions,
  CacheNames,
  CachePutOptions,
  CachingOperations,
  ClassCacheOptions,
} from './options';
import { decorator } from './site';
import { decorateMethod } from './wrapper';

/**
 * A call returns the cached result if there is one. Otherwise the method runs, once for all callers, and its result is
 * stored.
 */
export function Cacheable<F extends AnyMethod, T>(options?: CacheNames | CacheableOptions<F, T>): CacheDecorator<F, T>;
export function Cacheable(...args: unknown[]) {
  return operation('cacheable', '@Cacheable', args);
}

/** The method always runs, and its result is stored. */
export function CachePut<F extends AnyMethod, T>(options?: CacheNames | CachePutOptions<F, T>): CacheDecorator<F, T>;
export function CachePut(...args: unknown[]) {
  return operation('put', '@CachePut', args);
}

/** `@CacheEvict` evicts keys, tags or whole caches once the method has succeeded. */
export function CacheEvict<F extends AnyMethod, T>(options: CacheEvictOptions<F, T>): CacheDecorator<F, T>;
/** `@CacheEvict` evicts the method's arguments from these caches once the method has succeeded. */
export function CacheEvict(cacheNames?: CacheNames): CacheDecorator;
export function CacheEvict(...args: unknown[]) {
  return operation('evict', '@CacheEvict', args);
}

/** `@Caching` declares several operations at once. With none, it keeps its class's operations off a method. */
export function Caching<F extends AnyMethod, T>(operations?: CachingOperations<F, T>): CacheDecorator<F, T>;
export function Caching(...args: unknown[]) {
  return operations('@Caching', args, (label) => toDeclarations(optionsIn(args), label));
}

/** The method takes a list of ids. Each id is an entry, and the method gets only those that are missing. */
export function CacheableBatch<F extends AnyMethod, T>(
  options?: CacheNames | CacheableBatchOptions<F, T>,
): CacheDecorator<F, T>;
export function CacheableBatch(...args: unknown[]) {
  const name = '@CacheableBatch';
  return decorator(name, args, {
    onMethod: (site) => decorateMethod(site, (label) => [toDeclaration('batch', name, optionsIn(args), label)]),
  });
}

/** `@CacheConfig` fills in the options that the class's operations leave out. It caches nothing by itself. */
export function CacheConfig(options?: CacheNames | CacheConfigOptions): CacheClassDecorator;
/** `@CacheConfig` fills in the options that the class's operations leave out, and names the class in default keys. */
export function CacheConfig(options: ClassCacheOptions): CacheClassDecorator;
export function CacheConfig(...args: unknown[]) {
  return decorator('@CacheConfig', args, {
    onClass: (type) => configureClass(type, toConfig(optionsIn(args), type.name)),
  });
}

function operation(kind: Declaration['kind'], name: string, args: unknown[]) {
  return operations(name, args, (label) => [toDeclaration(kind, name, optionsIn(args), label)]);
}

function operations(name: string, args: unknown[], declare: (label: string) => Declaration[]) {
  return decorator(name, args, {
    onClass: (type) => declareOnClass(type, declare(type.name)),
    onMethod: (site) => decorateMethod(site, declare),
  });
}

function optionsIn([options = {}]: unknown[]): unknown {
  return options;
}
