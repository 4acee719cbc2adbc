import { Cacheable, CacheEvict, CachePut, CacheableBatch } from 'hotspring';

/** A new service on this manager. Ids that start with `bad` make the read throw. */
export function usersOn(cacheManager) {
  const on = { cacheNames: 'users', cacheManager };
  class Users {
    @Cacheable({ ...on, key: '#id', condition: "#id != 'skip'", unless: "#id == 'veto'" })
    async find(id) {
      if (String(id).startsWith('bad')) throw new TypeError(`No user ${id}`);
      return { id, name: 'secret-value' };
    }

    @CacheableBatch({ ...on, id: (row) => row.id })
    async findAll(ids) {
      return ids.map((id) => ({ id }));
    }

    @CachePut({ ...on, key: '#user.id' })
    async save(user) {
      return user;
    }

    @CacheEvict({ ...on, key: '#id' })
    async remove(id) {
      return id;
    }

    @CacheEvict({ ...on, allEntries: true })
    async removeAll() {}
  }
  return new Users();
}

/** Refuses every value, with a message that quotes it. */
export const leakySerializer = {
  serialize(value) {
    throw new RangeError(`Cannot write ${JSON.stringify(value)}`);
  },
  deserialize: () => null,
};
