import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import pg from 'pg';

/** Loads a module of the project from bench/dist, which must have been built by then. */
export const built = (path) => createRequire(import.meta.url)(`../dist/${path}.js`);

/** Gives `load` as a `@Cacheable` method, whose first argument is its key. */
export function cached(options, load) {
  class Reader {
    async read(key) {
      return load(key);
    }
  }
  const decorate = built('src/index').Cacheable({ key: '#p0', ...options });
  const method = Object.getOwnPropertyDescriptor(Reader.prototype, 'read');
  Object.defineProperty(Reader.prototype, 'read', decorate(Reader.prototype, 'read', method));
  const reader = new Reader();
  return (key) => reader.read(key);
}

/** Lends `action` a manager on an empty Redis, and a connection to the database that it watches. */
export async function whileWatching({ redis, postgres }, options, action) {
  await redis.empty();
  const { RedisCacheManager } = built('src/index');
  const defaults = { ttl: '1h', trackQueries: true, ...options.defaults };
  const cacheManager = new RedisCacheManager({ redis: redis.address(0), timeout: '5s', ...options, defaults });
  await cacheManager.ready();
  const watch = await built('src/sql/index').watchDatabase({ driver: pg, connection: postgres.url, cacheManager });
  const db = new pg.Client(postgres.url);
  try {
    await db.connect();
    const result = await action({ cacheManager, db });
    const faulty = Object.values(cacheManager.statistics()).filter(({ errors }) => errors > 0);
    assert.deepEqual(faulty, [], 'the cache reported faults');
    return result;
  } finally {
    await db.end();
    await watch.close();
    await cacheManager.close();
  }
}
