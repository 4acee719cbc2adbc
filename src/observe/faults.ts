import { types } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { CacheManager } from '../contracts';
import { shared } from '../shared';
import { events, type CacheErrorContext } from './events';
import { warn } from './warnings';

/** The handler gets every fault of the cache. If it returns, the call goes on; if it throws, the call fails. */
export type CacheErrorHandler = (error: Error, context: CacheErrorContext) => void;

/** A `CacheFault`'s message is safe to log: it holds no password and no value. Faults of one `kind` warn once. */
export class CacheFault extends Error {
  override readonly name = 'CacheFault';

  constructor(
    readonly kind: string,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

export function toError(thrown: unknown): Error {
  if (types.isNativeError(thrown) || thrown instanceof Error) return thrown;
  return new Error('Something other than an Error was thrown.', { cause: thrown });
}

/** Somebody else's message may quote a password or a value, so only the error's name and code are told. */
export function labelOf(thrown: unknown): string {
  const error: Error & { code?: unknown } = toError(thrown);
  return typeof error.code === 'string' ? `${error.name} ${error.code}` : error.name;
}

const state = shared<{ handler?: CacheErrorHandler | undefined }>('faults', {});

export function setErrorHandler(next: CacheErrorHandler | undefined): void {
  state.handler = next;
}

/** A kind of fault is warned of again once it has not been seen for this long. */
const QUIET_PERIOD = 600_000;

/** This passes one manager's faults to the user's handler, or else warns once for each kind. */
export class Faults {
  private readonly lastSeen = new LRUCache<string, number>({ max: 256 });

  constructor(readonly manager: CacheManager | undefined) {}

  /** If the handler throws, so does this method. */
  report(thrown: unknown, context: CacheErrorContext): void {
    const error = toError(thrown);
    if (events.error.hasSubscribers) events.error.publish({ ...context, manager: this.manager, error });
    const { handler } = state;
    if (!handler) return this.warn(error, context);
    const returned: unknown = handler(error, context);
    // An async handler that rejects must not end the process.
    if (returned !== undefined) Promise.resolve(returned).catch(() => {});
  }

  /** This reports a fault that no call is waiting on. */
  reportInBackground(thrown: unknown, context: CacheErrorContext): void {
    try {
      this.report(thrown, context);
    } catch {
      // A handler throws to fail the call, and here there is no call.
    }
  }

  private warn(error: Error, { operation, cacheName }: CacheErrorContext): void {
    // A fault is known by its name, as it may come from another copy of hotspring.
    const fault = error.name === 'CacheFault' ? (error as CacheFault) : undefined;
    const message =
      fault?.message ??
      `${operation} failed in cache ${JSON.stringify(cacheName)} with ${labelOf(error)}. Set an errorHandler to see more.`;
    const kind = fault?.kind ?? `${operation} ${labelOf(error)}`;
    const now = Date.now();
    if (now - (this.lastSeen.get(kind) ?? -Infinity) > QUIET_PERIOD) warn('fault', message);
    this.lastSeen.set(kind, now);
  }
}
