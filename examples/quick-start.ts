// A miss, a hit, a put, an eviction and an expiry, each with its time.
import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict, CachePut, enableCaching } from 'hotspring';
import { createCacheManager, forgetLastRun } from './cache-manager';

interface User {
  id: number;
  name: string;
}

const cacheManager = createCacheManager('quick-start', { caches: { users: '1s' } });
const caching = enableCaching({ cacheManager });

class UserService {
  private readonly table = new Map<number, User>([[1, { id: 1, name: 'Ada' }]]);
  reads = 0;

  @Cacheable('users')
  async findById(id: number): Promise<User | null> {
    this.reads++;
    await sleep(200); // a slow database
    return this.table.get(id) ?? null;
  }

  @CachePut({ cacheNames: 'users', key: '#result.id' })
  async save(user: User): Promise<User> {
    this.table.set(user.id, user);
    return user;
  }

  @CacheEvict({ cacheNames: 'users', key: '#id' })
  async remove(id: number): Promise<void> {
    this.table.delete(id);
  }
}

const users = new UserService();

/** Times a call. A read is a miss if it reached the database. */
async function show(label: string, call: () => Promise<unknown>, write?: 'put' | 'evict') {
  const readsBefore = users.reads;
  const start = performance.now();
  const result = await call();
  const time = (performance.now() - start).toFixed(1).padStart(6);
  const outcome = write ?? (users.reads > readsBefore ? 'miss' : 'hit');
  console.log(`${label.padEnd(12)} ${outcome.padEnd(5)} ${time} ms  ${JSON.stringify(result) ?? ''}`.trimEnd());
}

async function main() {
  await forgetLastRun(cacheManager);

  await show('findById(1)', () => users.findById(1));
  await show('findById(1)', () => users.findById(1));

  console.log('\nA put replaces the entry:');
  await show('save(Grace)', () => users.save({ id: 1, name: 'Grace' }), 'put');
  await show('findById(1)', () => users.findById(1));

  console.log('\nAfter its TTL of 1 s, the entry has expired:');
  await sleep(1100);
  await show('findById(1)', () => users.findById(1));

  console.log('\nAn eviction removes it:');
  await show('remove(1)', () => users.remove(1), 'evict');
  await show('findById(1)', () => users.findById(1));
}

void main().finally(() => caching.close());
