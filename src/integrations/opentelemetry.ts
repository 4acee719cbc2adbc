export type { CacheMetricsOptions } from './metrics/feed';
export { registerCacheMetrics } from './opentelemetry/meters';
export { traceCaches } from './opentelemetry/spans';
