import { Cacheable, CacheableBatch, CacheEvict } from '../../src';

export { enableCaching, MemoryCacheManager, RedisCacheManager } from '../../src';

interface User {
  id: number;
}

export class UserService {
  constructor(private readonly load: (id: number) => Promise<User>) {}

  @Cacheable('users')
  async findById(id: number): Promise<User> {
    return this.load(id);
  }

  @CacheableBatch({ cacheNames: 'users', id: (user: User) => user.id })
  async findByIds(ids: number[]): Promise<User[]> {
    return Promise.all(ids.map(this.load));
  }

  @CacheEvict('users')
  async remove(_id: number): Promise<void> {}

  @CacheEvict({ cacheNames: 'users', allEntries: true })
  async removeAll(): Promise<void> {}

  @CacheEvict({ tags: ['everyone'] })
  async removeTagged(): Promise<void> {}
}
