import { Redis, type ClusterOptions, type NatMap, type RedisOptions } from 'ioredis';
import { describe, hasMethods, isRecord, mistake, withoutLogin, type Check } from '../../../config/options';
import { checkClientOptions, isHost } from './client-options';
import { optionsFromUrl } from './url';

/** A client is a `Redis` or `Cluster` of ioredis 5 or 6. */
export interface RedisClient<Client = unknown> {
  readonly status: string;
  readonly options: object;
  duplicate(): Client;
}

export interface ClusterClient {
  readonly isCluster: true;
  readonly options: ClusterOptions;
  readonly startupNodes: readonly (string | number | RedisOptions)[];
  nodes(): Redis[];
}

/**
 * A target says where Redis is and how to log in. The cache's own commands go over connections made like this client's.
 */
export interface Target {
  readonly client: Redis | ClusterClient;
  /** If this is true, we made the client, and so must close it. */
  readonly owned: boolean;
}

/** An address says how to make a connection to one server. */
export interface Address {
  /** The label is for people, and never holds a password. */
  readonly label: string;
  dial(options: RedisOptions): Redis;
  /** This gives the options that have to be found out for each connection. It rejects with a `RedisFault`. */
  readonly prepare?: (() => Promise<RedisOptions>) | undefined;
  /** This comes before `prepare`, as the place may change while a token is being fetched. It rejects likewise. */
  login?(): Promise<RedisOptions>;
}

export const target: Check<Target> = (value, place) => {
  if (hasMethods(value, 'duplicate', 'defineCommand')) return { client: value as Redis, owned: false };
  const client = new Redis({ ...optionsOf(value, place), lazyConnect: true });
  // The manager reports outages, so ioredis need not print them as well.
  return { client: client.on('error', () => {}), owned: true };
};

function optionsOf(value: unknown, place: string): RedisOptions {
  if (typeof value === 'string' || value instanceof URL) return optionsFromUrl(String(value).trim(), place);
  if (isRecord(value) && !hasMethods(value, 'connect')) return checkClientOptions(value, place);
  throw mistake(place, `must be a URL, ioredis options, or an ioredis Redis or Cluster, not ${describe(value)}.`);
}

export function isCluster(client: Target['client']): client is ClusterClient {
  return client.isCluster === true;
}

export function addressOf(client: Redis): Address {
  const { path, host, port } = client.options;
  return { label: path ? withoutLogin(path) : hostLabel(host, port), dial: (options) => client.duplicate(options) };
}

/** This function says where to reach a server that others know under this address. */
export function translated(natMap: NatMap | undefined, host: string, port: number): { host: string; port: number } {
  const name = `${host}:${port}`;
  return (typeof natMap === 'function' ? natMap(name) : natMap?.[name]) ?? { host, port };
}

/** ioredis keeps its own prefix from scripts' arguments, patterns and channels, so we apply it ourselves. */
export function keyPrefixOf(client: Target['client']): string {
  return String(client.options.keyPrefix ?? '');
}

/** A client of the user's own may have been given a whole URL as its host. */
export function hostLabel(host: unknown, port: unknown): string {
  return `${isHost(host) ? host : 'an invalid host'}:${Number(port)}`;
}
