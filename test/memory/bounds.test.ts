import { MemoryCacheManager } from 'hotspring';
import { RecentWrites } from '../../src/memory/recent-writes';

it('drops the least recently used entry beyond maxEntries', () => {
  const cache = new MemoryCacheManager({ defaults: { maxEntries: 2 } }).getCache('a');
  cache.put('1', 1);
  cache.put('2', 2);
  cache.get('1');
  cache.put('3', 3);
  expect(['1', '2', '3'].map((key) => cache.get(key)?.value)).toEqual([1, undefined, 3]);
});

it('still evicts by a tag after other entries with it have come and gone', () => {
  const manager = new MemoryCacheManager({ defaults: { maxEntries: 2 } });
  const cache = manager.getCache('a');
  cache.put('old', 0, { tags: ['t'] });
  manager.evictTags('t');
  for (const key of ['1', '2', '3']) cache.put(key, key, { tags: ['t'] });
  expect(cache.get('3')).toEqual({ value: '3' });
  manager.evictTags('t');
  expect([cache.get('2'), cache.get('3')]).toEqual([undefined, undefined]);
});

it('counts a write that it has had to forget as having happened', () => {
  const writes = new RecentWrites();
  writes.note('key');
  const after = writes.position;
  writes.note('other');
  expect([writes.since(0, 'key'), writes.since(after, 'key')]).toEqual([true, false]);
  for (let index = 0; index < 10_000; index++) writes.note(`${index}`);
  expect([writes.since(0, 'key'), writes.since(writes.position - 1, 'key')]).toEqual([true, false]);
});
