import type { Redis, RedisOptions } from 'ioredis';
import type { MaybePromise } from '../../../contracts';
import { labelOf } from '../../../observe/faults';
import { noLogin } from '../link/redis-fault';
import type { Address } from './target';

export type Credentials = () => MaybePromise<{ username?: string | undefined; password: string }>;

/** This function gives the same address, with a login that is asked for anew by each connection. */
export function withCredentials<A extends Address>(address: A, credentials: Credentials | undefined): A {
  if (!credentials) return address;
  const dial = (options: RedisOptions) => address.dial(options);
  return {
    ...address,
    dial,
    prepare: address.prepare?.bind(address),
    login: () => loginFrom(credentials, address.label),
  };
}

interface Connector {
  connecting: boolean;
  connect(...args: unknown[]): Promise<unknown>;
}

/**
 * This function makes a client of our own ask too. Opening the socket is the one step before the login for which
 * ioredis waits.
 */
export function askBeforeConnecting(client: Redis, credentials: Credentials): void {
  const { connector } = client as unknown as { connector: Connector };
  const connect = connector.connect.bind(connector);
  connector.connect = async (...args) => {
    connector.connecting = true;
    // With the old login it fails as any client would, and tries again.
    const login = await loginFrom(credentials, '').catch(() => ({}));
    if (!connector.connecting) throw new Error('Connection is closed.');
    const { username, password } = Object.assign(client.options, login);
    if (password) client.condition!.auth = username ? [username, password] : password;
    return connect(...args);
  };
}

async function loginFrom(credentials: Credentials, server: string): Promise<RedisOptions> {
  let login;
  try {
    login = await credentials();
  } catch (error) {
    throw noLogin(server, `threw ${labelOf(error)}`);
  }
  const { username, password } = (login as Partial<typeof login> | undefined) ?? {};
  if (typeof password !== 'string' || typeof (username ?? '') !== 'string') {
    throw noLogin(server, 'must return { username, password } as strings, of which username may be left out');
  }
  return { password, ...(username && { username }) };
}
