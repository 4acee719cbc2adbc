import { Cacheable, CacheableBatch, CacheEvict, CachePut } from 'hotspring';
import { Database } from './database';

/** The usual service, on the cache `users`. `reading` is added to the options of its single read. */
export function userService(reading = {}) {
  const db = new Database();

  class Users {
    @Cacheable({ cacheNames: 'users', ...reading })
    async find(id) {
      return db.read(id);
    }

    @CachePut({ cacheNames: 'users', key: '#result.id' })
    async save(id, afterUpdate = undefined) {
      const saved = db.update(id);
      await afterUpdate;
      return saved;
    }

    @CacheEvict({ cacheNames: 'users', key: '#id' })
    async change(id) {
      db.update(id);
    }

    @CacheEvict({ cacheNames: 'users', allEntries: true })
    async changeAndClear(id) {
      db.update(id);
    }

    @CacheEvict({ tags: ['people'] })
    async changeByTag(id) {
      db.update(id);
    }

    @CacheEvict({ cacheNames: 'users', keyStartsWith: "''" })
    async changeByPrefix(id) {
      db.update(id);
    }
  }
  return { db, users: new Users() };
}

/** `userService`, with a batch that shares the entries of its single read. */
export function batchService(batch = {}) {
  const { db, users } = userService({ key: '#id' });

  class Batches {
    @CacheableBatch({ cacheNames: 'users', id: (row) => row.id, ...batch })
    async findAll(ids) {
      return db.readAll(ids);
    }
  }
  return { db, users, batches: new Batches() };
}

export const EVICTIONS = ['change', 'changeAndClear', 'changeByTag', 'changeByPrefix', 'save'];
