/** A mistake in a decorator's options or a manager's settings. The message names the place and the fix. */
export class CacheConfigurationError extends Error {
  override readonly name = 'CacheConfigurationError';
}

/** A load waited its cache's `maxWait` for a place among `maxConcurrentLoads`, and got none. */
export class CacheOverloadError extends Error {
  override readonly name = 'CacheOverloadError';
}
