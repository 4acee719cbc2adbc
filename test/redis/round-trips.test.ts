import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict, CachePut, RedisCacheManager } from 'hotspring';
import { naming, Wire } from '../consistency/wire';
import { describeRedis, eventually, startCluster, startProxy, startRedis } from '../support';
import { costOf } from '../support/costs';
import { Database, watchFaults } from '../support/users';

const faults = watchFaults();
const managers: RedisCacheManager[] = [];
afterEach(() => Promise.all(managers.splice(0).map((manager) => manager.close())));

async function open(redis, db, defaults = {}) {
  const cacheManager = new RedisCacheManager({ redis, timeout: '20s', defaults: { ttl: '1h', ...defaults } });
  managers.push(cacheManager);
  await cacheManager.ready();
  const plain = { cacheManager, cacheNames: 'users', key: '#id' };
  const tagged = { ...plain, cacheNames: 'teams', tags: "{'user:' + #result.id, 'version:' + #result.version}" };

  class Users {
    @Cacheable(plain)
    async find(id) {
      return db.read(id);
    }

    @CachePut(plain)
    async save(id, more = {}) {
      return { ...db.bump(id), ...more };
    }

    @CacheEvict(plain)
    async change(id) {
      db.bump(id);
    }
  }
  class Teams {
    @Cacheable(tagged)
    async find(id) {
      return db.read(id);
    }

    @CachePut(tagged)
    async save(id) {
      return db.bump(id);
    }

    @CacheEvict({ cacheManager, tags: "'user:' + #id" })
    async change(id) {
      db.bump(id);
    }
  }
  return { users: new Users(), teams: new Teams(), manager: cacheManager };
}

/** One process behind a proxy that counts, and another. Both have read and put in both caches. */
async function start(defaults = {}) {
  const server = await startRedis();
  const proxy = await startProxy(server);
  const db = new Database();
  const [own, other] = [await open(proxy.url, db, defaults), await open(server.url, db, defaults)];
  for (const { users, teams } of [own, other]) {
    await Promise.all([users.find(0), teams.find(0)]);
    await Promise.all([users.save(0), teams.save(0)]);
  }

  /** Lets through only what the process has sent by the time that it has to wait, and counts how often that is. */
  async function roundTrips(action) {
    let [count, isOver] = [0, false];
    proxy.hold();
    const ended = action().finally(() => (isOver = true));
    while (!isOver) {
      await sleep(20);
      if (isOver || proxy.held() === '') continue;
      count++;
      await proxy.release();
      proxy.hold();
    }
    await proxy.release();
    await ended;
    return count;
  }
  return { ...own, other, db, server, roundTrips };
}

describeRedis('the round trips to one server', () => {
  it('are 3 for a miss, and 1 for a hit, a put or an eviction', async () => {
    const { users, db, roundTrips } = await start();
    expect(await roundTrips(() => users.find(1))).toBe(3);
    expect(await roundTrips(() => users.find(1))).toBe(1);
    expect(await roundTrips(() => users.save(1))).toBe(1);
    const { loads } = db;
    expect([await users.find(1), db.loads]).toEqual([{ id: 1, version: 1 }, loads]);
    expect(await roundTrips(() => users.change(1))).toBe(1);
    expect(await users.find(1)).toEqual({ id: 1, version: 2 });
    expect(faults).toEqual([]);
  });

  it('are 1 for a put of 100 kB', async () => {
    const { users, roundTrips } = await start();
    expect(await roundTrips(() => users.save(1, { text: 'x'.repeat(100_000) }))).toBe(1);
  });

  it("are 2 for a process's first put in a cache, and 1 for a clear", async () => {
    const { manager, roundTrips } = await start();
    expect(await roundTrips(() => manager.getCache('other').put('key', 1))).toBe(2);
    jest.spyOn(manager.backend.parts.sweeper, 'afterClear').mockImplementation(() => {});
    expect(await roundTrips(() => manager.getCache('users').clear())).toBe(1);
  });

  it('are 1 for an eviction from a cache that holds nothing', async () => {
    const { users, manager, roundTrips } = await start();
    await manager.getCache('users').clear();
    await users.change(1);
    expect(await roundTrips(() => users.change(1))).toBe(1);
  });

  it('are 4 for a tagged miss, 1 for its hit, 2 for a tagged put and 1 to evict a tag', async () => {
    const { teams, other, db, roundTrips } = await start();
    expect(await roundTrips(() => teams.find(1))).toBe(4);
    expect(await roundTrips(() => teams.find(1))).toBe(1);
    await other.teams.change(1);
    expect(await roundTrips(() => teams.find(1))).toBe(4);
    expect(await roundTrips(() => teams.save(1))).toBe(2);
    const { loads } = db;
    expect(await roundTrips(() => teams.find(1))).toBe(1);
    expect([await teams.find(1), db.loads]).toEqual([{ id: 1, version: 2 }, loads]);
    expect(await roundTrips(() => teams.change(1))).toBe(1);
    expect(await teams.find(1)).toEqual({ id: 1, version: 3 });
    expect(faults).toEqual([]);
  });

  it("are 2 for the first hit on another process's tagged entry, and then 1", async () => {
    const { teams, other, db, roundTrips } = await start();
    for (const write of ['find', 'save']) {
      await other.teams[write](1);
      const { loads } = db;
      expect([await roundTrips(() => teams.find(1)), await roundTrips(() => teams.find(1))]).toEqual([2, 1]);
      expect(db.loads).toBe(loads);
    }
    await other.manager.evictTags(['version:1']);
    db.bump(1);
    expect(await teams.find(1)).toEqual({ id: 1, version: 2 });
  });

  it.each([{}, { compressAbove: 1 }])(
    'are 1 for a hit under staleIfError, with no script after the first: %j',
    async (more) => {
      const { users, other, server, roundTrips } = await start({ staleIfError: '1h', ...more });
      await other.users.save(1, { text: 'x'.repeat(500) });
      expect(await roundTrips(() => users.find(1))).toBe(1);
      await server.admin.config('RESETSTAT');
      for (let hit = 0; hit < 3; hit++) expect(await roundTrips(() => users.find(1))).toBe(1);
      expect(await server.admin.info('commandstats')).not.toContain('evalsha');
    },
  );
});

