import { execFileSync } from 'node:child_process';
import { enableCaching, RedisCacheManager } from 'hotspring';
import mariadb from 'mariadb';
import { deferred, describeRedis, eventually, startRedis } from '../support';
import { BLOG, describeDrivers } from './rig';

const NAME = 'SELECT name FROM users WHERE id = 1';
const RENAME = "UPDATE users SET name = 'Lady' WHERE id = 1";
const [ADA, LADY] = [[{ name: 'Ada' }], [{ name: 'Lady' }]];

// Two managers on one Redis stand for two processes. Each has a driver of its own, and so sees only its own writes.
describeRedis('on Redis', () => {
  describeDrivers(['mysql2'], (rig) => {
    let redis;
    const managers = [];
    beforeEach(async () => void (redis = await startRedis()));
    afterEach(async () => {
      for (const manager of managers.splice(0)) await manager.close();
      await redis.stop();
    });

    async function newManager(settings = {}) {
      const defaults = { ttl: '10m', trackQueries: true, ...settings } as const;
      const manager = new RedisCacheManager({ redis: redis.url, timeout: '5s', defaults });
      managers.push(manager);
      await manager.ready();
      return manager;
    }

    async function otherProcess(settings = {}) {
      const cacheManager = await newManager(settings);
      await rig.watchToo({ driver: mariadb, cacheManager });
      const query = async (sql) => {
        const connection = await mariadb.createConnection(rig.url.replace('mysql:', 'mariadb:'));
        const rows = await connection.query(sql).finally(() => connection.end());
        return Array.isArray(rows) ? rows.map((row) => ({ ...row })) : rows;
      };
      const read = (sql) => cacheManager.getCache('tracked').getOrLoad(sql, () => (read.runs++, query(sql)));
      read.runs = 0;
      return { query, read };
    }

    it.each([{}, { local: true, strict: true }])("evicts another process's entries (%j)", async (settings) => {
      await rig.start({ manager: await newManager(settings) });
      const { read } = await otherProcess(settings);
      await read(NAME);
      await rig.query("UPDATE users SET name = 'x' WHERE id = 2");
      expect([await read(NAME), await read(NAME), read.runs]).toEqual([ADA, ADA, 1]);
      await rig.query(RENAME);
      expect(await read(NAME)).toEqual(LADY);
    });

    it('hides an entry under strict while its write is on its way', async () => {
      await rig.start({ manager: await newManager({ strict: true }) });
      const [{ read }, holder] = [await otherProcess({ strict: true }), await rig.connect()];
      await read(NAME);
      await holder('BEGIN');
      await holder(`${NAME} FOR UPDATE`);
      const write = rig.query(RENAME);
      await eventually(async () => (await read(NAME), expect(read.runs).toBeGreaterThan(1)));
      await holder('COMMIT');
      await write;
      await read(NAME);
      const { runs } = read;
      expect([await read(NAME), read.runs]).toEqual([LADY, runs]);
    });

    it("announces a transaction's writes under strict when it commits", async () => {
      await rig.start({ manager: await newManager({ strict: true }) });
      const tx = await rig.connect();
      const announce = jest.spyOn(rig.manager.announcements, 'announce');
      for (const sql of ['BEGIN', RENAME, 'DELETE FROM likes']) await tx(sql);
      expect(announce).not.toHaveBeenCalled();
      await Promise.all([tx('DELETE FROM posts'), tx('COMMIT')]);
      const tags = announce.mock.calls.flatMap(([announcement]) => (announcement as { tags: string[] }).tags);
      expect(tags).toEqual(
        expect.arrayContaining([expect.stringMatching(/users id=1$/), 'sql:table likes', 'sql:table posts']),
      );
      expect(await redis.admin.exists('hotspring:announcements')).toBe(0);
    });

    it('evicts in every partition', async () => {
      let tenant = 'a';
      await rig.start({ manager: await newManager({ partition: () => tenant }) });
      const write = async () => {
        tenant = 'b';
        await rig.query(RENAME);
        tenant = 'a';
      };
      expect(await rig.effectOf(write, NAME)).toBe('evicted');
    });

    it('writes by a trigger that another process has made', async () => {
      await rig.start({ manager: await newManager() });
      const { query, read } = await otherProcess();
      await query('CREATE TRIGGER t AFTER UPDATE ON users FOR EACH ROW DELETE FROM likes');
      expect(await read('SELECT * FROM likes')).toHaveLength(2);
      await rig.query(RENAME);
      expect(await read('SELECT * FROM likes')).toEqual([]);
    });

    it('stores no load by a view that another process has changed', async () => {
      await rig.start({ schema: `${BLOG}; CREATE VIEW v AS SELECT post_id FROM likes`, manager: await newManager() });
      const { query } = await otherProcess();
      await query(`CREATE OR REPLACE VIEW v AS ${NAME}`);
      const read = rig.cached(() => rig.query('SELECT * FROM v'));
      await read();
      await query(RENAME);
      expect([await read(), await read(), read.runs]).toEqual([LADY, LADY, 2]);
    });

    it('reaches the entries of a process that has started after a migration', async () => {
      await rig.start({ manager: await newManager() });
      const script = `const c = require('mysql2').createConnection(process.argv[1]); c.query(process.argv[2]); c.end()`;
      execFileSync(process.execPath, ['-e', script, rig.url, 'CREATE UNIQUE INDEX ages ON users (age)']);
      const { read } = await otherProcess();
      const sql = 'SELECT id FROM users WHERE age = 7';
      await read(sql);
      await rig.query('INSERT INTO users (id, age) VALUES (4, 7)');
      expect(await read(sql)).toEqual([{ id: 4 }]);
    });

    it('keeps the entries of other tables while writes go on beside a reload', async () => {
      await rig.start({ manager: await newManager() });
      const busy = async () => {
        const end = Date.now() + 400;
        const write = async () => {
          while (Date.now() < end) await rig.query('UPDATE posts SET score = score + 1 WHERE id = 10');
        };
        await Promise.all([write(), write(), write(), rig.watch.evictTables('likes')]);
      };
      expect(await rig.effectOf(busy, NAME)).toBe('kept');
    });

    it('keeps the entries when another process starts with the same catalog', async () => {
      await rig.start({ manager: await newManager() });
      expect(await rig.effectOf(otherProcess, NAME)).toBe('kept');
    });

    it('stores no entry that is made from one whose eviction had begun', async () => {
      await rig.start({ manager: await newManager() });
      const inner = rig.cached(() => rig.query(NAME), 'tracked', 'inner');
      await inner();
      const { tags } = await rig.manager.getCache('tracked').inspect('inner');
      // An eviction writes the log and then removes the stamps. Here the outer load begins between the two.
      const outer = rig.cached(async () => {
        const rows = await inner();
        if (outer.runs === 1) await redis.admin.del(`hotspring:tag:${tags.at(-1)}`);
        return rows;
      });
      await outer();
      await outer();
      await outer();
      expect(outer.runs).toBe(2);
    });

    it('fails no statement while Redis is down, and still loads once', async () => {
      await rig.start({ manager: await newManager() });
      const caching = enableCaching({ cacheManager: rig.manager, errorHandler: () => {} });
      await redis.stop();
      await eventually(() => expect(rig.manager.health().status).toBe('down'));
      await rig.query(RENAME);
      const gate = deferred();
      const read = rig.cached(() => gate.promise.then(() => rig.query(NAME)));
      const both = Promise.all([read(), read()]);
      setTimeout(gate.resolve, 20);
      expect([await both, read.runs]).toEqual([[LADY, LADY], 1]);
      await caching.close();
    });
  });
});
