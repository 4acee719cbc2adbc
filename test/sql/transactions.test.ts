import { Cacheable, CacheEvict, CachePut, MemoryCacheManager } from 'hotspring';
import { deferred, eventually } from '../support';
import { ALL_DRIVERS, BLOG, describeDrivers, Rig } from './rig';

const NAME = 'SELECT name FROM users WHERE id = 1';
const RENAME = "UPDATE users SET name = 'Lady' WHERE id = 1";
const [ADA, LADY] = [[{ name: 'Ada' }], [{ name: 'Lady' }]];

function usersOn(rig: Rig) {
  class Users {
    runs = 0;

    @Cacheable({ cacheNames: 'plain', key: '#id' })
    async find(id: number, query = rig.query) {
      this.runs++;
      return query('SELECT name FROM users WHERE id = $1', [id]);
    }

    @CacheEvict({ cacheNames: 'plain', key: '#id' })
    async rename(id: number, query) {
      await query("UPDATE users SET name = 'Lady' WHERE id = $1", [id]);
    }

    @CacheEvict({ cacheNames: 'plain', key: '#id' })
    renameLazily(id: number, query) {
      const run = () => query("UPDATE users SET name = 'Lady' WHERE id = $1", [id]);
      return { toSQL: () => '', then: (resolve, reject) => run().then(resolve, reject) };
    }

    @CachePut({ cacheNames: 'plain', key: '#id' })
    async save(id: number, query) {
      await query("UPDATE users SET name = 'Lady' WHERE id = $1", [id]);
      return LADY;
    }
  }
  return new Users();
}

