import { eq, sql } from 'drizzle-orm';
import { drizzle as onLibsql } from 'drizzle-orm/libsql';
import { drizzle as onSqlJs } from 'drizzle-orm/sql-js';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { Cacheable, CacheEvict, CachePut } from 'hotspring';
import initSqlJs from 'sql.js';
import { describeManagers, mistake, stored } from '../contract/managers';
import { OPTIONS, service, WRITERS } from '../contract/shapes/service';
import { warning, watchWarnings } from '../contract/warnings';

const table = sqliteTable('users', { id: integer('id').primaryKey(), name: text('name') });
const RUNNERS = ['run', 'all', 'get', 'values'];

const DRIVERS = [
  ['sql.js', true, async () => onSqlJs(new (await initSqlJs()).Database())],
  ['libsql', false, async () => onLibsql(':memory:')],
] as const;

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  describe.each(DRIVERS)('a query of Drizzle on %s', (_, isSynchronous, open) => {
    let db;
    beforeEach(async () => {
      db = await open();
      await db.run(sql`CREATE TABLE users (id integer primary key, name text)`);
      await db.run(sql`INSERT INTO users VALUES (1, 'old')`);
    });

    const select = () => db.select().from(table).where(eq(table.id, 1));
    const update = () =>
      db
        .update(table)
        .set({ name: sql`name || '!'` })
        .where(eq(table.id, 1))
        .returning();
    const finder = () => {
      const users = service(Cacheable(OPTIONS), async () => (await select().get()).name);
      return () => users.run(1);
    };

    describe.each(WRITERS)('from %s', (kind, writer) => {
      // An eviction before the method promises nothing of a read that comes after it.
      const readBetween = (find) => kind === 'an eviction before' || find();

      it.each(RUNNERS)('has evicted once %s() has given its result', async (runner) => {
        await start();
        const [users, find] = [service(writer(), update), finder()];
        for (const expected of ['old!', 'old!!']) {
          await find();
          const runs = users.run(1)[runner];
          await readBetween(find);
          const result = runs();
          expect(typeof result?.then === 'function').toBe(!isSynchronous);
          if (!isSynchronous) await result;
          expect([await find(), await find()]).toEqual([expected, expected]);
        }
      });

      it.each([
        ['its caller', update, (query) => query.prepare()],
        ['the method', () => update().prepare(), (query) => query],
        ['an async method', async () => update().prepare(), (query) => query],
      ])('evicts at each run of a statement that %s has prepared', async (who, work, prepare) => {
        await start();
        const [given, find] = [service(writer(), work).run(1), finder()];
        const statement = who === 'an async method' ? await given : prepare(given);
        const { get } = statement;
        for (const name of ['old!', 'old!!']) {
          await readBetween(find);
          expect([await get(), await find()]).toEqual([{ id: 1, name }, name]);
        }
        expect(warnings()).toHaveLength(who === 'an async method' ? 1 : 0);
      });

      it('evicts after a method that hotspring has never heard of', async () => {
        await start();
        const extended = () => {
          const query = update();
          return Object.assign(query, {
            now: () => query.run(),
            later: async () => (await null, query.run()),
            async *rows() {
              yield* await query.all();
            },
          });
        };
        const [users, find] = [service(writer(), extended), finder()];
        let name = await find();
        for (const use of [(it) => it.now(), (it) => it.later(), (it) => it.rows().next()]) {
          await use(users.run(1));
          expect(await find()).toBe((name += '!'));
        }
      });
    });

    describe.each([
      [CacheEvict, { key: '#p0', condition: '#result.length > 0' }],
      [CacheEvict, { key: '#result[0].id' }],
      [CacheEvict, { keys: ({ result }) => result.map((row) => row.id) }],
      [CacheEvict, { tags: "#result.!['user:' + id]" }],
      [CachePut, { key: '#result[0].id' }],
    ])('whose options read its result, as in %p %j', (Decorator, options) => {
      it.each(RUNNERS)('evicts after %s(), whatever that gives', async (runner) => {
        await start();
        const reader = Cacheable({ ...OPTIONS, tags: ['user:1'] });
        const names = service(reader, async () => (await select().get()).name);
        const users = service(Decorator({ cacheNames: 'users', ...options }), update);
        await names.run(1);
        await users.run(1)[runner]();
        expect(await names.run(1)).toBe('old!');
      });
    });

    it('evicts nothing while it is only built and described', async () => {
      const manager = await start();
      await finder()();
      expect(service(CacheEvict(OPTIONS), update).run(1).$dynamic().toSQL().sql).toContain('update');
      expect(await stored(manager, 'users', '1')).toBe('old');
    });

    it("keeps a reader's awaited query cached, and gives a caller that runs it the query itself", async () => {
      await start();
      const users = service(Cacheable(OPTIONS), select);
      await users.run(1);
      await update();
      expect([await users.run(1), warnings()]).toEqual([[{ id: 1, name: 'old' }], []]);
      expect(await users.run(2).get()).toEqual({ id: 1, name: 'old!' });
      expect(warnings()).toEqual([warning('uncacheable-method', 'Users.run')]);
    });

    if (isSynchronous) return;
    it('refuses to join a batch, which evicts once it is inside the method', async () => {
      await start();
      const find = finder();
      await expect(db.batch([service(CacheEvict(OPTIONS), update).run(1)])).rejects.toEqual(
        mistake('inside the decorated method'),
      );
      expect(await find()).toBe('old');
      await service(CacheEvict(OPTIONS), () => db.batch([update()])).run(1);
      expect(await find()).toBe('old!');
    });
  });
});
