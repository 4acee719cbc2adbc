import type { EventEmitter } from 'node:events';
import { isCallable, offers, read, type Binding } from '../../integrations/transactions/binding';
import { readPostgresCatalog } from '../catalog/postgres';
import type { Reply } from '../commits';
import type { Result } from '../rules/result';
import type { End, Session } from '../session';
import { inCallersContext, ownConnections, ownerOf, type Adapter, type Callback, type Sessions } from './driver';

interface Client extends EventEmitter {
  readonly database?: string;
  readonly host: string;
  readonly port: number;
  readonly connection: EventEmitter & { readonly parsedStatements?: Record<string, string> };
  readonly _Promise?: PromiseConstructor;
  getTransactionStatus?(): string | null;
  connect(): Promise<unknown>;
  query(config: object): Promise<{ rows: unknown[][] } | { rows: unknown[][] }[]>;
  end(): Promise<void>;
}

interface Driver {
  readonly Client: new (options: string | object) => Client;
  readonly Pool: { readonly prototype: object };
}

/** A query is given as such an object. One with `submit` is a cursor, a stream or a `pg.Query`. */
interface Config {
  readonly text?: string;
  readonly name?: string;
  readonly values?: unknown;
  readonly callback?: unknown;
  readonly cursor?: Config;
  readonly submit?: unknown;
}

interface Answer {
  readonly fields: readonly { readonly name: string }[];
  readonly rows: readonly unknown[];
  readonly rowCount: number | null;
}

/** The server tells with each answer whether a transaction is open. */
const states = new WeakMap<Client, 'idle' | 'open'>();

export const pg: Adapter = {
  dialect: 'postgres',
  readCatalog: readPostgresCatalog,
  accepts: (driver) => offers(driver, 'Client', 'Pool', 'Connection', 'DatabaseError'),

  async connect(given, options) {
    const driver = given as Driver;
    const client = new driver.Client(options);
    ownConnections.add(client.on('error', () => {}));
    await client.connect();
    return {
      address: addressOf(client),
      prototype: driver.Client.prototype as object,
      query: async (text) => [await client.query({ text, rowMode: 'array' })].flat().at(-1)!.rows,
      hook: (binding, sessions) => hook(driver, binding, sessions),
      close: () => client.end(),
    };
  },
};

const addressOf = ({ host, port }: Client) => `${host}:${port}`;

function hook({ Client, Pool }: Driver, binding: Binding, sessions: Sessions): void {
  binding.hook(ownerOf(Pool.prototype, 'connect'), 'connect', (proceed, callback, ...rest) =>
    proceed(isCallable(callback) ? inCallersContext(callback) : callback, ...rest),
  );
  binding.hook(Client.prototype, 'query', function (this: unknown, proceed, ...args) {
    const client = this as Client;
    if (!args[0] || ownConnections.has(client)) return proceed(...args);
    const session = sessions.get(client) ?? follow(client, sessions);
    const config: Config = typeof args[0] === 'string' ? { text: args[0] } : args[0];
    return (isCallable(config.submit) ? submit : query)(client, session, config, args, proceed);
  });
  binding.hook(Client.prototype, 'end', function (this: unknown, proceed, ...args) {
    return sessions.get(this as Client)?.afterSending(() => proceed(...args)) ?? proceed(...args);
  });
}

function follow(client: Client, sessions: Sessions): Session {
  return sessions.add(client, {
    target: () => ({ database: client.database, address: addressOf(client) }),
    isInTransaction: (states.get(client) ?? stateOf(client.getTransactionStatus?.() ?? 'I')) === 'open',
    // The server's word follows each error by itself.
    askState: (answer) =>
      client.connection.prependOnceListener('readyForQuery', ({ status }: { status: string }) =>
        answer(stateOf(status)),
      ),
    listen(close) {
      // The listener comes before the driver's own, which calls back.
      client.connection.prependListener('readyForQuery', ({ status }: { status: string }) =>
        states.set(client, stateOf(status)),
      );
      client.once('end', close);
    },
  });
}

const stateOf = (status: string) => (status === 'I' ? 'idle' : 'open');

function query(client: Client, session: Session, config: Config, args: unknown[], proceed: Callback): unknown {
  const [given, second, third] = args;
  const givenValues = second && !isCallable(second) ? second : config.values;
  const callback = third ?? (isCallable(second) ? second : config.callback);
  if (callback && !isCallable(callback)) return proceed(...args);
  // The statement may be sent later, and some versions of the driver write the callback into the given object.
  const values = Array.isArray(givenValues) ? [...(givenValues as unknown[])] : givenValues;
  const own = typeof given === 'string' ? given : copyOf(config);
  const send = (done: Callback) =>
    session.run({ sql: textOf(client, config), parameters: listOf(values) }, (end) => {
      proceed(own, values, (error: unknown, ...rest: unknown[]) =>
        end(replyOf(client, error, rest[0]), () => done(error, ...rest)),
      );
    });
  if (callback) return void send(inCallersContext(callback as Callback));
  const answer = new (client._Promise ?? Promise)((resolve, reject) =>
    send((error, result) => (error ? (reject as Callback)(error) : resolve(result))),
  );
  return answer.catch((error: Error) => {
    // The driver does the same, so that the trace leads to the caller and not to the socket.
    Error.captureStackTrace(error);
    throw error;
  });
}

/** A tagged template gives these by getters of its class. */
function copyOf(config: Config): object {
  const inherited = ['text', 'name', 'rowMode', 'types'].filter((name) => name in config);
  return { ...config, ...Object.fromEntries(inherited.map((name) => [name, read(config, name)])) };
}

/** The driver tells such an object of the statement's end through these two methods. */
function submit(client: Client, session: Session, config: Config, args: unknown[], proceed: Callback): unknown {
  const inner = config.cursor ?? config;
  const send = (end: End) => {
    for (const name of ['handleReadyForQuery', 'handleError']) {
      const method = read(config, name);
      if (!isCallable(method)) continue;
      const bound = inCallersContext(method);
      const value = (...given: unknown[]) =>
        end(replyOf(client, name === 'handleError' && given[0], undefined), () => bound.apply(config, given));
      Object.defineProperty(config, name, { value, writable: true, configurable: true });
    }
    proceed(...args);
  };
  // A cursor that is closed before it has been sent would stay open for ever, so it waits for no announcement.
  session.stream({ sql: textOf(client, inner), parameters: listOf(inner.values) }, send, !offers(inner, 'close'));
  return config;
}

/** A prepared statement may be run by its name alone. What has no text is taken for a statement that does not show it. */
function textOf(client: Client, { text, name = '' }: Config): string {
  return typeof text === 'string' ? text : (client.connection.parsedStatements?.[name] ?? 'EXECUTE');
}

const listOf = (values: unknown): readonly unknown[] => (Array.isArray(values) ? values : []);

function replyOf(client: Client, error: unknown, answer: unknown): Reply {
  // An error comes ahead of the server's word on the transaction.
  if (error) return { outcome: read(error, 'severity') ? 'refused' : 'lost', state: undefined };
  return { outcome: 'done', state: states.get(client), result: () => resultOf(answer as Answer | undefined) };
}

function resultOf(answer: Answer | undefined): Result | undefined {
  if (!answer?.fields) return undefined;
  return { fields: answer.fields.map(({ name }) => name), rows: answer.rows, count: answer.rowCount ?? undefined };
}
