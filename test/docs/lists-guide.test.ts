import fc from 'fast-check';
import { enableCaching, MemoryCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import pg from 'pg';
import { describePostgres, startPostgres } from '../support/postgres';
import { instanceFrom } from './run-block';

const make = (className: string, given: object) => instanceFrom('docs/guides/lists.md', className, given);

const TOPICS = ['tea', 'coffee'];

/** Its pages hold two posts, so that a few writes move rows from one page to another. */
class Database {
  readonly posts = new Map();
  readonly likes = [];

  about = (topic) => [...this.posts.values()].filter((post) => post.topic === topic).reverse();
  page = async (topic, page) => this.about(topic).slice(page * 2, page * 2 + 2);
  count = async (topic) => this.about(topic).length;
  insert = async (post) => void this.posts.set(post.id, post);
  likedBy = async (user) => this.likes.filter(([by]) => by === user).map(([, post]) => post);
  like = async (user, post) => void this.likes.push([user, post]);

  async update(id, changes) {
    const before = this.posts.get(id);
    this.posts.set(id, { ...before, ...changes });
    return { before, after: this.posts.get(id) };
  }

  async remove(id) {
    const post = this.posts.get(id);
    this.posts.delete(id);
    return post;
  }
}

let cacheManager, caching;

function enable(defaults = {}) {
  cacheManager = new MemoryCacheManager({ defaults: { ttl: '10m', ...defaults } });
  caching = enableCaching({ cacheManager });
}
afterEach(() => caching.close());

const loads = () => cacheManager.statistics().postLists.loads;

it('shows a new post under the tag of its table', async () => {
  enable();
  const posts = make('SimplePosts', { db: new Database() });
  await posts.page('tea', 0);
  await posts.create({ id: 1, topic: 'tea' });
  expect([await posts.page('tea', 0), await posts.page('tea', 0), loads()]).toEqual([
    [{ id: 1, topic: 'tea' }],
    [{ id: 1, topic: 'tea' }],
    2,
  ]);
});

it('keeps pages and counts right as posts change, enter and leave', async () => {
  const write = fc.record({
    id: fc.nat(5),
    topic: fc.constantFrom(...TOPICS),
    title: fc.string(),
    removes: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(write, { minLength: 20 }), async (writes) => {
    enable();
    const db = new Database();
    const posts = make('Posts', { db });
    const readAll = (from) => Promise.all(TOPICS.flatMap((it) => [from.count(it), from.page(it, 0), from.page(it, 1)]));

    for (const { removes, ...post } of writes) {
      if (!db.posts.has(post.id)) await posts.create(post);
      else await (removes ? posts.remove(post.id) : posts.update(post.id, post));
      expect(await readAll(posts)).toEqual(await readAll(db));
    }
    expect(cacheManager.statistics().postLists.hits).toBeGreaterThan(0);
  });
  await fc.assert(property, { seed: 1, numRuns: 10 });
});

it('shares a page between viewers, and gives each their own likes', async () => {
  enable();
  const db = new Database();
  await db.insert({ id: 1, topic: 'tea' });
  const feed = make('Feed', { db, posts: make('Posts', { db }) });
  const liked = async (viewer) => (await feed.pageFor(viewer, 'tea', 0))[0].liked;

  expect([await liked(7), await liked(8)]).toEqual([false, false]);
  await feed.like(7, 1);
  expect([await liked(7), await liked(8), loads()]).toEqual([true, false, 1]);
});

describePostgres('with trackQueries', () => {
  it.each([
    ['keeps', 'a foreign key', 'REFERENCES topics', 0],
    ['evicts', 'an ordinary column', '', 2],
  ])('%s the lists of other topics if the topic is %s', async (_, __, constraint, furtherLoads) => {
    const { url, admin } = await startPostgres();
    await admin.query(`
      CREATE TABLE topics (name text PRIMARY KEY);
      CREATE TABLE posts (id serial PRIMARY KEY, topic text ${constraint}, title text);
      INSERT INTO topics VALUES ('tea'), ('coffee')`);
    enable({ trackQueries: true });
    const watch = await watchDatabase({ driver: pg, connection: url });
    const pool = new pg.Pool({ connectionString: url });
    const posts = make('TrackedPosts', { pool });
    const aboutTea = async () => [(await posts.page('tea', 0)).length, await posts.count('tea')];

    try {
      expect(await aboutTea()).toEqual([0, 0]);
      await pool.query("INSERT INTO posts (topic) VALUES ('coffee')");
      expect([await aboutTea(), loads()]).toEqual([[0, 0], 2 + furtherLoads]);
      await pool.query("UPDATE posts SET topic = 'tea' WHERE id = 1");
      expect(await aboutTea()).toEqual([1, 1]);
    } finally {
      await Promise.all([watch.close(), pool.end()]);
    }
  });
});
