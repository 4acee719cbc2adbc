import { RedisBloomFilter } from 'hotspring';
import {
  describeRedis,
  eventually,
  promoteLaggingNode,
  promoteLaggingReplica,
  restartFromSnapshot,
  startCluster,
  startProxy,
  startRedis,
  startSentinel,
} from '../support';
import { costOf } from '../support/costs';
import { Database, expectCaching, startUsers, watchFaults } from '../support/users';

watchFaults();
const IDS = Array.from({ length: 100 }, (_, id) => id);
const STAMP = 'hotspring:{users}:stamp';

const readAll = ({ users }) => Promise.all(IDS.flatMap((id) => [users.find(id), users.findTagged(id)]));
const changeAll = ({ users }) => Promise.all(IDS.flatMap((id) => [users.change(id), users.changeTagged(id)]));
const isUp = ({ manager }) => eventually(() => expect(manager.health().status).toBe('up'), 20_000);

async function staleReads(app) {
  await isUp(app);
  return (await readAll(app)).filter(({ id, version }) => version < app.db.version(id)).length;
}

async function loadsOf(app) {
  await isUp(app);
  const before = app.db.loads;
  await readAll(app);
  return app.db.loads - before;
}

async function started(options, db?) {
  const app = startUsers({ timeout: '2s', ...options }, db);
  await isUp(app);
  return app;
}

/** The writer is gone before Redis loses its evictions. The reader has either stayed connected, or is yet to start. */
async function readerAfter(lose, options, readerStays) {
  const db = new Database();
  const writer = await started(options, db);
  const reader = readerStays ? await started(options, db) : undefined;
  await readAll(writer);
  if (reader) expect(await loadsOf(reader)).toBe(0);
  // Its sweep would remove some of the entries that are to come back.
  jest.spyOn(writer.manager.backend.parts.sweeper, 'afterTagEviction').mockImplementation(() => {});
  await lose(() => changeAll(writer).then(() => writer.manager.close()));
  return reader ?? started(options, db);
}

async function expectFreshAndCaching(reader) {
  expect(await staleReads(reader)).toBe(0);
  await eventually(async () => expect(await loadsOf(reader)).toBe(0));
}

describeRedis.each([
  ['that stays', true],
  ['that starts afterwards', false],
])('after Redis has lost evictions, a process %s', (_, stays) => {
  it.each([false, true])('reads nothing stale from a snapshot (local: %s)', async (local) => {
    const redis = await startRedis();
    const options = { redis: redis.url, defaults: { local } };
    const reader = await readerAfter((lost) => restartFromSnapshot(redis, lost), options, stays);
    await expectFreshAndCaching(reader);
    expect(reader.manager.health().limits).toBeUndefined();
  });

  it('reads nothing stale from a snapshot where INFO is denied, and says that it can only infer', async () => {
    const redis = await startRedis({ args: ['--user', 'app', 'on', '>pw', '~*', '&*', '+@all', '-info'] });
    const options = { redis: { ...redis.options, username: 'app', password: 'pw' } };
    const reader = await readerAfter((lost) => restartFromSnapshot(redis, lost), options, stays);
    await expectFreshAndCaching(reader);
    expect(reader.manager.health().limits).toEqual([expect.stringContaining('+info')]);
  });

  it.each([false, true])('reads nothing stale from a replica that Sentinel promoted (planned: %s)', async (planned) => {
    const set = await startSentinel({ sentinels: planned ? 3 : 1 });
    const lose = (lost) => promoteLaggingReplica(set, lost, { planned });
    await expectFreshAndCaching(await readerAfter(lose, { redis: set.options }, stays));
    await set.stop();
  });

  it('reads nothing stale from a Cluster, though the node that lost them has no stamp', async () => {
    const cluster = await startCluster({ replicas: 1 });
    const keepers = await Promise.all(['{users}', '{profiles}'].map(cluster.masterOf));
    const master = cluster.nodes.slice(0, 3).find((node) => !keepers.includes(node));
    const lose = (lost) => promoteLaggingNode(cluster, master, lost, { planned: stays });
    const keeps = (key) => Promise.all(IDS.map(async (id) => (await cluster.masterOf(key + id)) === master));
    const [tags, entries] = await Promise.all(['hotspring:tag:user:', 'profiles::Users.findTagged:'].map(keeps));
    const id = IDS.find((at) => tags[at] && !entries[at]);
    const reader = await readerAfter(lose, { redis: cluster.client() }, stays);
    // The first that a process hears of the new master may be the stamp of a tag.
    expect(await reader.users.findTagged(id)).toEqual({ id, version: 2 });
    await expectFreshAndCaching(reader);
    await cluster.stop();
  }, 60_000);
});

