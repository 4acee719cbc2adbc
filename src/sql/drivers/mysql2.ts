import { errorMonitor, type EventEmitter } from 'node:events';
import { isCallable, offers, read, type Binding } from '../../integrations/transactions/binding';
import { readMySqlCatalog } from '../catalog/mysql';
import type { Reply } from '../commits';
import type { Result } from '../rules/result';
import type { End, Session } from '../session';
import { inCallersContext, ownConnections, ownerOf, type Adapter, type Callback, type Sessions } from './driver';
import { countsOf, outcomeOf, stateOf } from './mysql-replies';

interface Connection extends EventEmitter {
  readonly config: { readonly database?: string; readonly host: string; readonly port: number };
  readonly stream: EventEmitter & { readonly writable: boolean };
  /** Only recent versions of the driver keep the status of the last answer. */
  readonly serverStatus?: number;
  readonly _handshakePacket?: { readonly statusFlags: number };
  addCommand(command: Command): unknown;
  query(options: object, callback: (error: Error | null, rows: unknown[][]) => void): void;
  ping(callback: () => void): { execute: Callback } | undefined;
  end(callback: () => void): void;
}

/** The module is `mysql2` or `mysql2/promise`, whose objects wrap the other's. */
interface Driver {
  createConnection(options: string | object): Connection | Promise<{ connection: Connection }>;
  createPool(options: object): { readonly pool?: object; end(): unknown };
}

/** A command is anything that a connection sends. A query has its values in its text by then. */
interface Command extends EventEmitter {
  onResult?: Callback;
  readonly sql?: string;
  readonly statement?: { readonly query: string };
  readonly parameters?: unknown;
}

export const mysql2: Adapter = {
  dialect: 'mysql',
  readCatalog: readMySqlCatalog,
  accepts: (driver) => offers(driver, 'createConnection', 'createPool', 'setMaxParserCache'),

  async connect(given, options) {
    const driver = given as Driver;
    const made = await driver.createConnection(options);
    const connection = 'connection' in made ? made.connection : made;
    ownConnections.add(connection.on('error', () => {}));
    const prototype = ownerOf(connection, 'addCommand');
    const plain = { rowsAsArray: true, nestTables: false, typeCast: true };
    return {
      address: addressOf(connection),
      prototype,
      query: (sql) =>
        new Promise((resolve, reject) =>
          connection.query({ sql, ...plain }, (error, rows) => (error ? reject(error) : resolve(rows))),
        ),
      hook: (binding, sessions) => hook(driver, prototype, binding, sessions),
      close: () => new Promise((resolve) => connection.end(() => resolve())),
    };
  },
};

const addressOf = ({ config }: Connection) => `${config.host}:${config.port}`;

function hook(driver: Driver, prototype: object, binding: Binding, sessions: Sessions): void {
  // A pool opens no connection until it is asked for one.
  const pool = driver.createPool({});
  binding.hook(ownerOf(pool.pool ?? pool, 'getConnection'), 'getConnection', (proceed, callback, ...rest) =>
    proceed(isCallable(callback) ? inCallersContext(callback) : callback, ...rest),
  );
  void pool.end();
  binding.hook(prototype, 'addCommand', function (this: unknown, proceed, given) {
    const [connection, command] = [this as Connection, given as Command];
    if (ownConnections.has(connection)) return proceed(command);
    const sql = isReset(command) ? 'ROLLBACK' : (command.statement?.query ?? command.sql);
    const session = sessions.get(connection) ?? (sql === undefined ? undefined : follow(connection, sessions));
    if (!session) return proceed(command);
    // A connection that has closed meanwhile has a method of its own, which fails the command.
    const isClosed = () => !connection.stream.writable && Object.hasOwn(connection, 'addCommand');
    const send = () => void (isClosed() ? connection.addCommand(command) : proceed(command));
    if (command.onResult) command.onResult = inCallersContext(command.onResult);
    if (command.constructor.name === 'ChangeUser') session.router.reset();
    if (typeof sql !== 'string') session.inTurn(send);
    else {
      const parameters = Array.isArray(command.parameters) ? command.parameters : [];
      const sent = { sql, parameters, isPrepared: 'parameters' in command };
      const sendFollowed = (end: End) => ((command.onResult ? holdResult : listen)(connection, command, end), send());
      if (command.onResult) session.run(sent, sendFollowed);
      else session.stream(sent, sendFollowed);
    }
    return command;
  });
}

