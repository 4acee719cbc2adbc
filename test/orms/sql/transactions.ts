import { Cacheable, CacheEvict, CachePut } from 'hotspring';
import { deferred } from '../../support';
import type { Blog, Queries } from './blogs';
import { readerOf } from './reader';
import type { Context } from './suite';

type End = 'commit' | 'rollback';
type Run = (blog: Blog, end: End, work: (queries: Queries) => Promise<unknown>) => Promise<unknown>;

const ROLLBACK = new Error('Rolled back');

const WAYS: [string, Run][] = [
  [
    'by callback',
    async (blog, end, work) => {
      try {
        await blog.transaction(async (queries) => {
          await work(queries);
          if (end === 'rollback') throw ROLLBACK;
        });
      } catch (error) {
        if (error !== ROLLBACK) throw error;
      }
    },
  ],
  [
    'by hand',
    async (blog, end, work) => {
      const open = await blog.begin();
      try {
        await work(open.queries);
      } catch (error) {
        await open.rollback();
        throw error;
      }
      await open[end]();
    },
  ],
];

/** Call this before a transaction begins. The function that it gives runs `action` as another request would. */
function otherRequest<T>(action: () => Promise<T>) {
  const asked = deferred();
  const result = asked.promise.then(action);
  return () => (asked.resolve(), result);
}

function namesOf(blog: Blog) {
  class Names {
    @Cacheable({ cacheNames: 'untracked', key: '#id' })
    async get(id: number) {
      return (await blog.request().byId(id)).name;
    }

    @CacheEvict({ cacheNames: 'untracked', key: '#id' })
    async evict(id: number, name: string, queries: Queries) {
      await queries.save(id, name);
    }

    @CachePut({ cacheNames: 'untracked', key: '#id' })
    async put(id: number, name: string, queries: Queries) {
      await queries.save(id, name);
      return name;
    }
  }
  return new Names();
}

export function itFollowsTransactions({ blog }: Context) {
  describe.each(WAYS)('a transaction %s', (_, run) => {
    const write = async (queries: Queries) => {
      await queries.save(1, 'Ada');
      await queries.publish(1, 'Notes');
    };

    it('evicts at its commit what others cached while it was open', async () => {
      const reader = readerOf(blog());
      const before = await reader.uncached();
      const readMeanwhile = otherRequest(() => reader.cached());
      await run(blog(), 'commit', async (queries) => {
        await write(queries);
        expect(await readMeanwhile()).toEqual(before);
      });
      const after = await reader.cached();
      expect(after).toMatchObject({ 'by id': { name: 'Ada' }, count: 4 });
      expect(after).toEqual(await reader.uncached());
      expect(await reader.misses()).toEqual([]);
    });

    it.each<End>(['commit', 'rollback'])('sees its own writes, and shows none before its %s', async (end) => {
      const reader = readerOf(blog());
      const before = await reader.cached();
      const readMeanwhile = otherRequest(() => reader.cached());
      await run(blog(), end, async (queries) => {
        await write(queries);
        const inside = await reader.cached(queries);
        expect(inside).toMatchObject({ 'by id': { name: 'Ada' }, count: 4 });
        expect(inside).toEqual(await reader.uncached(queries));
        expect(await readMeanwhile()).toEqual(before);
      });
      expect(await reader.cached()).toEqual(await reader.uncached());
    });

    describe.each(['evict', 'put'] as const)('with a hand-written %s on an untracked cache', (method) => {
      it.each([
        ['commit', 'Ada'],
        ['rollback', '0'],
      ] as const)('is fresh after its %s', async (end, name) => {
        const names = namesOf(blog());
        const readMeanwhile = otherRequest(() => names.get(1));
        await run(blog(), end, async (queries) => {
          await names[method](1, 'Ada', queries);
          expect(await readMeanwhile()).toBe('0');
        });
        expect(await names.get(1)).toBe(name);
      });
    });
  });
}
