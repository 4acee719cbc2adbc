import { AsyncResource } from 'node:async_hooks';
import type { EventEmitter } from 'node:events';
import { isCallable, offers, read, type Binding, type Hook } from '../../integrations/transactions/binding';
import { readMySqlCatalog } from '../catalog/mysql';
import type { Reply } from '../commits';
import type { Sent } from '../router';
import type { Result } from '../rules/result';
import type { Session } from '../session';
import { inCallersContext, ownConnections, ownerOf, type Adapter, type Callback, type Sessions } from './driver';
import { countsOf, outcomeOf, stateOf } from './mysql-replies';

/** A connection and its public wrapper share this object. */
interface Info {
  readonly status: number;
  readonly database?: string | null;
}

/** The driver's inner connection runs the commands of both the wrapper and the pool. */
interface Inner {
  readonly info: Info;
  readonly opts: { readonly database?: string | null; readonly host: string; readonly port: number };
  readonly socket?: EventEmitter;
  ping(command: object, resolve: () => void, reject: () => void): void;
}

interface Prepared {
  readonly conn: Inner;
  readonly query: string;
  close(): void;
}

interface Wrapper {
  readonly info: Info;
  on(event: string, listener: () => void): void;
  query(options: object): Promise<unknown[][]>;
  prepare(sql: string): Promise<Prepared>;
  end(): Promise<void>;
}

interface Driver {
  createConnection(options: string | object): Promise<Wrapper>;
  createPool(options: string | object): { end(): Promise<void> };
}

interface Command {
  readonly sql?: unknown;
  readonly values?: unknown;
  readonly opts?: object;
}

/** Each of these methods of the inner connection takes a command first, and `resolve` and `reject` last. */
const METHODS = [
  'query',
  'changeTransaction',
  'prepareExecute',
  'executePromise',
  'batch',
  'reset',
  'changeUser',
  'importFile',
];
const PREPARING = ['prepareExecute', 'executePromise', 'batch'];
const STANDS_FOR = new Map([
  ['reset', 'ROLLBACK'],
  ['changeUser', 'ROLLBACK'],
  ['importFile', 'LOAD'],
]);

/** The pool runs a statement in whichever async context frees a connection, so the caller's goes with its options. */
const contexts = new WeakMap<object, AsyncResource>();
/** One method hands these commands on to another. */
const followed = new WeakSet<Command>();

export const mariadb: Adapter = {
  dialect: 'mysql',
  readCatalog: readMySqlCatalog,
  // The module `mariadb/callback` has the same functions, but its `importFile` takes a callback too.
  accepts: (driver) =>
    offers(driver, 'createConnection', 'createPool', 'SqlError', 'importFile') &&
    (read(driver, 'importFile') as Callback).length === 1,

  async connect(given, connection) {
    const driver = given as Driver;
    // Prisma's URLs have MySQL's scheme, which this driver refuses.
    const options = typeof connection === 'string' ? connection.replace(/^mysql:/i, 'mariadb:') : connection;
    const wrapper = await driver.createConnection(options);
    ownConnections.add(wrapper.info);
    wrapper.on('error', () => {});
    const prepared = await wrapper.prepare('SELECT 1');
    prepared.close();
    const plain = { rowsAsArray: true, metaAsArray: false, nestTables: false, typeCast: undefined };
    return {
      address: addressOf(prepared.conn.opts),
      prototype: ownerOf(prepared.conn, 'query'),
      query: (sql) => wrapper.query({ sql, ...plain }),
      hook(binding, sessions) {
        const pool = driver.createPool(options);
        pool.end().catch(() => {});
        hookPool(pool, binding);
        hookStatements(prepared.conn, binding, sessions);
        hookStreams(wrapper, prepared, binding, sessions);
      },
      close: () => wrapper.end(),
    };
  },
};

const addressOf = ({ host, port }: Inner['opts']) => `${host}:${port}`;

function hookPool(pool: object, binding: Binding): void {
  const withContext: Hook = (proceed, sql, ...rest) => {
    if (!sql) return proceed(sql, ...rest);
    const options =
      typeof sql === 'object'
        ? (Object.assign(Object.create(Object.getPrototypeOf(sql) as object), sql) as object)
        : { sql };
    contexts.set(options, new AsyncResource('hotspring'));
    return proceed(options, ...rest);
  };
  for (const name of ['query', 'execute', 'batch']) binding.hook(ownerOf(pool, name), name, withContext);
}

