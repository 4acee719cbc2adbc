import { describeRedis, eventually, startCluster, startProxy, startRedis, startSentinel } from '../support';
import { watchFaults } from '../support/users';
import { underTraffic } from './traffic';

// jest itself fails a test in which a promise rejects unhandled.
const faults = watchFaults();
const said = () => faults.map(({ message }) => message).join('\n');
const isDown = (manager) => eventually(() => expect(manager.health().status).not.toBe('up'));

describeRedis.each([
  ['without', false],
  ['with', true],
])('one server under traffic, %s the local tier', (_, local) => {
  let redis;
  let proxy;
  beforeEach(async () => (proxy = await startProxy((redis = await startRedis()))));

  const survives = (name, begin, end, report) =>
    it(`keeps calls going and evictions holding when ${name}`, async () => {
      await underTraffic({ redis: proxy.url, defaults: { local } }, async ({ someWrites, withoutWrites }) => {
        await withoutWrites(begin);
        if (report) await eventually(() => expect(said()).toMatch(report));
        await someWrites();
        await end();
      });
    });
  const acl = (rule) => () => redis.admin.acl('SETUSER', 'default', rule);

  survives(
    'it is killed',
    () => redis.kill(),
    () => redis.restart(),
    /is unreachable/,
  );
  survives(
    'it is frozen',
    () => redis.freeze(),
    () => redis.thaw(),
    /did not answer within 500 ms/,
  );
  survives(
    'it restarts from an old snapshot',
    () => redis.admin.save().then(redis.kill),
    () => redis.restart(),
    /is unreachable/,
  );
  survives(
    'the link is cut',
    () => proxy.cut(),
    () => proxy.restore(),
    /is unreachable/,
  );
  survives(
    'the link falls silent',
    () => proxy.silence(),
    () => proxy.restore(),
    /did not answer/,
  );
  survives(
    'its scripts are flushed',
    () => redis.admin.script('FLUSH'),
    () => redis.admin.script('FLUSH'),
  );
  survives(
    'it is emptied',
    () => redis.admin.flushall(),
    () => redis.admin.flushall(),
  );
  survives(
    'it is full',
    () => redis.admin.config('SET', 'maxmemory', 1),
    () => redis.admin.config('SET', 'maxmemory', 0),
    /is full \(OOM\)/,
  );
  survives('it denies scripts', acl('-@scripting'), acl('+@scripting'), /denies the command EVALSHA/);
  survives('it denies UNLINK', acl('-unlink'), acl('+unlink'), /denies the command UNLINK/);
  survives(
    'it pauses writes',
    () => redis.admin.call('CLIENT', 'PAUSE', 20_000, 'WRITE'),
    () => redis.admin.call('CLIENT', 'UNPAUSE'),
    /did not answer/,
  );
  survives(
    'it turns read-only',
    async () =>
      redis.admin.replicaof(redis.host, await startRedis().then(async (gone) => (await gone.stop(), gone.port))),
    () => redis.admin.replicaof('NO', 'ONE'),
    /read-only/,
  );
});

describeRedis.each([false, true])('Sentinel and Cluster under traffic, local: %s', (local) => {
  async function caughtUp({ admin }) {
    const offset = Number(/master_repl_offset:(\d+)/.exec(await admin.info('replication'))[1]);
    await eventually(async () =>
      expect(Number(/slave0:.*offset=(\d+)/.exec(await admin.info('replication'))[1])).toBeGreaterThanOrEqual(offset),
    );
  }

  it('goes through a Sentinel failover', async () => {
    const sentinel = await startSentinel();
    await underTraffic(
      { redis: sentinel.options, defaults: { local } },
      async ({ manager, someWrites, withoutWrites }) => {
        await withoutWrites(() => caughtUp(sentinel.master).then(sentinel.master.kill));
        await isDown(manager);
        await someWrites();
      },
    );
    expect((await sentinel.currentMaster()).port).toBe(sentinel.replica.port);
    await sentinel.stop();
  }, 60_000);

  it.each(['kill', 'freeze'])(
    'goes through a Cluster failover after a %s',
    async (fault) => {
      const cluster = await startCluster({ replicas: 1 });
      const master = await cluster.masterOf('{users}');
      await underTraffic(
        { redis: cluster.client(), defaults: { local } },
        async ({ manager, someWrites, withoutWrites }) => {
          await withoutWrites(() => caughtUp(master).then(master[fault]));
          await isDown(manager);
          await someWrites();
        },
      );
      // The node that answers may hear of the promotion later than the manager did.
      await eventually(async () => expect((await cluster.masterOf('{users}')).port).not.toBe(master.port));
      await cluster.stop();
    },
    90_000,
  );

  it('goes through the migration of slots, with no fault at all', async () => {
    const cluster = await startCluster();
    await underTraffic({ redis: cluster.client(), timeout: '2s', defaults: { local } }, async ({ someWrites }) => {
      for (const key of ['{users}', '{tags}', 'users::Users.find:2', 'hotspring:invalidations:0']) {
        const from = await cluster.masterOf(key);
        await cluster.migrateSlot(
          cluster.slotOf(key),
          cluster.nodes.find((node) => node !== from),
          someWrites,
        );
      }
    });
    expect(said()).toBe('');
    await cluster.stop();
  }, 60_000);
});
