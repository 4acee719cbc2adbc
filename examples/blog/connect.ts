import { enableCaching, RedisCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import pg from 'pg';

/** Every process does this at its start, even one that only writes: a write that nobody watches evicts nothing. */
export async function connect() {
  const { DATABASE_URL, REDIS_URL } = process.env;
  if (!DATABASE_URL || !REDIS_URL) throw new Error('Set DATABASE_URL to a PostgreSQL, and REDIS_URL to a Redis.');

  const cacheManager = new RedisCacheManager({
    redis: REDIS_URL,
    keyPrefix: 'examples:blog:',
    defaults: { ttl: '10m', trackQueries: true },
  });
  const caching = enableCaching({ cacheManager });
  const watch = await watchDatabase({ driver: pg, connection: DATABASE_URL, cacheManager });
  const db = new pg.Pool({ connectionString: DATABASE_URL });

  async function close() {
    await db.end();
    await watch.close();
    await caching.close();
  }
  return { db, close };
}