const isReset = (command: Command) => /^(?:ChangeUser|ResetConnection)$/.test(command.constructor.name);

function follow(connection: Connection, sessions: Sessions): Session {
  const status = connection.serverStatus || connection._handshakePacket?.statusFlags;
  return sessions.add(connection, {
    target: () => ({ database: connection.config.database, address: addressOf(connection) }),
    isInTransaction: status !== undefined && stateOf(status) !== 'idle',
    askState: (answer) => askState(connection, answer),
    listen: (close) => connection.stream.once('close', close),
  });
}

/** The answer to a ping has the server's status, which the driver does not hand on. */
function askState(connection: Connection, answer: (state: Reply['state']) => void): void {
  let status: number | undefined;
  const ping = connection.ping(() => answer(status === undefined ? undefined : stateOf(status)));
  if (!ping) return;
  const { execute } = ping;
  ping.execute = (packet, ...rest) => {
    const { buffer, offset } = (packet ?? {}) as { buffer?: Buffer; offset: number };
    if (buffer?.[offset] === 0) status = buffer.readUInt16LE(offset + 3);
    return execute.call(ping, packet, ...rest);
  };
}

function holdResult(connection: Connection, command: Command, end: End): void {
  const callback = command.onResult!;
  let status: number | undefined;
  command.onResult = (error, ...rest) => {
    const reply = replyOf(error, rest[0], rest[1], status);
    end(isReset(command) && !error ? { ...reply, state: 'idle' } : reply, () => callback.call(command, error, ...rest));
  };
  // The command calls back a tick after its end, by when the connection may have the status of the next.
  command.once('end', () => {
    status = connection.serverStatus;
    // If its text cannot be prepared, the command is given another start and never calls back.
    if (Object.hasOwn(command, 'start')) end({ outcome: 'refused', state: undefined }, () => {});
  });
}

/** A command with no callback emits its rows, and its end cannot be held back. */
function listen(connection: Connection, command: Command, end: End): void {
  let [failure, last]: unknown[] = [];
  command.on(errorMonitor, (error: unknown) => (failure = error));
  command.on('result', (result: unknown) => read(result, 'serverStatus') !== undefined && (last = result));
  command.prependOnceListener('end', () =>
    end({ ...replyOf(failure, last, undefined, connection.serverStatus), result: undefined }, () => {}),
  );
}

function replyOf(error: unknown, rows: unknown, fields: unknown, lastStatus: number | undefined): Reply {
  if (error) return { outcome: outcomeOf(error), state: undefined };
  // An answer with no rows has the status itself. Several answers come as a list, with a list of their fields.
  const isSeveral = Array.isArray(fields) && !read(fields[0], 'columnType') && read(fields[0], 'name') === undefined;
  const answers = isSeveral ? (rows as unknown[]).filter((_, at) => !fields[at]) : fields ? [] : [rows];
  const status = lastStatus ?? read(answers.at(-1), 'serverStatus');
  const state = typeof status === 'number' ? stateOf(status) : undefined;
  return { outcome: 'done', state, result: () => (isSeveral ? undefined : resultOf(rows, fields)) };
}

function resultOf(rows: unknown, fields: unknown): Result | undefined {
  if (!Array.isArray(fields)) return rows ? { fields: [], rows: [], ...countsOf(rows) } : undefined;
  return { fields: (fields as { name: string }[]).map(({ name }) => name), rows: rows as unknown[] };
}
