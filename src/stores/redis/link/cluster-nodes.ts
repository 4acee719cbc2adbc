import { isIP } from 'node:net';
import { Redis, type RedisOptions } from 'ioredis';
import { addressOf, hostLabel, translated, type Address, type ClusterClient } from '../target/target';
import { optionsFromUrl } from '../target/url';

export interface NodeAddress extends Address {
  readonly host: string;
}

export interface Nodes {
  /** These addresses can be asked which nodes there are. */
  seeds(): NodeAddress[];
  /** This gives the address of a node as the Cluster itself names it. */
  announced(host: string, port: number): NodeAddress;
}

/**
 * This function gives the nodes of the Cluster that a plain client points into, with that client's login, TLS and
 * `natMap`.
 */
export function nodesBehind(client: Redis): Nodes {
  const { host: given = 'localhost', tls, natMap } = client.options;
  const at = ({ host, port }: { host: string; port: number }): NodeAddress => {
    // Nodes often announce addresses, while their certificate is for the name in the URL.
    const named =
      typeof tls === 'object' && tls && isIP(host) && !isIP(given) ? { tls: { servername: given, ...tls } } : {};
    return {
      host,
      label: hostLabel(host, port),
      dial: (options) => client.duplicate({ host, port, path: undefined, ...named, ...options }),
    };
  };
  return {
    seeds: () => [{ ...addressOf(client), host: given }],
    announced: (host, port) => at(translated(natMap, host, port)),
  };
}

/** This class makes addresses for a Cluster's nodes, with the user's client's credentials, TLS and `natMap`. */
export class ClusterNodes implements Nodes {
  // The field is private to the language, so that no inspection of a manager or a cache finds the passwords in them.
  readonly #client: ClusterClient;
  readonly #given: RedisOptions[];

  constructor(client: ClusterClient) {
    this.#client = client;
    this.#given = client.startupNodes.map((node) => (typeof node === 'object' ? node : seedOf(String(node))));
  }

  /** The seeds are the nodes that the client was given, and those it has found since. */
  seeds(): NodeAddress[] {
    const found = this.#client.nodes().map(({ options: { host, port } }) => ({ host, port }));
    return [...found, ...this.#given].map((node) => this.address(node));
  }

  announced(host: string, port: number): NodeAddress {
    const node = translated(this.#client.options.natMap, host, port);
    return this.address(this.#given.find((seed) => seed.host === node.host && seed.port === node.port) ?? node);
  }

  private address(node: RedisOptions): NodeAddress {
    const { host = '127.0.0.1', port = 6379 } = node;
    return {
      host,
      label: hostLabel(host, port),
      dial: (options) => new Redis({ ...this.#client.options.redisOptions, ...node, host, port, db: 0, ...options }),
    };
  }
}

function seedOf(text: string): RedisOptions {
  const url = /^\d+$|\/\//.test(text) ? text : `//${text}`;
  const {
    host = 'localhost',
    port = 6379,
    username,
    password,
    tls,
  } = optionsFromUrl(url, 'RedisCacheManager redis has a Cluster node that');
  return {
    host,
    port: Number(port),
    ...(username && { username }),
    ...(password && { password }),
    ...(tls && { tls }),
  };
}