describeRedis('a server that may have lost writes', () => {
  it('is believed with keepOnFailover', async () => {
    const redis = await startRedis();
    const options = { redis: redis.url, keepOnFailover: true };
    const reader = await readerAfter((lost) => restartFromSnapshot(redis, lost), options, false);
    expect(await staleReads(reader)).toBe(2 * IDS.length);
  });

  it('is voided when the restart also lets the user ask INFO', async () => {
    const redis = await startRedis();
    await redis.admin.call('ACL', 'SETUSER', 'default', '-info');
    const reader = await readerAfter((lost) => restartFromSnapshot(redis, lost), { redis: redis.url }, false);
    await expectFreshAndCaching(reader);
    expect(reader.manager.health().limits).toBeUndefined();
  });

  it('has the memory of its entries freed', async () => {
    const redis = await startRedis();
    const reader = await readerAfter((lost) => restartFromSnapshot(redis, lost), { redis: redis.url }, false);
    await reader.users.find(1);
    await eventually(async () => expect(await redis.admin.keys('users::*')).toHaveLength(1));
  });

  it('is voided though it is full', async () => {
    const redis = await startRedis();
    const { users, db } = await readerAfter((lost) => restartFromSnapshot(redis, lost), { redis: redis.url }, false);
    await redis.admin.config('SET', 'maxmemory', 1);
    expect(await users.find(1)).toEqual({ id: 1, version: db.version(1) });
  });

  it('is voided again by a writer that reaches the new master after others have filled it', async () => {
    const [old, next] = await Promise.all([startRedis(), startRedis()]);
    await next.admin.replicaof(old.host, old.port);
    await eventually(async () => expect(await next.admin.info('replication')).toContain('link_status:up'));
    await next.admin.replicaof('NO', 'ONE');
    const target = { host: old.host, port: old.port };
    const proxy = await startProxy(target);
    const writer = await started({ redis: proxy.url });
    const reader = await started({ redis: next.url }, writer.db);
    await readAll(reader);
    await changeAll(writer);
    target.port = next.port;
    proxy.cut();
    proxy.restore();
    await eventually(async () => expect(await staleReads(reader)).toBe(0));
  });

  it('is voided after an outage if it does not report its run_id, and health() says so', async () => {
    jest.spyOn(console, 'warn').mockImplementationOnce(() => {});
    const redis = await startRedis({ args: ['--rename-command', 'INFO', ''] });
    const app = await started({ redis: redis.url });
    await readAll(app);
    await redis.admin.save();
    await changeAll(app);
    await redis.kill();
    await eventually(() => expect(app.manager.health().status).toBe('down'));
    await redis.restart();
    await expectFreshAndCaching(app);
    expect(app.manager.health().limits).toEqual([expect.stringContaining('does not report its run_id')]);
  });

  it('denies no id that its Bloom filter lost', async () => {
    const redis = await startRedis();
    const open = async () => {
      const { manager } = await started({ redis: redis.url });
      return new RedisBloomFilter({ cacheManager: manager, name: 'ids', capacity: 1000 });
    };
    const filter = await open();
    await filter.load([1]);
    expect(await (await open()).mightContain(2)).toBe(false);
    await restartFromSnapshot(redis, () => filter.add(2));
    const later = await open();
    expect([await later.mightContain(2), await later.isLoaded()]).toEqual([true, false]);
  });
});

describeRedis('a server that has lost nothing', () => {
  it('stays warm through a reconnect, a new replica and a flush of its scripts', async () => {
    const redis = await startRedis();
    const proxy = await startProxy(redis);
    const app = await started({ redis: proxy.url });
    await changeAll(app);
    await readAll(app);
    proxy.cut();
    await eventually(() => expect(app.manager.health().status).toBe('down'));
    const replica = await startRedis({ args: ['--replicaof', redis.host, redis.port] });
    await eventually(async () => expect(await replica.admin.info('replication')).toContain('link_status:up'));
    await redis.admin.script('FLUSH');
    proxy.restore();
    expect([await loadsOf(app), await loadsOf(await started({ redis: redis.url }))]).toEqual([0, 0]);
  });

  it('stays warm when slots move to a new master, whose restart then counts', async () => {
    const cluster = await startCluster();
    const app = await started({ redis: cluster.client() });
    await readAll(app);
    const joined = await cluster.addMaster();
    for (const key of ['users::Users.find:1', 'users::Users.find:2']) {
      await cluster.migrateSlot(cluster.slotOf(key), joined);
    }
    expect([await loadsOf(app), await loadsOf(await started({ redis: cluster.client() }))]).toEqual([0, 0]);
    await restartFromSnapshot(joined, () => changeAll(app).then(() => app.manager.close()));
    await eventually(() => joined.admin.get('users::Users.find:1'), 10_000);
    expect(await staleReads(await started({ redis: cluster.client() }, app.db))).toBe(0);
    await cluster.stop();
  });

  it('keeps the entries under a stamp that lists no run, until its next restart', async () => {
    const redis = await startRedis();
    const first = await started({ redis: redis.url, keepOnFailover: true });
    await readAll(first);
    const before = await redis.admin.get(STAMP);
    const second = await started({ redis: redis.url }, first.db);
    expect(await loadsOf(second)).toBe(0);
    // The first release takes every further line for a method's, and passes over one that has no colon.
    expect((await redis.admin.get(STAMP)).replace(/@[^:\n]+\n/, '')).toBe(before);
    await second.manager.close();
    await restartFromSnapshot(redis, () => changeAll(first));
    expect(await staleReads(await started({ redis: redis.url }, first.db))).toBe(0);
  });

  it('is shared in peace by users with INFO and without', async () => {
    const redis = await startRedis({ args: ['--user', 'app', 'on', '>pw', '~*', '&*', '+@all', '-info'] });
    const told = await started({ redis: redis.url });
    const inferring = await started({ redis: { ...redis.options, username: 'app', password: 'pw' } }, told.db);
    await readAll(told);
    expect([await loadsOf(inferring), await loadsOf(told)]).toEqual([0, 0]);
  });

  it('answers a hit with one command', async () => {
    const redis = await startRedis();
    const app = await started({ redis: redis.url });
    await expectCaching(app, 1);
    expect((await costOf(redis, () => app.users.find(1))).commands).toEqual({ mget: 1 });
  });
});
