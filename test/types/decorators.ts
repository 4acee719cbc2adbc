// Compiled, never run, under both kinds of decorators.
import {
  Cacheable,
  CacheableBatch,
  CacheConfig,
  cached,
  CacheEvict,
  CacheTransaction,
  CachePut,
  Caching,
  EnableCaching,
  evicting,
  MemoryCacheManager,
  SimpleKeyGenerator,
  type CacheableOptions,
  type CachePutOptions,
  type Invocation,
} from 'hotspring';
import { of, type Observable } from 'rxjs';

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;

/** Compiles only if the value's type is exactly `Expected`, and so not `any`. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...same: Same<Actual, Expected> extends true ? [] : [never]
) => true;

interface User {
  id: number;
  name: string;
}

declare const user: User;

@EnableCaching({
  cacheManager: new MemoryCacheManager(),
  keyGenerator: (target, methodName, args) => [is<object>()(target), is<string>()(methodName), ...args],
  keyGenerators: { simple: new SimpleKeyGenerator() },
  cacheResolver: ({ cacheNames }) => cacheNames,
  errorHandler: (error, { operation }) => void [is<Error>()(error), operation],
})
export class App {}

@CacheConfig('users')
export class Inferred {
  tenant = 'a';

  @Cacheable({
    key: ({ args, target, methodName }) => [is<number>()(args[0]), is<Inferred>()(target), is<string>()(methodName)],
    condition: ({ args: [, deep] }) => is<boolean | undefined>()(deep),
    unless: ({ result }) => is<User | null>()(result),
    ttl: ({ result }) => (result ? '1h' : 1000),
    tags: ({ result }) => [result?.name, 'users'],
    exists: async ({ args: [id] }) => is<number>()(id),
  })
  async find(_id: number, _deep?: boolean): Promise<User | null> {
    return null;
  }

  @CachePut({ key: ({ result }) => is<User>()(result), condition: ({ result }) => result.id > 0 })
  async save(given: User) {
    return given;
  }

  @CacheEvict({ key: ({ result }) => is<number>()(result) })
  @CacheEvict({ beforeInvocation: true, key: ({ args: [name] }) => is<string>()(name) })
  @CacheEvict({ beforeInvocation: false, keys: ({ result }) => [is<number>()(result)] })
  @CacheEvict({ keys: ({ result }) => [is<number>()(result)] })
  @CacheEvict(['a', 'b'])
  remove(name: string): number {
    return name.length;
  }

  @Caching({
    cacheable: [{ key: ({ args: [id] }) => is<number>()(id) }],
    put: [{ key: ({ result }) => is<User>()(result) }],
    evict: [{ keyStartsWith: ({ result }) => is<string>()(result.name) }],
  })
  async several(_id: number) {
    return user;
  }

  @CacheableBatch({
    id: (row) => is<User>()(row),
    key: ({ args: [id, language] }) => [is<number>()(id), is<string>()(language)],
    condition: ({ args: [ids] }) => is<readonly number[]>()(ids),
    unless: ({ result }) => is<User>()(result),
  })
  async findAll(_ids: readonly number[], _language: string): Promise<User[]> {
    return [];
  }

  @CacheableBatch({ ttl: ({ result }) => (is<User>()(result) ? 1 : 2) })
  async findMap(_ids: string[]) {
    return new Map<string, User>();
  }

  @Cacheable({ key: ({ args: [id], target }) => [is<string>()(id), is<typeof Inferred>()(target)] })
  static count(_id: string) {
    return 1;
  }

  @Cacheable('users')
  protected async generic<T extends string>(value: T): Promise<T> {
    return value;
  }

  @Cacheable({ unless: ({ result }) => is<number>()(result) })
  noArguments() {
    return 1;
  }
}

@Cacheable({ cacheNames: 'all', key: ({ args, methodName }) => [is<unknown[]>()(args), methodName] })
@CacheEvict('other')
@CacheConfig({ cacheManager: 'named' })
export abstract class OnTheClass {
  protected constructor(readonly id: number) {}
}

const shared: CacheableOptions = { cacheNames: 'users', ttl: '1m', key: ({ args }) => args };
const byId = ({ args: [id] }: Invocation<[number]>) => id;
const CachedUser = () => Cacheable({ cacheNames: 'users' });

export class Reused {
  @Cacheable(shared)
  async one(_id: number) {}

  @Cacheable({ key: byId })
  async two(_id: number) {}

  @CachedUser()
  async three(_id: number) {
    return user;
  }
}

export class Refused {
  // @ts-expect-error there is no result yet
  @Cacheable({ key: ({ result }) => result })
  // @ts-expect-error there is no result yet
  @CacheEvict({ beforeInvocation: true, key: ({ result }) => result })
  // @ts-expect-error an unknown option
  @Cacheable({ cacheName: 'users' })
  // @ts-expect-error an option of another decorator
  @CachePut({ allEntries: true })
  // @ts-expect-error a condition is not asynchronous
  @Cacheable({ condition: async () => true })
  // @ts-expect-error the result has no such property
  @CachePut({ key: ({ result }) => result.email })
  // @ts-expect-error only for classes
  @CacheConfig('users')
  async find(_id: number) {
    return user;
  }

  // @ts-expect-error not a method
  @Cacheable('users')
  field = 1;
}

export class Shapes {
  @Cacheable({ cacheNames: 'users', observable: true, unless: ({ result }) => is<User>()(result) })
  watch(): Observable<User> {
    return of(user);
  }

  @CacheTransaction()
  async transfer(_amount: number): Promise<void> {}
}

export const findUser = cached(async (id: number, _deep?: boolean) => ({ ...user, id }), {
  name: 'findUser',
  key: ({ args }) => is<number>()(args[0]),
  unless: ({ result }) => is<string>()(result.name),
});
is<Promise<{ id: number; name: string }>>()(findUser(1));
is<Promise<void>>()(findUser.evict(1, true));
// @ts-expect-error It takes the function's arguments.
void findUser.evict('1');
is<'a'>()(cached(<T>(value: T) => value, 'values')('a' as const));

export const renameUser = evicting(async (id: number, name: string) => ({ ...user, id, name }), {
  cacheNames: 'users',
  name: 'renameUser',
  key: ({ args }) => is<number>()(args[0]),
  keys: ({ result }) => [is<string>()(result.name)],
  condition: ({ args }) => is<string>()(args[1]),
});
is<Promise<{ id: number; name: string }>>()(renameUser(1, 'Ada'));
// @ts-expect-error It takes the function's arguments.
void renameUser('1', 'Ada');
is<'a'>()(evicting(<T>(value: T) => value, ['values'])('a' as const));
evicting(async (_id: number) => user, { beforeInvocation: true, key: ({ args }) => is<number>()(args[0]) });
// @ts-expect-error There is no result before the function has run.
evicting(async (_id: number) => user, { beforeInvocation: true, key: ({ result }) => result.id });
// @ts-expect-error An eviction stores nothing.
evicting(async (_id: number) => user, { ttl: '5m' });

@CacheConfig('users')
export class Updating {
  tenant = 'a';

  @Cacheable()
  async findById(_id: number): Promise<User | null> {
    return null;
  }

  @Cacheable()
  async withPosts(_id: number) {
    return { ...user, posts: ['a'] };
  }

  @Cacheable()
  async isAdmin(_id: number) {
    return false;
  }

  @Cacheable()
  static async load(_id: number) {
    return user;
  }

  @CachePut({ key: '#result.id', updates: 'findById' })
  @CachePut({ key: ({ result }) => is<User>()(result), updates: ['findById'] })
  @Caching({ put: [{ updates: 'findById' }] })
  // @ts-expect-error There is no such method.
  @CachePut({ updates: 'findByID' })
  // @ts-expect-error It is no method.
  @CachePut({ updates: 'tenant' })
  // @ts-expect-error A user is no boolean.
  @CachePut({ updates: 'isAdmin' })
  // @ts-expect-error The result lacks the posts.
  @CachePut({ updates: ['findById', 'withPosts'] })
  async save(given: User) {
    return given;
  }

  @CachePut({ updates: 'findById' })
  async rename(_id: number): Promise<User | undefined> {
    return user;
  }

  @CachePut({ updates: 'load' })
  // @ts-expect-error A static method has only static readers.
  @CachePut({ updates: 'findById' })
  static async store(given: User) {
    return given;
  }
}

const SHARED: CachePutOptions = { cacheNames: 'users', ttl: '1m' };

export class SharingOptions {
  @CachePut(SHARED)
  @CachePut({ ...SHARED, key: '#result.id' })
  @Caching({ put: [SHARED, { key: '#p0' }] })
  async save(given: User) {
    return given;
  }
}
export const apart = CachePut({ cacheNames: 'users', updates: 'findById' });
