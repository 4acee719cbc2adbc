import { enableCaching, MemoryCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import mariadb from 'mariadb';
import mysql2 from 'mysql2/promise';
import pg from 'pg';
import { describeMariaDb, startMariaDb } from '../support/mariadb';
import { describePostgres, startPostgres } from '../support/postgres';

// The tests write their parameters as $1, $2 and so on, in that order.
const withMarks = (sql: string) => sql.replace(/\$\d+/g, '?');

/** Each driver opens a pool, on which `query` runs a statement and `connect` takes a connection. */
const DRIVERS = {
  pg: {
    driver: pg,
    open(url, size) {
      const pool = new pg.Pool({ connectionString: url, max: size }).on('error', () => {});
      const on = (target) => async (sql, values?) => [await target.query(sql, values)].flat().at(-1).rows;
      return { pool, on, connect: () => pool.connect() };
    },
  },
  mysql2: {
    driver: mysql2,
    open(url, size) {
      const pool = mysql2.createPool({ uri: url, connectionLimit: size, multipleStatements: true });
      const on = (target) => async (sql, values?) =>
        (await target[values ? 'execute' : 'query'](withMarks(sql), values))[0];
      return { pool, on, connect: () => pool.getConnection() };
    },
  },
  mariadb: {
    driver: mariadb,
    open(url, size) {
      const pool = mariadb.createPool(`${url}?connectionLimit=${size}&multipleStatements=true&bigIntAsNumber=true`);
      const on = (target) => async (sql, values?) => {
        const answer = await target[values ? 'execute' : 'query'](withMarks(sql), values);
        return Array.isArray(answer) ? answer.map((row) => ({ ...row })) : answer;
      };
      return { pool, on, connect: () => pool.getConnection() };
    },
  },
};

export type DriverName = keyof typeof DRIVERS;
export const ALL_DRIVERS = Object.keys(DRIVERS) as DriverName[];

export const BLOG = `
  CREATE TABLE users (id integer PRIMARY KEY, email varchar(40) UNIQUE, name varchar(40), age integer);
  CREATE TABLE posts (id integer PRIMARY KEY, author_id integer, title varchar(40), score integer DEFAULT 0,
    FOREIGN KEY (author_id) REFERENCES users (id) ON DELETE CASCADE);
  CREATE TABLE likes (user_id integer, post_id integer, PRIMARY KEY (user_id, post_id));
  INSERT INTO users VALUES (1, 'ada@x', 'Ada', 36), (2, 'grace@x', 'Grace', 85), (3, 'alan@x', 'Alan', 41);
  INSERT INTO posts VALUES (10, 1, 'Engines', 1), (11, 1, 'Notes', 2), (12, 2, 'Compilers', 3);
  INSERT INTO likes VALUES (1, 12), (2, 10)`;

const TRACKING = { defaults: { ttl: '10m', trackQueries: true }, caches: { plain: { trackQueries: false } } } as const;

/** A rig is a new database that is watched for a new manager. A warning that no test takes fails the test. */
export class Rig {
  url;
  manager;
  watch;
  pool;
  query;
  private driverPool;
  private readonly undo = [];
  private readonly given = [];
  private static databases = 0;

  constructor(
    readonly name: DriverName,
    private readonly server,
  ) {}

  get driver() {
    return DRIVERS[this.name].driver;
  }

  async createDatabase() {
    const name = `db${++Rig.databases}`;
    await this.server().admin.query(`CREATE DATABASE ${name}`);
    const url = `${this.server().url.replace(/\/postgres$/, '')}/${name}`;
    return this.name === 'mariadb' ? url.replace('mysql:', 'mariadb:') : url;
  }

  openPool(url, size = 2) {
    const opened = DRIVERS[this.name].open(url, size);
    this.undo.push(() => opened.pool.end());
    return { ...opened, query: opened.on(opened.pool) };
  }

  async start({ schema = BLOG, manager = undefined, clients = undefined } = {}) {
    const warn = jest.spyOn(console, 'warn').mockImplementation((message) => void this.given.push(message));
    this.undo.push(() => warn.mockRestore());
    this.url = await this.createDatabase();
    this.driverPool = this.openPool(this.url);
    ({ pool: this.pool, query: this.query } = this.driverPool);
    await this.query(schema);
    this.manager = manager ?? new MemoryCacheManager(TRACKING);
    const caching = enableCaching({ cacheManager: this.manager });
    this.undo.push(() => caching.close());
    this.watch = await this.watchToo({ clients });
  }

  async watchToo(options) {
    const watch = await watchDatabase({ driver: this.driver, connection: this.url, ...options });
    this.undo.push(() => watch.close());
    return watch;
  }

  /** The connection is given back when the test ends. */
  async connect() {
    const connection = await this.driverPool.connect();
    this.undo.push(() => connection.release());
    return Object.assign(this.driverPool.on(connection), { connection });
  }

  /** The result reads through the cache, and counts the times that it ran. */
  cached(load, cache = 'tracked', key = `${Math.random()}`) {
    const read = (...args) => this.manager.getCache(cache).getOrLoad(key, () => (read.runs++, load(...args)));
    read.runs = 0;
    return read;
  }

  /** The result says what a write does to a read that has been stored. It fails if the cache differs from the database. */
  async effectOf(write, sql, values?) {
    const read = this.cached(() => this.query(sql, values));
    await read();
    await read();
    if (read.runs > 1) return 'not stored';
    await (typeof write === 'string' ? this.query(write) : write());
    expect(await read()).toEqual(await this.query(sql, values));
    return read.runs > 1 ? 'evicted' : 'kept';
  }

  /** This takes the warnings so far. */
  warnings(): string[] {
    return this.given.splice(0);
  }

  codes(): string[] {
    return this.warnings().map((line) => /\[([\w-]+)\]$/.exec(line)?.[1] ?? line);
  }

  async stop() {
    for (const step of this.undo.splice(0).reverse()) await step();
    expect(this.warnings()).toEqual([]);
  }
}

export function describeDrivers(names: DriverName[], suite: (rig: Rig) => void) {
  const kinds = [
    ['PostgreSQL', describePostgres, startPostgres, names.filter((name) => name === 'pg')],
    ['MariaDB', describeMariaDb, startMariaDb, names.filter((name) => name !== 'pg')],
  ] as const;
  for (const [title, describeServer, start, drivers] of kinds) {
    if (drivers.length === 0) continue;
    describeServer(`on ${title}`, () => {
      let server;
      beforeAll(async () => void (server = await start()), 120_000);
      afterAll(() => server.stop());
      describe.each(drivers)('through %s', (name) => {
        const rig = new Rig(name, () => server);
        afterEach(() => rig.stop());
        suite(rig);
      });
    });
  }
}