describeDrivers(ALL_DRIVERS, (rig) => {
  const nameReader = () => rig.cached((query = rig.query) => query(NAME));

  it('evicts at the commit what others have stored since the write', async () => {
    await rig.start();
    const [read, tx] = [nameReader(), await rig.connect()];
    await tx('BEGIN');
    await tx(RENAME);
    expect(await read()).toEqual(ADA);
    await tx('COMMIT');
    expect([await read(), await read(), read.runs]).toEqual([LADY, LADY, 2]);
  });

  it('lets a transaction see its own write, and nobody else', async () => {
    await rig.start();
    const [read, tx] = [nameReader(), await rig.connect()];
    await read();
    await tx('BEGIN');
    await tx(RENAME);
    expect([await read(tx), await read(), await read(tx)]).toEqual([LADY, ADA, LADY]);
    await tx('ROLLBACK');
    expect([await read(), await read()]).toEqual([ADA, ADA]);
  });

  it('keeps an entry through a write that is rolled back', async () => {
    await rig.start();
    const tx = await rig.connect();
    const write = async () => {
      for (const sql of ['BEGIN', RENAME, 'ROLLBACK']) await tx(sql);
    };
    expect(await rig.effectOf(write, NAME)).toBe('kept');
  });

  it.each([
    ['a savepoint', ['BEGIN', RENAME, 'SAVEPOINT a', 'ROLLBACK TO SAVEPOINT a', 'COMMIT']],
    ['a chained commit', ['BEGIN', RENAME, 'COMMIT AND CHAIN', 'ROLLBACK']],
    ['one text', [`BEGIN; ${RENAME}; COMMIT`]],
    ['one text that begins another transaction', [`BEGIN; ${RENAME}; COMMIT; BEGIN`, 'ROLLBACK']],
    ['one text that fails after its commit', [`BEGIN; ${RENAME}; COMMIT; SELECT nothing FROM users`]],
  ])('follows a transaction with %s', async (_, statements) => {
    await rig.start();
    const tx = await rig.connect();
    const write = async () => {
      for (const sql of statements) await tx(sql).catch(() => {});
    };
    expect(await rig.effectOf(write, NAME)).toBe('evicted');
  });

  it('does not share a load that has read inside a transaction', async () => {
    await rig.start();
    const [tx, gate] = [await rig.connect(), deferred()];
    const read = rig.cached(async (query) => {
      await gate.promise;
      return query(NAME);
    });
    await tx('BEGIN');
    await tx(RENAME);
    const both = Promise.all([read(tx), read(rig.query)]);
    gate.resolve(undefined);
    expect(await both).toEqual([LADY, ADA]);
    await tx('ROLLBACK');
  });

  it("does not give a transaction another caller's load of what it has written", async () => {
    await rig.start();
    const [read, tx] = [nameReader(), await rig.connect()];
    await tx('BEGIN');
    await tx(RENAME);
    expect(await Promise.all([read(), read(tx)])).toEqual([ADA, LADY]);
    await tx('ROLLBACK');
  });

  it('does not let a transaction wait for a load that needs its connection', async () => {
    await rig.start({
      manager: new MemoryCacheManager({ defaults: { ttl: '1m', trackQueries: true, maxWait: '1h' } }),
    });
    const read = nameReader();
    const { connect, on, query } = rig.openPool(rig.url, 1);
    const connection = await connect();
    await on(connection)('BEGIN');
    const outside = read(query);
    expect(await read(on(connection))).toEqual(ADA);
    await on(connection)('COMMIT');
    await connection.release();
    expect(await outside).toEqual(ADA);
  });

  it('stops hiding a write whose connection has closed', async () => {
    await rig.start();
    const read = nameReader();
    const { connect, on } = rig.openPool(rig.url, 1);
    const connection = await connect();
    for (const sql of ['BEGIN', RENAME]) await on(connection)(sql);
    if (rig.name === 'pg') connection.release(true);
    else connection.destroy();
    await on(connection)('EXECUTE nothing').catch(() => {});
    await eventually(async () => {
      await read();
      const before = read.runs;
      expect([await read(), read.runs]).toEqual([ADA, before]);
    });
  });

  it.each(['rename', 'renameLazily', 'save'])(
    'repeats the decorated %s when a transaction by hand ends',
    async (method) => {
      await rig.start();
      const [users, tx] = [usersOn(rig), await rig.connect()];
      await users.find(1);
      await tx('BEGIN');
      await users[method](1, tx);
      expect([await users.find(1, tx), await users.find(1)]).toEqual([LADY, ADA]);
      await tx('COMMIT');
      expect(await users.find(1)).toEqual(LADY);
    },
  );

  it('still stores a put that ran in no transaction', async () => {
    await rig.start();
    const users = usersOn(rig);
    await users.save(1, rig.query);
    expect([await users.find(1), users.runs]).toEqual([LADY, 0]);
  });

  it.each(['COMMIT', 'ROLLBACK'])(
    'follows a transaction that a failing statement has begun, to its %s',
    async (end) => {
      const isPostgres = rig.name === 'pg';
      const failing = `START TRANSACTION; ${RENAME}; SAVEPOINT a; INSERT INTO users (id) VALUES (1); COMMIT`;
      await rig.start({ schema: isPostgres ? BLOG : `${BLOG}; CREATE PROCEDURE pay() BEGIN ${failing}; END` });
      const [read, tx] = [nameReader(), await rig.connect()];
      await expect(tx(isPostgres ? failing : 'CALL pay()')).rejects.toThrow(/uplicate/);
      if (isPostgres) await tx('ROLLBACK TO a');
      expect([await read(tx), await read()]).toEqual([LADY, ADA]);
      await tx(end);
      expect(await read()).toEqual(end === 'COMMIT' ? LADY : ADA);
    },
  );

  it('stores again after a failed statement that it did not understand', async () => {
    await rig.start();
    const [read, idle] = [nameReader(), await rig.connect()];
    await expect(idle('EXECUTE nothing')).rejects.toThrow();
    await eventually(async () => {
      await read();
      const before = read.runs;
      expect([await read(), read.runs]).toEqual([ADA, before]);
    });
  });

  if (rig.name === 'pg') return;

  it('evicts what a command with rows has committed', async () => {
    await rig.start();
    const tx = await rig.connect();
    const write = async () => {
      for (const sql of ['BEGIN', RENAME, 'CHECK TABLE likes', 'ROLLBACK']) await tx(sql);
    };
    expect(await rig.effectOf(write, NAME)).toBe('evicted');
    expect(await rig.effectOf('ANALYZE TABLE users', 'SELECT unix_timestamp(id) AS t FROM users')).toBe('kept');
  });

  it('takes a connection with no autocommit to be in a transaction', async () => {
    await rig.start();
    const [read, tx] = [nameReader(), await rig.connect()];
    await tx('SET autocommit = 0');
    await tx(RENAME);
    expect([await read(tx), await read()]).toEqual([LADY, ADA]);
    await tx('SET autocommit = 1');
    expect(await read()).toEqual(LADY);
  });

  it('evicts a write to a table with no transactions even if it is rolled back', async () => {
    await rig.start({ schema: `${BLOG}; CREATE TABLE notes (id integer PRIMARY KEY) ENGINE = MyISAM` });
    const tx = await rig.connect();
    const write = async () => {
      for (const sql of ['BEGIN', 'INSERT INTO notes VALUES (1)', 'ROLLBACK']) await tx(sql);
    };
    expect(await rig.effectOf(write, 'SELECT * FROM notes')).toBe('evicted');
  });
});
