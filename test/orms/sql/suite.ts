import DataLoader from 'dataloader';
import { watchDatabase } from 'hotspring/sql';
import { cacheOnRedis } from '../support';
import { type Blog, type Dialect, openBlog, type Orm, ORMS } from './blogs';
import { type Database, DATABASES, startDatabase } from './databases';

export interface Context {
  orm: Orm;
  dialect: Dialect;
  blog(): Blog;
  /** This takes the codes of the warnings so far. A warning that no test takes fails the test. */
  warnings(): string[];
}

/**
 * This describes each ORM on each database. Each test starts with three authors, an empty cache and a watched driver.
 * Every cache tracks queries, but for the one named `untracked`.
 */
export function describeBlogs(suite: (context: Context) => void) {
  const cache = cacheOnRedis({
    defaults: { ttl: '10m', trackQueries: true },
    caches: { untracked: { trackQueries: false } },
  });
  const warnings = () => cache.warnings().map((line) => /\[([\w-]+)\]$/.exec(line)[1]);

  describe.each(DATABASES)('on %s', (_, dialect) => {
    let database: Database;
    beforeAll(async () => void (database = await startDatabase(dialect)));

    describe.each(ORMS)('%s', (orm) => {
      let blog: Blog;
      let watch;
      beforeAll(async () => {
        blog = await openBlog(orm, dialect, database.url);
        // MikroORM 7 reads a system table before its first query, and a load that does so is not stored.
        await blog.request().countArticles();
      });
      afterAll(async () => void (await blog.close()));
      beforeEach(async () => {
        await database.reset(3);
        const clients = [...(blog.clients ?? []), DataLoader];
        watch = await watchDatabase({ driver: blog.driver, connection: database.url, clients });
        // The other ORMs are loaded too, and only this one is listed.
        expect(warnings().filter((code) => code !== 'unlisted-client')).toEqual([]);
      });
      afterEach(() => watch.close());

      suite({ orm, dialect, blog: () => blog, warnings });
    });
  });
}
