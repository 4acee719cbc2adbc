import { Cacheable, CacheEvict, CachePut, enableCaching, RedisCacheManager } from 'hotspring';
import { deferred } from './async';
import { stopOnce } from './lifetime';

/** Rows as versions that only rise, so that a stale value shows. */
export class Database {
  loads = 0;
  private readonly versions = new Map();
  private pause;

  version(id) {
    return this.versions.get(id) ?? 0;
  }

  bump(id) {
    this.versions.set(id, this.version(id) + 1);
    return { id, version: this.version(id) };
  }

  async read(id) {
    const row = { id, version: this.version(id) };
    const { pause } = this;
    this.loads++;
    this.pause = undefined;
    pause?.started.resolve();
    await pause?.resumed.promise;
    return row;
  }

  pauseNextRead() {
    const { started, resumed } = (this.pause = { started: deferred(), resumed: deferred() });
    return { started: started.promise, resume: resumed.resolve };
  }
}

const open = new Set<() => Promise<void>>();

/** A service on a manager of its own, as one process would have. */
export function startUsers(options, db = new Database()) {
  const cacheManager = new RedisCacheManager(options);
  open.add(stopOnce(() => cacheManager.close()));
  const users = { cacheManager, cacheNames: 'users' };
  const profiles = { cacheManager, cacheNames: 'profiles' };

  class Users {
    @Cacheable(users)
    async find(id) {
      return db.read(id);
    }

    @CacheEvict(users)
    async change(id) {
      return db.bump(id);
    }

    @CachePut(users)
    async save(id) {
      return db.bump(id);
    }

    @CacheEvict({ ...users, allEntries: true })
    async changeAndClear(id) {
      return db.bump(id);
    }

    @CacheEvict({ ...users, keyStartsWith: "'Users.find:' + #id" })
    async changeByPrefix(id) {
      return db.bump(id);
    }

    @Cacheable({ ...profiles, tags: "'user:' + #result.id" })
    async findTagged(id) {
      return db.read(id);
    }

    @CacheEvict({ cacheManager, tags: "'user:' + #id" })
    async changeTagged(id) {
      return db.bump(id);
    }
  }
  return { users: new Users(), manager: cacheManager, db };
}

/** Collects each test's faults in the array that it returns, and closes the test's managers afterwards. */
export function watchFaults() {
  const faults: Error[] = [];
  let caching;
  beforeEach(() => {
    faults.length = 0;
    caching = enableCaching({ errorHandler: (error) => void (faults.length < 1000 && faults.push(error)) });
  });
  afterEach(async () => {
    await Promise.all([...open].map((close) => close()));
    open.clear();
    await caching.close();
  });
  return faults;
}

/** Milliseconds that `action` takes. */
export async function timed(action) {
  const began = performance.now();
  await action();
  return performance.now() - began;
}

/** Throws unless a row that was just read is then served from the cache, for use with `eventually`. */
export async function expectCaching({ users, db }, id = 'probe') {
  await users.find(id);
  const { loads } = db;
  await users.find(id);
  expect(db.loads).toBe(loads);
}
