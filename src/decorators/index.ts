export { cached, type CachedFunction, type CachedOptions, evicting, type EvictingOptions } from './cached';
export { type CachingHandle, type CachingOptions, enableCaching, EnableCaching } from './enable-caching';
export { Cacheable, CacheableBatch, CacheConfig, CacheEvict, CachePut, Caching } from './operations';
export { CacheTransaction } from './transaction';
export type {
  CacheableBatchOptions,
  CacheableOptions,
  CacheConfigOptions,
  CacheDecorator,
  CacheEvictOptions,
  CachePutOptions,
  CachingOperations,
  ClassCacheOptions,
  CompletedInvocation,
  Invocation,
} from './options';
