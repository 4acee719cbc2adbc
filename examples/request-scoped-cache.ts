// A CacheManager of your own, whose entries last for one request.
import { AsyncLocalStorage } from 'node:async_hooks';
import { type Cache, Cacheable, CacheEvict, type CacheManager } from 'hotspring';

class MapCache implements Cache {
  private readonly entries = new Map<string, { value: unknown }>();

  constructor(readonly name: string) {}

  get(key: string) {
    return this.entries.get(key);
  }

  put(key: string, value: unknown) {
    this.entries.set(key, { value });
  }

  evict(key: string) {
    this.entries.delete(key);
  }

  clear() {
    this.entries.clear();
  }
}

class RequestCacheManager implements CacheManager {
  private readonly request = new AsyncLocalStorage<Map<string, Cache>>();

  /** Call it from a middleware, around each request. */
  run<T>(handle: () => T): T {
    return this.request.run(new Map(), handle);
  }

  // Each request gets Cache objects of its own, because callers of one Cache wait for each other's loads.
  // Outside a request the cache is thrown away after one call.
  getCache(name: string): Cache {
    const caches = this.request.getStore();
    const cache = caches?.get(name) ?? new MapCache(name);
    caches?.set(name, cache);
    return cache;
  }

  getCacheNames(): string[] {
    return [...(this.request.getStore()?.keys() ?? [])];
  }
}

const perRequest = new RequestCacheManager();

class Permissions {
  private readonly roles = new Map([['ada', 'reader']]);

  @Cacheable({ cacheNames: 'roles', cacheManager: perRequest })
  async roleOf(user: string): Promise<string | undefined> {
    console.log(`database: role of ${user}`);
    return this.roles.get(user);
  }

  @CacheEvict({ cacheNames: 'roles', cacheManager: perRequest, key: '#user' })
  async grant(user: string, role: string): Promise<void> {
    this.roles.set(user, role);
  }
}

async function main() {
  const permissions = new Permissions();
  const askTwice = async () => console.log(await permissions.roleOf('ada'), await permissions.roleOf('ada'));

  console.log('Two requests at once load once each:');
  await Promise.all([perRequest.run(askTwice), perRequest.run(askTwice)]);

  console.log('\nA request sees its own write:');
  await perRequest.run(async () => {
    await askTwice();
    await permissions.grant('ada', 'editor');
    await askTwice();
  });

  console.log('\nOutside a request nothing is kept:');
  await askTwice();
}

void main();
