/** A decorator's options or a manager's settings have a mistake. The message names the place and the fix. */
export class CacheConfigurationError extends Error {
  override readonly name = 'CacheConfigurationError';
}

/** A load waited its cache's `maxWait` for a place among `maxConcurrentLoads`, and got none. */
export class CacheOverloadError extends Error {
  override readonly name = 'CacheOverloadError';
}

/** A call got no value within its cache's `hardTimeout`, and had no old one to fall back on. */
export class CacheTimeoutError extends Error {
  override readonly name = 'CacheTimeoutError';
}

/** `withLock` did not get its lock, and so did not run its function. As a signal's reason, it means a lost lock. */
export class CacheLockError extends Error {
  override readonly name = 'CacheLockError';
}
