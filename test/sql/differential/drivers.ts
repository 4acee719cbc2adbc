import mariadb from 'mariadb';
import mysql from 'mysql2';
import pg from 'pg';
import type { MariaDb } from '../../support/mariadb';
import type { Postgres } from '../../support/postgres';
import type { Dialect } from './column-types';
import type { Statement } from './draft';

export interface Connection {
  /** `count` is the number of rows that the statement wrote or gave. */
  run(statement: Statement): Promise<{ rows: unknown[]; count: number }>;
  end(): Promise<void>;
}

export interface Driver {
  dialect: Dialect;
  module: object;
  interpolates: boolean;
  /** Makes the database anew, with no tables, and gives its URL. */
  reset(): Promise<string>;
  connect(role: 'writer' | 'reader', readsOther?: boolean): Promise<Connection>;
}

export async function preparePostgres({ url }: Postgres): Promise<void> {
  const template = new pg.Client(url.replace(/postgres$/, 'template1'));
  await template.connect();
  await template.query(`
    CREATE ROLE reader LOGIN IN ROLE pg_read_all_data;
    CREATE SCHEMA other;
    CREATE EXTENSION citext;
    CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`);
  // The planner overrates tables that it has no statistics of, and would compile the larger reads.
  await template.query('ALTER ROLE ALL SET jit = off');
  await template.end();
}

export function pgDriver(server: Postgres): Driver {
  const url = server.url.replace(/postgres$/, 'main');
  return {
    dialect: 'postgres',
    module: pg,
    interpolates: false,
    async reset() {
      await server.admin.query('DROP DATABASE IF EXISTS main WITH (FORCE)');
      await server.admin.query('CREATE DATABASE main');
      return url;
    },
    async connect(role, readsOther) {
      const connectionString = role === 'reader' ? url.replace('postgres@', 'reader@') : url;
      const client = new pg.Client({
        connectionString,
        options: readsOther ? '-c search_path=other,public' : undefined,
      });
      await client.connect();
      return {
        async run({ sql, values, rowsAsArrays }) {
          const result = await (rowsAsArrays
            ? client.query({ text: sql, values, rowMode: 'array' })
            : client.query(sql, values));
          return { rows: result.rows, count: result.rowCount ?? 1 };
        },
        end: () => client.end(),
      };
    },
  };
}

function onMariaDb(server: MariaDb) {
  const { hostname: host, port } = new URL(server.url);
  const create = (name: string) => `CREATE DATABASE ${name} CHARACTER SET utf8mb4`;
  return {
    options: { host, port: Number(port), user: 'root', database: 'main', multipleStatements: true },
    dialect: 'mariadb' as const,
    async reset() {
      await server.admin.query(
        `DROP DATABASE IF EXISTS other; DROP DATABASE IF EXISTS main; ${create('main')}; ${create('other')}`,
      );
      return `${server.url}/main`;
    },
  };
}

function outcome(result: unknown) {
  if (Array.isArray(result)) return { rows: result, count: result.length };
  return { rows: [], count: (result as { affectedRows: number }).affectedRows };
}

/** The server cannot prepare every statement that steers a transaction or defines a routine. */
const canPrepare = (sql: string) => /^(SELECT|WITH|INSERT|REPLACE|UPDATE|DELETE)/.test(sql);

export function mysql2Driver(server: MariaDb, method: 'query' | 'execute'): Driver {
  const { options, ...common } = onMariaDb(server);
  return {
    ...common,
    module: mysql,
    interpolates: method === 'query',
    async connect() {
      const connection = mysql.createConnection(options).promise();
      return {
        async run({ sql, values, rowsAsArrays }) {
          const send = connection[canPrepare(sql) ? method : 'query'].bind(connection) as typeof connection.query;
          const [result] = await (rowsAsArrays ? send({ sql, rowsAsArray: true }, values) : send(sql, values));
          return outcome(result);
        },
        end: () => connection.end(),
      };
    },
  };
}

export function mariadbDriver(server: MariaDb, method: 'query' | 'execute'): Driver {
  const { options, ...common } = onMariaDb(server);
  return {
    ...common,
    module: mariadb,
    interpolates: method === 'query',
    async connect() {
      const connection = await mariadb.createConnection({ ...options, checkDuplicate: false });
      return {
        async run({ sql, values, rowsAsArrays }) {
          return outcome(
            await connection[canPrepare(sql) ? method : 'query'](
              rowsAsArrays ? { sql, rowsAsArray: true } : sql,
              values,
            ),
          );
        },
        end: () => connection.end(),
      };
    },
  };
}
