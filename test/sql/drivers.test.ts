import { once } from 'node:events';
import { enableCaching, MemoryCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import callbacks from 'mariadb/callback';
import mysql2 from 'mysql2';
import pg from 'pg';
import { eventually } from '../support';
import { ALL_DRIVERS, describeDrivers } from './rig';

const NAME = 'SELECT name FROM users WHERE id = 1';
const RENAME = "UPDATE users SET name = concat(name, 'x') WHERE id = 1";

describe('watchDatabase', () => {
  const cacheManager = new MemoryCacheManager();
  // Every call is refused before it connects.
  const connection = 'postgres://user:secret@127.0.0.1:1/none';

  it.each([
    [{ driver: new pg.Pool(), connection, cacheManager }, /driver must be the module pg, mysql2 or mariadb itself/],
    [{ driver: 'pg', connection, cacheManager }, /driver must be the module/],
    [{ driver: callbacks, connection, cacheManager }, /mariadb\/callback or another driver cannot be watched/],
    [
      { driver: mysql2, connection: 'mysql://user:se#cret@127.0.0.1:1/none', cacheManager },
      /is not a URL that the driver/,
    ],
    [{ connection, cacheManager }, /needs a driver/],
    [{ driver: pg, connection: undefined, cacheManager }, /needs a connection/],
    [{ driver: pg, connection: new pg.Pool(), cacheManager }, /connection must be a URL or the driver's options/],
    [{ driver: pg, connection, cacheManager: { getCache() {} } }, /cacheManager must be one of hotspring's own/],
    [{ driver: pg, connection, cacheManager, clients: [{}] }, /none of these: a Prisma client, DataLoader/],
    [{ driver: pg, connection }, /Give it as cacheManager, or call enableCaching first/],
  ])('refuses a mistake in its options (%#)', async (options, message) => {
    await expect(watchDatabase(options as never)).rejects.toThrow(message);
  });
});

describeDrivers(ALL_DRIVERS, (rig) => {
  it('gives each statement of a full pool to the load that sent it', async () => {
    await rig.start();
    const ids = Array.from({ length: 30 }, (_, at) => (at % 3) + 1);
    const reads = ids.map((id) => rig.cached(() => rig.query('SELECT name FROM users WHERE id = $1', [id])));
    await Promise.all(reads.map((read) => read()));
    await rig.query(RENAME);
    await Promise.all(reads.map((read) => read()));
    expect(reads.map(({ runs }) => runs)).toEqual(ids.map((id) => (id === 1 ? 2 : 1)));
  });

  it('gives the same results and errors with and without the watch', async () => {
    await rig.start();
    const own = await rig.connect();
    const outcomes = async () => {
      const error = await own('SELECT nothing FROM users').catch((thrown) => thrown);
      return [
        await own(NAME),
        await own('DELETE FROM users WHERE id = 9'),
        error.constructor,
        error.message,
        error.code,
      ];
    };
    const watched = await outcomes();
    await rig.watch.close();
    expect(watched).toEqual(await outcomes());
  });

  it('fails no statement for an errorHandler that throws', async () => {
    await rig.start();
    const caching = enableCaching({
      cacheManager: rig.manager,
      errorHandler: (error) => {
        throw error;
      },
    });
    jest.spyOn(rig.manager, 'dropTags').mockImplementation(() => Promise.reject(new Error('down')));
    await rig.query(RENAME);
    expect(await rig.query(NAME)).toEqual([{ name: 'Adax' }]);
    await caching.close();
  });

  it('keeps the order of statements that wait for an announcement', async () => {
    await rig.start({ manager: new MemoryCacheManager({ defaults: { ttl: '1m', trackQueries: true, strict: true } }) });
    const own = await rig.connect();
    const order = [];
    const send = (sql, at) => own(sql).then((rows) => (order.push(at), rows));
    const [, rows] = await Promise.all([RENAME, NAME].map(send));
    expect([rows, order]).toEqual([[{ name: 'Adax' }], [0, 1]]);
  });
});

describeDrivers(['pg'], (rig) => {
  it('follows callbacks, prepared names and query objects', async () => {
    await rig.start();
    const { connection } = await rig.connect();
    const nested = rig.cached(
      () =>
        new Promise((resolve) =>
          connection.query('SELECT 1 FROM likes', () => connection.query(NAME, (_, { rows }) => resolve(rows))),
        ),
    );
    await nested();
    await rig.query(RENAME);
    expect(await nested()).toEqual([{ name: 'Adax' }]);

    const config = { name: 'rename', text: RENAME };
    expect(await rig.effectOf(() => connection.query(config), NAME)).toBe('evicted');
    expect(config).toEqual({ name: 'rename', text: RENAME });
    expect(await rig.effectOf(() => connection.query({ name: 'rename' }), NAME)).toBe('evicted');
    expect(await rig.effectOf(() => once(connection.query(new pg.Query(RENAME)), 'end'), NAME)).toBe('evicted');
  });

  it('evicts a write that commits after its caller has timed out', async () => {
    await rig.start();
    const [holder, { connection }] = [await rig.connect(), await rig.connect()];
    const other = rig.openPool(rig.url);
    const read = rig.cached(() => other.query(NAME));
    await holder('BEGIN');
    await holder(`${NAME} FOR UPDATE`);
    await expect(connection.query({ text: RENAME, query_timeout: 20 })).rejects.toThrow('timeout');
    expect(await read()).toEqual([{ name: 'Ada' }]);
    await holder('COMMIT');
    await eventually(async () => expect(await read()).toEqual([{ name: 'Adax' }]));
  });

  it('leaves the driver as it was', async () => {
    const methods = () => [pg.Client.prototype.query, pg.Client.prototype.end, pg.Pool.prototype.connect];
    const before = methods();
    await rig.start();
    await rig.watch.close();
    expect(methods()).toEqual(before);
  });
});

describeDrivers(['mysql2'], (rig) => {
  it('sends a write that waits for an announcement before it ends the connection', async () => {
    await rig.start({ manager: new MemoryCacheManager({ defaults: { ttl: '1m', trackQueries: true, strict: true } }) });
    const own = mysql2.createConnection(rig.url).promise();
    await Promise.all([own.query(RENAME), own.end()]);
    expect(await rig.query(NAME)).toEqual([{ name: 'Adax' }]);
  });

  it('follows the callback module, prepared statements and streams', async () => {
    await rig.start();
    await rig.watch.close();
    await rig.watchToo({ driver: mysql2 });
    const { connection } = await rig.connect();
    const prepared = await connection.prepare(RENAME.replace('= 1', '= ?'));
    expect(await rig.effectOf(() => prepared.execute([1]), NAME)).toBe('evicted');
    expect(await rig.effectOf(() => prepared.execute([2]), NAME)).toBe('kept');
    expect(
      await rig.effectOf(() => connection.query('UPDATE users SET ? WHERE ?', [{ name: 'y' }, { id: 2 }]), NAME),
    ).toBe('kept');
    expect(await rig.effectOf(() => once(connection.connection.query(RENAME), 'end'), NAME)).toBe('evicted');

    const streamed = rig.cached(() => connection.connection.query(NAME).stream().toArray());
    await streamed();
    await rig.query("UPDATE users SET name = 'Lady' WHERE id = 1");
    expect([await streamed(), await streamed(), streamed.runs]).toEqual([[{ name: 'Lady' }], [{ name: 'Lady' }], 2]);
  });
});

describeDrivers(['mariadb'], (rig) => {
  it('follows batches, prepared statements, streams and its own transaction methods', async () => {
    await rig.start();
    const { connection } = await rig.connect();
    const prepared = await connection.prepare(RENAME.replace('= 1', '= ?'));
    expect(await rig.effectOf(() => prepared.execute([1]), NAME)).toBe('evicted');
    expect(await rig.effectOf(() => prepared.execute([2]), NAME)).toBe('kept');
    expect(await rig.effectOf(() => rig.pool.batch(RENAME.replace('= 1', '= ?'), [[2], [1]]), NAME)).toBe('evicted');
    const inTransaction = async () => {
      await connection.beginTransaction();
      await connection.query(RENAME);
      await connection.commit();
    };
    expect(await rig.effectOf(inTransaction, NAME)).toBe('evicted');

    const streamed = rig.cached(() => connection.queryStream(NAME).toArray());
    await streamed();
    await rig.query("UPDATE users SET name = 'Lady' WHERE id = 1");
    expect([await streamed(), await streamed(), streamed.runs]).toEqual([[{ name: 'Lady' }], [{ name: 'Lady' }], 2]);
  });
});
