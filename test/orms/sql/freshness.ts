import { EVERY_READ, readerOf } from './reader';
import type { Context } from './suite';
import { WRITES, WRITES_ELSEWHERE } from './writes';

export function itFollowsWrites({ orm, dialect, blog, warnings }: Context) {
  it('answers each read from the cache the second time', async () => {
    const reader = readerOf(blog());
    expect(await reader.misses()).toEqual(EVERY_READ);
    expect(await reader.misses()).toEqual([]);
    expect(await reader.cached()).toMatchObject({
      'by id': { id: 1, name: '0' },
      'by unique key': { id: 1 },
      'by foreign key': ['0'],
      'with relations': { name: '0', titles: ['0'] },
      'missing by id': null,
      count: 3,
      page: ['0', '0'],
    });
  });

  it.each(WRITES)('is fresh after %s, and cached again', async (title, write) => {
    const reader = readerOf(blog());
    const before = await reader.cached();
    await write(blog().request());
    const after = await reader.cached();
    expect(after).toEqual(await reader.uncached());
    expect(after).not.toEqual(before);
    expect(await reader.misses()).toEqual([]);
    // On PostgreSQL, Sequelize's findOrCreate hides its INSERT in a temporary function.
    const isHidden = orm === 'Sequelize' && dialect === 'postgres' && title.includes('skip a duplicate');
    expect(warnings()).toEqual(isHidden ? ['unknown-write'] : []);
  });

  it.each(WRITES_ELSEWHERE)('keeps the reads by key when it %s', async (_, write, kept) => {
    const reader = readerOf(blog());
    await reader.cached();
    await write(blog().request());
    expect((await reader.misses()).filter((name) => kept.includes(name))).toEqual([]);
    expect(await reader.cached()).toEqual(await reader.uncached());
  });
}
