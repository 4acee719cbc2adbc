import type { Command } from './connection';
import type { Traits } from './greeting';
import type { RedisFault } from './redis-fault';
import type { Server } from './server';

export interface LinkHealth {
  readonly status: 'up' | 'connecting' | 'degraded' | 'down';
  readonly fault?: RedisFault | undefined;
}

/** A link is the way to Redis, be it one server or a Cluster. Every failure is a `RedisFault`. */
export interface Link {
  /** These three properties change as the link learns about its servers. */
  readonly spread: Traits['spread'];
  /** If this is true, a command takes one key only, and two commands may run in either order. */
  readonly sharded: boolean;
  /** If this is true, `MGET` takes any keys all the same. */
  readonly readsAcross: boolean;
  /** This method sends to the server that has `key`. */
  send(key: string, command: Command): Promise<unknown>;
  serverOf(key: string): Server | undefined;
  /** This method finds every master as of now. */
  masters(): Promise<readonly Server[]>;
  /** This method gives the servers that are in use. */
  servers(): readonly Server[];
  health(): LinkHealth;
  close(): void;
}
