import { Cacheable, CacheEvict, CachePut } from 'hotspring';

export const OPTIONS = { cacheNames: 'users', key: '#p0' };

export const WRITERS = [
  ['an eviction', () => CacheEvict(OPTIONS)],
  ['a put', () => CachePut(OPTIONS)],
  ['an eviction before', () => CacheEvict({ ...OPTIONS, beforeInvocation: true })],
] as const;

/** `work` becomes the method `run` just as it is written, with `returnType` as its metadata. `find` reads `db.name`. */
export function service(decorate, work, returnType?) {
  const db = { name: 'old' };
  class Users {
    @Cacheable(OPTIONS)
    async find(_id) {
      return db.name;
    }
  }
  const descriptor = { value: work, configurable: true, writable: true };
  if (returnType) Reflect.defineMetadata('design:returntype', returnType, Users.prototype, 'run');
  Object.defineProperty(Users.prototype, 'run', decorate(Users.prototype, 'run', descriptor));
  return Object.assign(new Users() as Users & { run(...args) }, { db });
}
