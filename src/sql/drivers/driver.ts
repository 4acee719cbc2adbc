import { AsyncResource } from 'node:async_hooks';
import type { Binding } from '../../integrations/transactions/binding';
import type { Catalog } from '../catalog/catalog';
import type { Query } from '../catalog/description';
import type { Dialect } from '../parse/tokens';
import { Router, type Target } from '../router';
import { Session, type AskState } from '../session';
import type { Watch } from '../watch';

/** A driver's own connection, by which the catalog is read. */
export interface Connection {
  readonly address: string;
  readonly query: Query;
  /** All connections of this copy of the driver get their methods from this object. */
  readonly prototype: object;
  /** This hooks all connections and pools of this copy of the driver. */
  hook(binding: Binding, sessions: Sessions): void;
  close(): Promise<void>;
}

/** An adapter knows one driver by its shape, and loads no library. */
export interface Adapter {
  readonly dialect: Dialect;
  accepts(driver: object): boolean;
  connect(driver: object, options: string | object): Promise<Connection>;
  readCatalog(query: Query): Promise<Catalog>;
}

export type Callback = (...args: unknown[]) => unknown;

/** The statements of these connections are hotspring's own, and are not followed. */
export const ownConnections = new WeakSet<object>();

/** A connection may outlive a watch, and so have one session after another. */
const latestSessions = new WeakMap<object, Session>();

/** A driver tells this of a connection that is to be followed. */
interface Followed {
  readonly target: () => Target;
  readonly isInTransaction: boolean;
  readonly askState: AskState;
  /** This is called once in the life of a connection. It is to call `close` when that has closed. */
  listen(close: () => void): void;
}

/** One copy of a driver has these sessions, and these watches. */
export class Sessions {
  readonly watches: Watch[] = [];
  private readonly all = new WeakMap<object, Session>();
  private readonly busy = new Set<Session>();

  constructor(private readonly dialect: Dialect) {}

  get(connection: object): Session | undefined {
    return this.all.get(connection);
  }

  add(connection: object, followed: Followed): Session {
    const router = new Router(this.dialect, this.watches, followed.target);
    const session = new Session(router, this.busy, followed.isInTransaction, followed.askState);
    if (!latestSessions.has(connection)) followed.listen(() => void latestSessions.get(connection)!.close());
    latestSessions.set(connection, session);
    this.all.set(connection, session);
    return session;
  }

  close(): Promise<unknown> {
    return Promise.all([...this.busy].map((session) => session.close()));
  }
}

/**
 * A driver calls back in the async context of its socket, or of whoever freed a connection. A statement that is sent
 * from there would count for another caller's load.
 */
export function inCallersContext(callback: Callback): Callback {
  const context = new AsyncResource('hotspring');
  return function (this: unknown, ...args) {
    return context.runInAsyncScope(callback, this, ...args);
  };
}

/** The result is the object in the prototype chain that has this method as its own. */
export function ownerOf(object: object, method: string): object {
  const parent = Object.getPrototypeOf(object) as object | null;
  return parent && method in parent ? ownerOf(parent, method) : object;
}
