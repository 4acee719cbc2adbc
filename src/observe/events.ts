import { channel } from 'node:diagnostics_channel';
import type { CacheManager } from '../contracts';

/** Where a fault happened. */
export interface CacheErrorContext {
  /** `load` is a load that failed or stalled, where no caller gets the error; `connection` is a fault outside any call. */
  operation: 'get' | 'put' | 'evict' | 'clear' | 'load' | 'connection';
  /** Absent when the fault concerns the whole manager. */
  cacheName?: string;
  key?: string;
}

interface KeyEvent {
  manager: CacheManager | undefined;
  cacheName: string;
  key: string | undefined;
  /** Such as `UserService.findById`; `undefined` when the cache was called directly. */
  method: string | undefined;
  /** Milliseconds. The event is published when they end, in the caller's async context. */
  duration: number;
}

/** The messages on hotspring's `node:diagnostics_channel` channels, by channel name. `reason` is text for people. */
export interface CacheEvents {
  /** A look into a cache, or a call that went past it. */
  'hotspring:get': KeyEvent & { outcome: 'hit' | 'local-hit' | 'stale-hit' | 'miss' | 'bypass'; reason?: string };
  /** A run of the method after a miss. A batch has one event for each id, and all but the first are `shared`. */
  'hotspring:load': KeyEvent & { outcome: 'stored' | 'not-stored' | 'failed'; reason?: string; shared: boolean };
  /** A put, eviction or clear. `count` is what it adds to the statistics. */
  'hotspring:write': KeyEvent & { operation: 'put' | 'evict' | 'clear'; count: number; reason?: string };
  /** An eviction of tags, which reaches every cache of the manager. */
  'hotspring:tags': { manager: CacheManager; tags: readonly string[]; duration: number };
  /** A fault, as the `errorHandler` hears of it. */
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
