import { printEventsIfAsked } from './observe/debug';

export * from './decorators';
export type { CacheResolver, CacheResolverContext } from './interceptor/method/declaration';
export { withCacheRefresh, withCacheTransaction, withoutCache } from './cache/write/scope';
export { addCacheTags } from './cache/tracking/add-tags';
export { bindTransactions } from './integrations/transactions';

export * from './stores/redis';
export { MemoryCacheManager } from './stores/memory/memory-cache-manager';
export { NoOpCacheManager } from './stores/memory/no-op-cache-manager';
export type { CacheHealth, EntryInfo, EntryOptions, ManagedCache, ManagedCacheManager } from './cache/contracts';
export type { Cache, CacheManager, MaybePromise } from './contracts';
export type { Duration } from './config/duration';
export type { CacheSettings, LocalSettings, StaleIfError, TtlFunction, VerifyOptions } from './config/settings';
export type { CacheManagerOptions } from './config/settings-table';

export { DefaultKeyGenerator, type KeyGenerator, SimpleKeyGenerator } from './keys';
export { JsonSerializer, type JsonSerializerOptions, type Serializer } from './serialization';

export type { CacheErrorContext, CacheEvents } from './observe/events';
export type { CacheErrorHandler } from './observe/faults';
export type { CacheStatistics } from './observe/statistics';
export { CacheConfigurationError, CacheLockError, CacheOverloadError, CacheTimeoutError } from './errors';

printEventsIfAsked();
