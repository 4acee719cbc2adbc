import { execFileSync } from 'node:child_process';
import { Cacheable, RedisCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import pg from 'pg';
import { tableTag } from '../../src/sql/tags';
import { describeRedis, eventually, startRedis } from '../support';
import { describePostgres, startPostgres } from '../support/postgres';
import { bundleCommand } from './bundle';
import { commandOf } from './commands';

const launcher = bundleCommand();

function blogOn(db, cacheManager) {
  const rows = async (text, ...values) => (blog.queries++, (await db.query(text, values)).rows);

  class Blog {
    queries = 0;

    @Cacheable({ cacheManager, cacheNames: 'users', key: '#id' })
    async user(id) {
      return rows('SELECT name FROM users WHERE id = $1', id);
    }

    @Cacheable({ cacheManager, cacheNames: 'posts', key: '#id' })
    async post(id) {
      return rows('SELECT title FROM "Posts" WHERE id = $1', id);
    }

    @Cacheable({ cacheManager, cacheNames: 'notes', key: '#id' })
    async note(id) {
      return rows('SELECT text FROM notes WHERE id = $1', id);
    }

    @Cacheable({ cacheManager, cacheNames: 'pages', key: '#id' })
    async page(id) {
      return [await this.user(id), await this.post(id)];
    }
  }
  const blog = new Blog();
  return blog;
}

describeRedis('the command', () => {
  describePostgres('with tracked entries', () => {
    let postgres, redis, manager, watch, blog, run, json;

    /** Another process runs the statements, so that the watch does not see them. */
    function byHand(text: string) {
      const script = `const db = new (require('pg').Client)(process.argv[1]);
        db.connect().then(() => db.query(process.argv[2])).finally(() => db.end());`;
      execFileSync(process.execPath, ['-e', script, postgres.url, text], { cwd: __dirname });
    }

    beforeAll(async () => {
      [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
      ({ run, json } = commandOf(launcher, { REDIS_URL: redis.url }));
    }, 60_000);

    beforeEach(async () => {
      await redis.admin.flushall();
      await postgres.admin.query(`DROP TABLE IF EXISTS users, "Posts", notes;
        CREATE TABLE users (id integer PRIMARY KEY, name text);
        CREATE TABLE "Posts" (id integer PRIMARY KEY, title text);
        INSERT INTO users VALUES (1, 'Ada');
        INSERT INTO "Posts" VALUES (1, 'Engines')`);
      const defaults = { ttl: '1h', trackQueries: true };
      const caches = { pages: { trackNested: true } };
      manager = new RedisCacheManager({ redis: redis.url, timeout: '5s', defaults, caches });
      watch = await watchDatabase({ driver: pg, connection: postgres.url, cacheManager: manager });
      blog = blogOn(postgres.admin, manager);
      await blog.page(1);
    });

    afterEach(async () => {
      await watch.close();
      await manager.close();
    });

    it.each(['users', 'public.users'])('evicts what read %s, and nothing else', async (name) => {
      byHand(`UPDATE users SET name = 'Grace'; UPDATE "Posts" SET title = 'Compilers'`);
      expect(await blog.user(1)).toEqual([{ name: 'Ada' }]);
      const stdout = `Evicted the entries that read "${name}".\n`;
      expect(await run('evict', '--table', name)).toEqual({ code: 0, stdout, stderr: '' });
      expect(await blog.page(1)).toEqual([[{ name: 'Grace' }], [{ title: 'Engines' }]]);
    });

    it('evicts several tables, and takes a quoted name', async () => {
      byHand(`UPDATE users SET name = 'Grace'; UPDATE "Posts" SET title = 'Compilers'`);
      const tables = ['users', '"Posts"'];
      expect(await json('evict', ...tables.flatMap((name) => ['--table', name]))).toEqual({ evicted: { tables } });
      expect(await blog.page(1)).toEqual([[{ name: 'Grace' }], [{ title: 'Compilers' }]]);
    });

    it('names each table that no entry has read', async () => {
      const { code, stdout } = await run('evict', '--table', 'users', '--table', 'psots');
      expect([code, stdout]).toEqual([0, expect.stringMatching(/^Evicted .* "users"\. Found no .* "psots"\./)]);
    });

    it('has a watching process learn of a migration', async () => {
      byHand(`CREATE TABLE notes (id integer PRIMARY KEY REFERENCES users ON DELETE CASCADE, text text);
        INSERT INTO notes VALUES (1, 'Hello')`);
      await run('evict', '--table', 'notes');
      await eventually(async () => {
        await blog.note(1);
        const { queries } = blog;
        expect([await blog.note(1), blog.queries]).toEqual([[{ text: 'Hello' }], queries]);
      });
      await postgres.admin.query('DELETE FROM users WHERE id = 1');
      expect(await blog.note(1)).toEqual([]);
    });

    it('shows the tables that an entry depends on', async () => {
      const { tags, uses } = await json('get', 'users', '1');
      expect([tags, uses]).toEqual([expect.arrayContaining([tableTag('users')]), undefined]);
      expect(tags).not.toContain(tableTag('"Posts"'));
      expect((await run('get', 'users', '1')).stdout).toContain(`tags   ${tags.join(', ')}\n`);
    });

    it('shows the inner entries that an entry was made from', async () => {
      const uses = ['users', 'posts'].map((cache) => ({ cache, key: '1' }));
      expect(await json('get', 'pages', '1')).toMatchObject({ uses });
      expect((await run('get', 'pages', '1')).stdout).toContain('uses   users 1\nuses   posts 1\n');
    });
  });
});