function hookStatements(sample: Inner, binding: Binding, sessions: Sessions): void {
  for (const name of METHODS) {
    binding.hook(ownerOf(sample, name), name, function (this: unknown, proceed, ...args) {
      const [connection, command] = [this as Inner, args[0] as Command];
      const sql = STANDS_FOR.get(name) ?? command.sql;
      if (typeof sql !== 'string' || followed.has(command) || ownConnections.has(connection.info))
        return proceed(...args);
      followed.add(command);
      const session = follow(connection, sessions);
      if (name === 'changeUser') session.router.reset();
      const [resolve, reject] = (args.slice(-2) as Callback[]).map(inCallersContext);
      const parameters = name === 'batch' ? [] : listOf(command.values);
      const run = () =>
        session.run({ sql, parameters, isPrepared: PREPARING.includes(name) }, (end) => {
          const onAnswer = (answer: unknown) =>
            end(doneReply(connection.info, name === 'batch' ? undefined : answer), () => resolve!(answer));
          const onError = (error: unknown) =>
            end({ outcome: outcomeOf(error), state: undefined }, () => reject!(error));
          proceed(...args.slice(0, -2), onAnswer, onError);
        });
      const context = command.opts && contexts.get(command.opts);
      return context ? context.runInAsyncScope(run) : run();
    });
  }
  binding.hook(ownerOf(sample, 'end'), 'end', function (this: unknown, proceed, ...args) {
    const session = sessions.get((this as Inner).info);
    return session ? session.inTurn(() => proceed(...args)) : proceed(...args);
  });
}

/** A stream is needed at once, so it neither waits for an announcement nor holds back its end. */
function hookStreams(wrapper: Wrapper, prepared: Prepared, binding: Binding, sessions: Sessions): void {
  const stream = (info: Info, sent: Sent, start: () => unknown) => {
    const rows = start() as EventEmitter;
    follow({ info }, sessions).stream(
      sent,
      (end) => {
        for (const event of ['end', 'close'])
          rows.prependOnceListener(event, () => end(doneReply(info, undefined), () => {}));
      },
      false,
    );
    return rows;
  };
  binding.hook(ownerOf(wrapper, 'queryStream'), 'queryStream', function (this: unknown, proceed, sql, values) {
    const sent = { sql: String(read(sql, 'sql') ?? sql), parameters: listOf(read(sql, 'values') ?? values) };
    return stream((this as Wrapper).info, sent, () => proceed(sql, values));
  });
  binding.hook(ownerOf(prepared, 'executeStream'), 'executeStream', function (this: unknown, proceed, ...args) {
    const { conn, query } = this as Prepared;
    return stream(conn.info, { sql: query, parameters: listOf(args[0]), isPrepared: true }, () => proceed(...args));
  });
}

/** A wrapper shows its connection's `info` alone. */
function follow(connection: Pick<Inner, 'info'> & Partial<Inner>, sessions: Sessions): Session {
  const { info, opts, socket } = connection;
  return (
    sessions.get(info) ??
    sessions.add(info, {
      target: () => ({ database: info.database ?? opts?.database ?? undefined, address: opts ? addressOf(opts) : '' }),
      isInTransaction: stateOf(info.status) !== 'idle',
      askState: (answer) =>
        connection.ping?.(
          {},
          () => answer(stateOf(info.status)),
          () => {},
        ),
      listen: (close) => socket?.once('close', close),
    })
  );
}

const listOf = (values: unknown): readonly unknown[] =>
  Array.isArray(values) ? values : values === undefined ? [] : [values];

function doneReply({ status }: Info, answer: unknown): Reply {
  return { outcome: 'done', state: stateOf(status), result: () => (answer ? resultOf(answer) : undefined) };
}

function resultOf(answer: unknown): Result | undefined {
  if (!Array.isArray(answer)) return { fields: [], rows: [], ...countsOf(answer) };
  const meta = read(answer, 'meta') as { name(): string }[] | undefined;
  if (!Array.isArray(meta) || !isCallable(read(meta[0], 'name'))) return undefined;
  return { fields: meta.map((column) => column.name()), rows: answer };
}
