import type { ManagedCache } from '../cache/contracts';
import { sleep } from '../cache/timers';
import { setErrorHandler } from '../observe/faults';
import { RedisCacheManager } from '../stores/redis';
import type { SharedParts } from '../stores/redis/store/parts';
import type { Invocation } from './arguments';
import type { Output } from './output';

/** A person can wait longer than a request, and may be further from Redis. */
const TIMEOUT = 3000;

/** A session is one run of the command, on a manager like the application's. */
export class Session {
  readonly manager: RedisCacheManager;
  readonly parts: SharedParts;
  private readonly faults: Error[] = [];

  constructor(
    readonly invocation: Invocation,
    readonly output: Output,
  ) {
    const { command, redis, prefix, cachePrefix } = invocation;
    setErrorHandler((error) => void (this.faults[0] ??= error));
    this.manager = new RedisCacheManager({
      redis,
      keyPrefix: prefix,
      timeout: TIMEOUT,
      defaults: { keyPrefix: cachePrefix },
      // Whether a failover voids a cache is the application's choice, which an eviction must not make for it.
      keepOnFailover: command === 'evict' || command === 'clear',
    });
    this.parts = this.manager.backend.parts;
  }

  /** The getter throws if no cache can have the given name. */
  get cache(): ManagedCache<true> {
    return this.manager.getCache(this.invocation.cache)!;
  }

  /** Unlike the manager's `ready`, this gives up when the first attempt has failed. */
  async connect(): Promise<void> {
    const { link } = this.parts.commands;
    while (link.health().status === 'connecting') await sleep(5);
    const { status, fault } = link.health();
    if (status === 'down') throw fault!;
  }

  /** The cache reports its faults and goes on. This method throws the first fault that `action` meets. */
  async strictly<T>(action: () => Promise<T>): Promise<T> {
    this.faults.length = 0;
    const result = await action();
    const [fault] = this.faults;
    if (fault) throw fault;
    return result;
  }

  close(): Promise<void> {
    this.output.endProgress();
    return this.manager.close();
  }
}
