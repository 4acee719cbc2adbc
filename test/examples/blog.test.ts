import { describeRedis, startRedis } from '../support';
import { describePostgres, startPostgres } from '../support/postgres';
import { runExample } from './program';

const OUTPUT = `The cache is empty:
  reader: find(1) miss {"title":"Engines","author_id":1,"author":"Ada"}
  reader: find(2) miss {"title":"Compilers","author_id":2,"author":"Grace"}

Now it has both posts:
  reader: find(1) hit  {"title":"Engines","author_id":1,"author":"Ada"}
  reader: find(2) hit  {"title":"Compilers","author_id":2,"author":"Grace"}

The writer has changed the title of post 1:
  reader: find(1) miss {"title":"Notes","author_id":1,"author":"Ada"}
  reader: find(2) hit  {"title":"Compilers","author_id":2,"author":"Grace"}

It has added a post, which changes neither:
  reader: find(1) hit  {"title":"Notes","author_id":1,"author":"Ada"}
  reader: find(2) hit  {"title":"Compilers","author_id":2,"author":"Grace"}

It has renamed the author of post 2, in a transaction that is still open:
  reader: find(1) hit  {"title":"Notes","author_id":1,"author":"Ada"}
  reader: find(2) hit  {"title":"Compilers","author_id":2,"author":"Grace"}

It has committed:
  reader: find(1) hit  {"title":"Notes","author_id":1,"author":"Ada"}
  reader: find(2) miss {"title":"Compilers","author_id":2,"author":"Grace Hopper"}

`;

it('the blog asks for its servers', async () => {
  expect(await runExample('blog/main.ts')).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('Set DATABASE_URL'),
  });
});

describeRedis('the blog', () => {
  describePostgres('as two processes on PostgreSQL', () => {
    it('is right twice over, and keeps to its own tables and prefix', async () => {
      const [db, redis] = await Promise.all([startPostgres(), startRedis()]);
      const env = { DATABASE_URL: db.url, REDIS_URL: redis.url };

      expect(await runExample('blog/main.ts', env)).toEqual({ code: 0, stdout: OUTPUT, stderr: '' });
      expect(await runExample('blog/main.ts', env)).toEqual({ code: 0, stdout: OUTPUT, stderr: '' });

      const { rows } = await db.admin.query('SELECT DISTINCT schemaname FROM pg_stat_user_tables');
      expect(rows).toEqual([{ schemaname: 'hotspring_blog' }]);
      expect((await redis.admin.keys('*')).filter((key) => !key.startsWith('examples:blog:'))).toEqual([]);
    }, 60_000);
  });
});
