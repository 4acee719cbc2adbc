import { Cacheable } from 'hotspring';
import { deferred } from '../../support';
import type { Queries } from './blogs';
import type { Author } from './blogs/blog';
import { authorLoader } from './loader';
import type { Context } from './suite';

class Profiles {
  loads = 0;

  /** The load has a statement of its own, so it shows a source even if its author is borrowed. */
  @Cacheable({ cacheNames: 'profiles', key: '#id' })
  async find(id: number, queries: Queries, findAuthor = (id: number): Promise<Author> => queries.byId(id)) {
    this.loads++;
    const { name } = await findAuthor(id);
    return { name, titles: await queries.titlesOf(id) };
  }
}

/** The two calls of the function that this gives go on to `find` in the same tick. */
function together(find: (id: number) => Promise<Author>) {
  const both = deferred();
  let arrived = 0;
  return (id: number) => {
    if (++arrived === 2) both.resolve();
    return both.promise.then(() => find(id));
  };
}

export function itFollowsClients({ orm, blog }: Context) {
  async function expectFreshAfterABatch(id: number, find: (id: number) => Promise<Author>) {
    const [profiles, findAuthor] = [new Profiles(), together(find)];
    await Promise.all([1, 2].map((id) => profiles.find(id, blog().request(), findAuthor)));
    await blog().request().update(id, { name: 'Ada' });
    expect(await profiles.find(id, blog().request())).toMatchObject({ name: 'Ada' });
    return profiles;
  }

  it.each([1, 2])('is fresh for load %d of two that share a DataLoader', async (id) => {
    const loader = authorLoader(blog().request());
    await expectFreshAfterABatch(id, (id) => loader.load(id));
  });

  it("does not store a load that took an outdated author from a DataLoader's memo", async () => {
    const [profiles, loader] = [new Profiles(), authorLoader(blog().request())];
    await loader.load(1);
    await blog().request().update(1, { name: 'Ada' });
    await profiles.find(1, blog().request(), (id) => loader.load(id));
    expect(await profiles.find(1, blog().request())).toMatchObject({ name: 'Ada' });
  });

  it('stores a load that has a DataLoader to itself', async () => {
    const profiles = new Profiles();
    const find = () => profiles.find(1, blog().request(), (id) => authorLoader(blog().request()).load(id));
    expect([await find(), await find(), profiles.loads]).toMatchObject([{ name: '0' }, { name: '0' }, 1]);
    await blog().request().update(1, { name: 'Ada' });
    expect(await find()).toMatchObject({ name: 'Ada' });
  });

  if (orm === 'Prisma')
    it.each([1, 2])(
      'is fresh for load %d of two whose findUnique would be batched, and keeps the other',
      async (id) => {
        const profiles = await expectFreshAfterABatch(id, (id) => blog().request().byId(id));
        await profiles.find(3 - id, blog().request());
        expect(profiles.loads).toBe(3);
      },
    );

  if (orm === 'MikroORM') {
    it('does not store a load that is handed an entity from before it began', async () => {
      const [profiles, request] = [new Profiles(), blog().request()];
      await request.byId(1);
      await blog().request().update(1, { name: 'Ada' });
      expect(await profiles.find(1, request)).toMatchObject({ name: '0' });
      expect(await profiles.find(1, blog().request())).toMatchObject({ name: 'Ada' });
    });

    it("stores a load in a request that holds only another author's entity", async () => {
      const [profiles, request] = [new Profiles(), blog().request()];
      await request.byId(2);
      await profiles.find(1, request);
      await profiles.find(1, blog().request());
      expect(profiles.loads).toBe(1);
    });
  }
}
