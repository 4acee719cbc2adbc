import { setImmediate as nextTurn } from 'node:timers/promises';
import { Cacheable } from 'hotspring';
import type { Blog, Queries } from '../blogs';
import { authorLoader } from '../loader';
import { type History, now, UNDONE } from './history';

export interface Plan {
  authors: number;
  /** Only this process writes these authors. */
  owned: number[];
  milliseconds: number;
}

const READERS = 6;
/** Writers keep pace with the readers, so that the share of writes does not depend on the machine's speed. */
const CALLS_PER_WRITE = 60;
const ROLLBACK = new Error('Rolled back');

const pick = <T>(items: readonly T[]) => items[Math.floor(Math.random() * items.length)];

/**
 * This races readers and two writers in this process, and records what they saw. `stallRedis` briefly keeps back what
 * the process sends, so that other processes' reads overtake a write that does not wait for its eviction.
 */
export async function race(
  blog: Blog,
  { authors, owned, milliseconds }: Plan,
  stallRedis: () => void,
): Promise<Omit<History, 'complaints'>> {
  const history = { writes: [], reads: [], calls: 0, misses: 0, ownWritesMissed: [] };
  const ids = Array.from({ length: authors }, (_, index) => index + 1);
  const deadline = performance.now() + milliseconds;
  const isOver = () => performance.now() > deadline;

  class Profiles {
    /** With two statements, a load that is credited with only one of them is stored, and goes stale. */
    @Cacheable({ cacheNames: 'profiles', key: '#id' })
    async find(id: number, queries: Queries, loader?) {
      const { name } = await (loader ? loader.load(id) : queries.byId(id));
      const [title] = await queries.titlesOf(id);
      return { name: Number(name), title: Number(title), loadedAt: now() };
    }
  }
  const profiles = new Profiles();

  /** A caller that holds a snapshot or entities of its own may see what was true `since` it took them. */
  async function read(id: number, queries = blog.request(), { since = now(), loader = undefined } = {}) {
    const began = now();
    const profile = await profiles.find(id, queries, loader);
    history.calls++;
    if (profile.loadedAt >= began) history.misses++;
    for (const field of ['name', 'title'])
      history.reads.push({ cell: `${field} ${id}`, version: profile[field], at: since });
  }

  /** This lets the readers go on, but not for long: they may be waiting for the caller's connection. */
  async function letOthersRead(calls: number, atMost = Infinity) {
    const [enough, end] = [history.calls + calls, performance.now() + atMost];
    while (history.calls < enough && performance.now() < end && !isOver()) await nextTurn();
  }

  const plainRead = () => read(pick(ids));
  const readings = [
    ...Array(30).fill(plainRead),
    // Prisma batches these.
    () => Promise.all(ids.map((id) => read(id))),
    async function withASharedLoader() {
      const options = { since: now(), loader: authorLoader(blog.request()) };
      await Promise.all(ids.map((id) => read(id, blog.request(), options)));
    },
    async function withAnEarlierLoader() {
      const options = { since: now(), loader: authorLoader(blog.request()) };
      await options.loader.loadMany(ids);
      await letOthersRead(20, 10);
      await Promise.all(ids.map((id) => read(id, blog.request(), options)));
    },
    async function withEarlierEntities() {
      const [since, queries] = [now(), blog.request()];
      await queries.byIds(ids);
      await letOthersRead(20, 10);
      await Promise.all(ids.map((id) => read(id, queries, { since })));
    },
  ];

  const versions = new Map<string, number>();
  async function write(id: number, inTransaction: boolean) {
    const field = pick(['name', 'title']);
    const cell = `${field} ${id}`;
    const version = (versions.get(cell) ?? 0) + 1;
    const set = (queries: Queries, value: number) =>
      field === 'title'
        ? queries.updateArticle(id, { title: `${value}` })
        : pick([
            () => queries.save(id, `${value}`),
            () => queries.update(id, { name: `${value}` }),
            () => queries.upsert({ id, email: `${id}@example.com`, name: `${value}` }),
            () => queries.raw(`UPDATE authors SET name = '${value}' WHERE id = ${id}`),
          ])();
    const setAndLinger = async (queries: Queries, value: number) => {
      await set(queries, value);
      if ((await profiles.find(id, queries))[field] !== value) history.ownWritesMissed.push(cell);
      await letOthersRead(20, 10);
    };

    const way = inTransaction ? pick(['callback', 'hand', 'rollback', 'snapshot']) : 'alone';
    if (way === 'rollback') {
      const undo = blog.transaction((queries) => setAndLinger(queries, UNDONE).then(() => Promise.reject(ROLLBACK)));
      return undo.then(undefined, (error) => (error === ROLLBACK ? undefined : Promise.reject(error)));
    }
    if (way === 'snapshot') {
      const since = now();
      return blog.transaction(async (queries) => {
        await queries.countArticles();
        await letOthersRead(20, 10);
        for (const id of ids) await read(id, queries, { since });
      });
    }
    if (way === 'alone' && Math.random() < 0.3) stallRedis();
    if (way === 'alone') await set(blog.request(), version);
    if (way === 'callback') await blog.transaction((queries) => setAndLinger(queries, version));
    if (way === 'hand') {
      const open = await blog.begin();
      await setAndLinger(open.queries, version);
      await open.commit();
    }
    history.writes.push({ cell, version, at: now() });
    versions.set(cell, version);
    await read(id);
  }

  async function reader() {
    while (!isOver()) await pick(readings)().then(() => nextTurn());
  }
  /** Only one writer uses transactions, so that a connection is always left for the readers. */
  async function writer(inTransactions: boolean) {
    const mine = owned.filter((_, index) => index % 2 === Number(inTransactions));
    while (!isOver()) await write(pick(mine), inTransactions).then(() => letOthersRead(CALLS_PER_WRITE));
  }
  await Promise.all([writer(false), writer(true), ...Array.from({ length: READERS }, reader)]);
  return history;
}
