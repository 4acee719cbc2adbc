import { MemoryCacheManager } from 'hotspring';
import { mistake } from '../contract/managers';

it.each([
  [{ default: {} }, 'has no option "default". Did you mean "defaults"?'],
  [{ defaults: { tll: 1 } }, 'defaults has no option "tll". Did you mean "ttl"?'],
  [{ defaults: { maxWit: 1 } }, 'defaults has no option "maxWit". Did you mean "maxWait"?'],
  [{ defaults: { sttrict: true } }, 'defaults has no option "sttrict". Did you mean "strict"?'],
  [{ defaults: { tags: [] } }, 'defaults has no option "tags". It takes'],
  [{ caches: { users: 0 } }, 'caches["users"] ttl is 0'],
  [{ caches: { users: null } }, 'caches["users"] ttl needs a duration'],
  [{ caches: { 'a::b': '1m' } }, 'caches["a::b"] has the cache name'],
  [{ caches: { 'a,b': '1m', 'b,c': '2m' } }, 'caches["b,c"] names "b" a second time'],
  [{ defaults: { ttlJitter: 1 } }, 'defaults ttlJitter must be a fraction'],
  [{ defaults: { staleIfError: 'never' } }, 'defaults staleIfError must be a finite duration'],
  [{ defaults: { maxWait: 0 } }, 'defaults maxWait must be longer than 0'],
  [{ defaults: { maxConcurrentLoads: 0 } }, 'defaults maxConcurrentLoads must be a whole number'],
  [{ defaults: { serializer: JSON } }, 'defaults serializer must be an object with serialize and deserialize'],
  [{ defaults: { local: { size: 1 } } }, 'defaults local has no option "size"'],
])('refuses %j', (options, message) => {
  expect(() => new MemoryCacheManager(options)).toThrow(mistake(`MemoryCacheManager ${message}`));
});

it('knows only the configured names and patterns with allowUnknownCaches: false', () => {
  const manager = new MemoryCacheManager({ caches: { 'a,b': '1m', 'p?*': '1m' }, allowUnknownCaches: false });
  expect(['a', 'p?x', 'pxx', 'c'].map((name) => manager.getCache(name)?.name)).toEqual([
    'a',
    'p?x',
    undefined,
    undefined,
  ]);
  expect(manager.getCacheNames()).toEqual(['a', 'b', 'p?x']);
});