describeRedis('the commands that one server runs, with those inside scripts', () => {
  const ids = (count) => Array.from({ length: count }, (_, id) => id + 1);
  const OPERATIONS = {
    hit: ({ users }, id) => users.find(id),
    miss: ({ users }, id) => users.find(-id),
    put: ({ users }, id) => users.save(id),
    eviction: ({ users }, id) => users.change(id),
    'tagged miss': ({ teams }, id) => teams.find(-id),
    'tagged put': ({ teams }, id) => teams.save(id),
    'tag eviction': ({ teams }, id) => teams.change(id),
  };

  async function commandsEach(operation, callers) {
    const app = await start();
    await Promise.all(ids(callers).map((id) => app.users.find(id)));
    // A put costs one more command if the clock cannot yet show that the other process's last note came before it.
    await sleep(100);
    const { count } = await costOf(app.server, () =>
      Promise.all(ids(callers).map((id) => OPERATIONS[operation](app, id))),
    );
    expect(faults).toEqual([]);
    return count / callers;
  }

  // docs/reference/performance.md gives these figures.
  it.each([
    ['hit', 1, 0.1],
    ['miss', 6, 3.3],
    ['put', 13, 2.5],
    ['eviction', 9, 0.5],
    ['tagged miss', 18, 13],
    ['tagged put', 24, 12],
    ['tag eviction', 8, 0.5],
  ])('are, for a %s, %d alone and at most %d among 64', async (operation, alone, among) => {
    expect(await commandsEach(operation, 1)).toBe(alone);
    expect(await commandsEach(operation, 64)).toBeLessThanOrEqual(among);
  });
});

describeRedis('the round trips to a Cluster', () => {
  it('are 3 for a put, and 2 for an eviction', async () => {
    const cluster = await startCluster();
    const { users, manager } = await open(cluster.client({ lazyConnect: true }), new Database());
    for (const method of ['find', 'save', 'change']) await users[method](0);
    const wire = new Wire(manager);
    await wire.idle();

    async function roundTrips(action) {
      let [count, isOver] = [0, false];
      let deliver = wire.holdAll('reply');
      const ended = action().finally(() => (isOver = true));
      for (await wire.idle(); !isOver; await wire.idle()) {
        count++;
        deliver();
        deliver = wire.holdAll('reply');
      }
      deliver();
      await ended;
      return count;
    }
    expect([await roundTrips(() => users.save(1)), await roundTrips(() => users.change(1))]).toEqual([3, 2]);
  });
});

describeRedis('what a process knows of an entry', () => {
  it('does not outlast its TTL, and is not taken for that of its successor', async () => {
    const { users, other, db } = await start({ ttl: '600ms', staleIfError: '1h' });
    await users.find(1);
    await users.find(1);
    await sleep(650);
    db.bump(1);
    expect(await users.find(1)).toEqual({ id: 1, version: 1 });

    await users.find(1);
    await other.manager.getCache('users').put(1, { id: 1, version: -1 }, { ttl: '30ms' });
    await sleep(60);
    expect(await users.find(1)).toEqual({ id: 1, version: 1 });
  });
});

describeRedis('commands that share a round trip', () => {
  it.each([
    ['a key', 'users', 'users::1'],
    ['a tag', 'teams', 'hotspring:tag:user:1'],
  ])('remove %s again if Redis had lost the script, and so wrote the log late', async (_, service, key) => {
    const app = await start();
    const wire = new Wire(app.manager);
    await app.server.admin.script('FLUSH');
    const caught = wire.holdFrom(naming('eval'));
    const evicting = app[service].change(1);
    const deliver = await caught;
    await wire.idle();
    await app.server.admin.set(key, 'stored by a write that did not find the eviction in the log');
    deliver();
    await evicting;
    expect(await app.server.admin.exists(key)).toBe(0);
  });

  it('tell local tiers of a large put after its last piece has arrived', async () => {
    const { users, other, manager } = await start({ local: true });
    await other.users.find(1);
    const wire = new Wire(manager);
    const caught = wire.holdFrom(naming('swapCollected'));
    const saving = users.save(1, { text: randomBytes(200_000).toString('hex') });
    const deliver = await caught;
    await new Wire(other.manager).heard();
    expect(await other.users.find(1)).toMatchObject({ version: 0 });
    deliver();
    await saving;
    await eventually(async () => expect((await other.users.find(1)).version).toBe(1), 2000);
  });

  it.each(['-zrange', '-pexpire'])('leave no lease behind if a step before it is refused: %s', async (rule) => {
    const { teams, server } = await start();
    await server.admin.acl('SETUSER', 'default', rule);
    expect(await teams.find(1)).toEqual({ id: 1, version: 0 });
    expect(await server.admin.exists('teams::1')).toBe(0);
  });

  it("give a tagged load's lease the position at which it began", async () => {
    const { teams, other, db, server } = await start();
    await other.teams.change(1);
    const { started, resume } = db.pauseNextRead();
    const loading = teams.find(1);
    await started;
    const [, position] = await server.admin.zrange('hotspring:{tags}:log', -1 as never, -1 as never, 'WITHSCORES');
    expect(JSON.parse((await server.admin.get('teams::1'))!).tagsAt).toBe(Number(position));
    resume();
    await loading;
  });
});
