import { Cacheable, CacheEvict, CachePut, RedisCacheManager } from 'hotspring';

export interface User {
  id: number;
  name: string;
}

export const database = { users: new Map<number, User>([[1, { id: 1, name: 'Ada' }]]), queries: 0 };

export function createManager() {
  if (!process.env.REDIS_URL) throw new Error('REDIS_URL is not set.');
  return new RedisCacheManager({
    redis: process.env.REDIS_URL,
    defaults: { ttl: '10m' },
    caches: { users: '30m', 'product*': { ttl: '2h', local: { maxEntries: 10_000 } } },
  });
}

export class UserService {
  @Cacheable({ cacheNames: 'users', unless: '#result == null' })
  async findById(id: number): Promise<User | null> {
    database.queries++;
    return database.users.get(id) ?? null;
  }

  @CachePut({ cacheNames: 'users', key: '#result.id' })
  async save(user: User): Promise<User> {
    database.users.set(user.id, user);
    return user;
  }

  @CacheEvict({ cacheNames: 'users', key: ({ args: [id] }) => id })
  async remove(id: number): Promise<void> {
    database.users.delete(id);
  }
}
