import { errorMonitor, type EventEmitter } from 'node:events';
import { isCallable, offers, read, type Binding } from '../../integrations/transactions/binding';
import { readMySqlCatalog } from '../catalog/mysql';
import type { Reply } from '../commits';
import type { Result } from '../rules/result';
import type { End, Session } from '../session';
import {
  inCallersContext,
  mySqlCounts,
  mySqlOutcome,
  mySqlState,
  ownConnections,
  ownerOf,
  type Adapter,
  type Callback,
  type Sessions,
} from './driver';

interface Connection extends EventEmitter {
  readonly config: { readonly database?: string; readonly host: string; readonly port: number };
  readonly stream: EventEmitter;
  readonly _handshakePacket?: { readonly statusFlags: number };
  addCommand(command: Command): unknown;
  query(options: object, callback: (error: Error | null, rows: unknown[][]) => void): void;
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
    const isReset = /^(?:ChangeUser|ResetConnection)$/.test(command.constructor.name);
    const sql = isReset ? 'ROLLBACK' : (command.statement?.query ?? command.sql);
    const session = sessions.get(connection) ?? (sql === undefined ? undefined : follow(connection, sessions));
    if (!session) return proceed(command);
    // A connection that has closed meanwhile has a method of its own, which fails the command.
    const send = () =>
      void (Object.hasOwn(connection, 'addCommand') ? connection.addCommand(command) : proceed(command));
    if (command.onResult) command.onResult = inCallersContext(command.onResult);
    if (isReset) session.router.reset();
    if (typeof sql !== 'string') session.inTurn(send);
    else {
      const parameters = Array.isArray(command.parameters) ? command.parameters : [];
      const sendFollowed = (end: End) => ((command.onResult ? holdResult : listen)(command, end, isReset), send());
      if (command.onResult) session.run(sql, parameters, sendFollowed);
      else session.stream(sql, parameters, sendFollowed);
    }
    return command;
  });
}

function follow(connection: Connection, sessions: Sessions): Session {
  const status = connection._handshakePacket?.statusFlags;
  return sessions.add(connection, {
    target: () => ({ database: connection.config.database, address: addressOf(connection) }),
    isInTransaction: status !== undefined && mySqlState(status) !== 'idle',
    listen: (close) => connection.stream.once('close', close),
  });
}

function holdResult(command: Command, end: End, isReset: boolean): void {
  const callback = command.onResult!;
  command.onResult = (error, ...rest) => {
    const reply = isReset && !error ? ({ outcome: 'done', state: 'idle' } as const) : replyOf(error, rest[0], rest[1]);
    end(reply, () => callback.call(command, error, ...rest));
  };
  // If its text cannot be prepared, the command is given another start and never calls back.
  if (!('parameters' in command)) return;
  command.once('end', () => Object.hasOwn(command, 'start') && end({ outcome: 'refused', state: undefined }, () => {}));
}

/** A command with no callback emits its rows, and its end cannot be held back. */
function listen(command: Command, end: End): void {
  let [failure, last]: unknown[] = [];
  command.on(errorMonitor, (error: unknown) => (failure = error));
  command.on('result', (result: unknown) => read(result, 'serverStatus') !== undefined && (last = result));
  command.prependOnceListener('end', () => end({ ...replyOf(failure, last, undefined), result: undefined }, () => {}));
}

function replyOf(error: unknown, rows: unknown, fields: unknown): Reply {
  if (error) return { outcome: mySqlOutcome(error), state: undefined };
  // Only an answer with no rows tells of the transaction. Several answers come as a list, with a list of their fields.
  const isSeveral = Array.isArray(fields) && !read(fields[0], 'columnType') && read(fields[0], 'name') === undefined;
  const answers = isSeveral ? (rows as unknown[]).filter((_, at) => !fields[at]) : fields ? [] : [rows];
  const status = read(answers.at(-1), 'serverStatus');
  const state = typeof status === 'number' ? mySqlState(status) : undefined;
  return { outcome: 'done', state, result: () => (isSeveral ? undefined : resultOf(rows, fields)) };
}

function resultOf(rows: unknown, fields: unknown): Result | undefined {
  if (!Array.isArray(fields)) return rows ? { fields: [], rows: [], ...mySqlCounts(rows) } : undefined;
  return { fields: (fields as { name: string }[]).map(({ name }) => name), rows: rows as unknown[] };
}
