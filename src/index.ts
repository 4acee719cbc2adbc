import { printEventsIfAsked } from './cache/debug';

export * from './decorators';
export type { CacheResolver, CacheResolverContext } from './interceptor/declaration';
export { withCacheRefresh, withCacheTransaction, withoutCache } from './cache/scope';

export * from './redis';
export { MemoryCacheManager } from './memory/memory-cache-manager';
export { NoOpCacheManager } from './memory/no-op-cache-manager';
export type {
  Cache,
  CacheHealth,
  CacheManager,
  EntryOptions,
  ManagedCache,
  ManagedCacheManager,
  MaybePromise,
} from './cache/contracts';
export type { Duration } from './cache/duration';
export type { CacheSettings, LocalSettings, TtlFunction } from './cache/settings';
export type { CacheManagerOptions } from './cache/settings-table';

export { DefaultKeyGenerator, type KeyGenerator, SimpleKeyGenerator } from './keys';
export { JsonSerializer, type JsonSerializerOptions, type Serializer } from './serialization';

export type { CacheEvents } from './cache/events';
export type { CacheErrorContext, CacheErrorHandler } from './cache/faults';
export type { CacheStatistics } from './cache/statistics';
export { CacheConfigurationError, CacheOverloadError } from './errors';

printEventsIfAsked();
