import { channel } from 'node:diagnostics_channel';
import type { CacheManager } from '../contracts';

/** The context says where a fault happened. */
export interface CacheErrorContext {
  /** `load` is a load that failed or stalled, where no caller gets the error. `connection` is outside any call. */
  operation: 'get' | 'put' | 'evict' | 'clear' | 'load' | 'connection';
  /** The name is absent when the fault concerns the whole manager. */
  cacheName?: string;
  key?: string;
}

interface KeyEvent {
  manager: CacheManager | undefined;
  cacheName: string;
  key: string | undefined;
  /** The method is named as in `UserService.findById`. It is `undefined` when the cache was called directly. */
  method: string | undefined;
  /** The duration is in milliseconds. The event is published at its end, in the caller's async context. */
  duration: number;
}

/** hotspring publishes these messages on `node:diagnostics_channel`, by channel name. `reason` is text for people. */
export interface CacheEvents {
  /** A call looked into a cache, or bypassed it. */
  'hotspring:get': KeyEvent & { outcome: 'hit' | 'local-hit' | 'stale-hit' | 'miss' | 'bypass'; reason?: string };
  /**
   * The method ran after a miss. A batch has one event for each id, and all but the first are `shared`. `tags` are
   * those of the stored entry, if it has any.
   */
  'hotspring:load': KeyEvent & {
    outcome: 'stored' | 'not-stored' | 'failed';
    reason?: string;
    shared: boolean;
    tags?: readonly string[];
  };
  /** A put, an eviction or a clear was made. `count` is what it adds to the statistics. */
  'hotspring:write': KeyEvent & { operation: 'put' | 'evict' | 'clear'; count: number; reason?: string };
  /** Tags were evicted, which reaches every cache of the manager. */
  'hotspring:tags': { manager: CacheManager; tags: readonly string[]; duration: number };
  /** A fault happened. The `errorHandler` gets the same error and context. */
  'hotspring:error': CacheErrorContext & { manager: CacheManager | undefined; error: Error };
  /** A Redis server went out of reach (`open`) or came back (`closed`). */
  'hotspring:breaker': { manager: CacheManager; server: string; state: 'open' | 'closed' };
}

export interface EventChannel<Name extends keyof CacheEvents> {
  readonly hasSubscribers: boolean;
  publish(event: CacheEvents[Name]): void;
  subscribe(listener: (event: CacheEvents[Name]) => void): void;
  unsubscribe(listener: (event: CacheEvents[Name]) => void): void;
}

const typed = <Name extends keyof CacheEvents>(name: Name) => channel(name) as EventChannel<Name>;

export const events = {
  get: typed('hotspring:get'),
  load: typed('hotspring:load'),
  write: typed('hotspring:write'),
  tags: typed('hotspring:tags'),
  error: typed('hotspring:error'),
  breaker: typed('hotspring:breaker'),
};
