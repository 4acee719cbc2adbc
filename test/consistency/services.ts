import * as current from '../../src';

/** The version of a row that was never committed. */
export const ROLLED_BACK = -1;

const SPARE_ID = 999;

export const groupOf = (id) => id % 2;

const KEY_STARTS = ['', 'Rows.find:', 'Views.find:', 'Views.fleeting:'];
export const keysOf = (id) => KEY_STARTS.map((start) => `${start}${id}`);

/**
 * Every kind of read and write, on one cache. Each takes the database that it is to use, which has
 * `read(ids)` and `write(id)`, both giving rows of `{ id, version }`.
 * With `tagged`, every entry has tags, and tag evictions are among the writes. `library` may be an older release.
 */
export function defineOperations(
  cacheManager,
  cacheNames,
  { tagged = false, library = current, batchKey = undefined } = {},
) {
  const { Cacheable, CacheableBatch, CacheConfig, CacheEvict, CachePut, Caching } = library;
  const { withCacheRefresh, withCacheTransaction } = library;
  const tagsOf = (id) => [`${cacheNames}:row:${id}`, `${cacheNames}:group:${groupOf(id)}`];
  const fromArguments = tagged ? ({ args: [id] }) => tagsOf(id) : undefined;
  const fromResult = tagged ? ({ result }) => tagsOf(result.id) : undefined;
  const startingWith = (start) => ({ keyStartsWith: ({ args: [id] }) => `${start}${id}` });

  class Service {
    constructor(readonly db) {}

    async one(id) {
      return (await this.db.read([id]))[0];
    }
  }

  /** A put here updates the default key of `find`, as well as the explicit key. */
  @CacheConfig({ cacheManager, cacheNames })
  class Rows extends Service {
    @Cacheable({ tags: fromArguments })
    async find(id, _signal = undefined) {
      return this.one(id);
    }

    @CachePut({ key: '#result.id', tags: fromResult })
    async save(id) {
      return this.db.write(id);
    }
  }

  @CacheConfig({ cacheManager, cacheNames })
  class Views extends Service {
    @Cacheable({ tags: fromResult })
    async find(id, _signal?) {
      return this.one(id);
    }

    @Cacheable({ key: '#p0', tags: fromResult })
    async byKey(id, _signal?) {
      return this.one(id);
    }

    @CacheableBatch({ id: (row) => row.id, key: batchKey, tags: fromArguments })
    async many(ids, _signal?) {
      return this.db.read(ids);
    }

    /** Where the cache serves stale values, nearly every hit starts a reload. */
    @Cacheable({ ttl: '1ms', tags: fromResult })
    async fleeting(id, _signal?) {
      return this.one(id);
    }
  }

  @CacheConfig({ cacheManager, cacheNames })
  class Editor extends Service {
    @CacheEvict()
    async evict(id) {
      await this.db.write(id);
    }

    @CacheEvict({ allEntries: true })
    async clear(id) {
      await this.db.write(id);
    }

    @Caching({ evict: KEY_STARTS.map(startingWith) })
    async evictByPrefix(id) {
      await this.db.write(id);
    }

    @CacheEvict({ tags: ({ args: [id, which] }) => tagsOf(id)[which] })
    async evictTag(id, _which) {
      await this.db.write(id);
    }
  }

  const single =
    (read) =>
    async (db, ids, signal = []) => [await read(db, ids[0], ...signal)];
  const reads = {
    defaultKey: single((db, id, ...signal) => new Rows(db).find(id, ...signal)),
    otherDefaultKey: single((db, id, ...signal) => new Views(db).find(id, ...signal)),
    explicitKey: single((db, id, ...signal) => new Views(db).byKey(id, ...signal)),
    fleeting: single((db, id, ...signal) => new Views(db).fleeting(id, ...signal)),
    batch: (db, ids, signal = []) => new Views(db).many(ids, ...signal),
  };
  const writes = {
    put: (db, id) => new Rows(db).save(id),
    evict: (db, id) => new Editor(db).evict(id),
    clear: (db, id) => new Editor(db).clear(id),
    evictByPrefix: (db, id) => new Editor(db).evictByPrefix(id),
    evictRowTag: (db, id) => (tagged ? new Editor(db).evictTag(id, 0) : writes.evict(db, id)),
    evictGroupTag: (db, id) => (tagged ? new Editor(db).evictTag(id, 1) : writes.evict(db, id)),
  };

  return {
    read: (kind, db, ids, signal?) => reads[kind](db, ids, signal && [signal]),
    refresh: (kind, db, ids, signal?) => withCacheRefresh(() => reads[kind](db, ids, signal && [signal])),
    write: (kind, db, id) => writes[kind](db, id),
    /** Only a process's first put in a cache can miss a write that left no note. This one is of a row that nobody reads. */
    makeFirstPut: () => writes.put({ write: async (id) => ({ id, version: 0 }) }, SPARE_ID),

    /**
     * Writes `id` once for each of `kinds`, reads it back, and resolves however the transaction ends: `commit`,
     * `rollback`, or `lost reply`, which is a commit that went through and was reported as failed.
     */
    async transaction(kinds, ending, db, id) {
      const failure = new Error('The transaction failed.');
      const uncommitted = {
        write: async () => ({ id, version: ROLLED_BACK }),
        read: async (ids) => ids.map((each) => ({ id: each, version: ROLLED_BACK })),
      };
      const body = async () => {
        for (const [index, kind] of kinds.entries()) {
          // What a put returns must be the committed row. The other writes come before the commit.
          const isFinalPut = kind === 'put' && index === kinds.length - 1 && ending !== 'rollback';
          await writes[kind](isFinalPut ? db : uncommitted, id);
        }
        for (const [kind, read] of Object.entries(reads)) {
          const [row] = await read(uncommitted, [id]).catch((error) =>
            error.name === 'CacheTimeoutError' ? [] : Promise.reject(error),
          );
          if (row && row.version !== ROLLED_BACK)
            throw new Error(`${kind} was a hit in a transaction that wrote its row.`);
        }
        if (ending !== 'rollback' && kinds.at(-1) !== 'put') await db.write(id);
        if (ending !== 'commit') throw failure;
      };
      await withCacheTransaction(body).catch((error) => error === failure || Promise.reject(error));
    },
  };
}

export const READS = ['defaultKey', 'otherDefaultKey', 'explicitKey', 'fleeting', 'batch'];
export const WRITES = ['put', 'evict', 'clear', 'evictByPrefix', 'evictRowTag', 'evictGroupTag'];
export const ENDINGS = ['commit', 'rollback', 'lost reply'];
