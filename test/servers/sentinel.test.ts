import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describeRedis, eventually, startProxy, startRedis, startSentinel } from '../support';
import { expectCaching, startUsers, watchFaults } from '../support/users';

watchFaults();

const failOver = ({ admin }, name) => eventually(() => admin.call('SENTINEL', 'FAILOVER', name), 10_000);

/** Throws unless a new entry lands on this server, and does so by no replication. */
async function expectStoringOn(server, { users }) {
  const id = Math.random();
  await users.find(id);
  expect(await server.admin.info('replication')).toContain('role:master');
  expect(await server.admin.exists(`users::Users.find:${id}`)).toBe(1);
}

async function watching(master, name, args = []) {
  const sentinel = await startRedis({ args: ['--sentinel', ...args] });
  await sentinel.admin.call('SENTINEL', 'MONITOR', name, master.host, master.port, 1);
  return sentinel;
}

describeRedis('behind Sentinel', () => {
  it('follows sentinels that have replaced those it was given', async () => {
    const set = await startSentinel({ sentinels: 1 });
    const app = startUsers({ redis: set.options });
    await app.manager.ready();
    const next = await watching(set.master, set.options.name);
    await eventually(async () => expect(await next.admin.client('LIST')).toContain('cmd=subscribe'), 15_000);
    await set.sentinels[0].stop();
    await failOver(next, set.options.name);
    await eventually(async () => expect(await set.replica.admin.info('replication')).toContain('role:master'));
    await set.master.stop();
    await eventually(() => expectStoringOn(set.replica, app), 10_000);
    await set.stop();
  });

  it('leaves the old master though it was cut off from the sentinels during the failover', async () => {
    const set = await startSentinel({ sentinels: 1 });
    const proxy = await startProxy(set.sentinels[0]);
    const app = startUsers({ redis: { ...set.options, sentinels: [{ host: proxy.host, port: proxy.port }] } });
    await expectCaching(app);
    // So that nothing but the sentinel's word can make it leave.
    await set.master.admin.call('ACL', 'SETUSER', 'default', '-replicaof', '-slaveof');
    proxy.cut();
    await failOver(set.sentinels[0], set.options.name);
    await eventually(async () => expect((await set.currentMaster()).port).toBe(set.replica.port), 10_000);
    proxy.restore();
    await eventually(() => expectStoringOn(set.replica, app));
    expect(await set.master.admin.info('replication')).toContain('role:master');
    await set.stop();
  });

  it('names a wrong sentinelPassword, and a wrong name', async () => {
    const { host, port } = await watching(await startRedis(), 'primary', ['--requirepass', 's3cret']);
    const start = (options) => startUsers({ redis: { name: 'primary', sentinels: [{ host, port }], ...options } });
    await expect(start({ sentinelPassword: 'wr0ng' }).manager.ready()).rejects.toThrow(/Check.*sentinelPassword/);
    const misnamed = start({ sentinelPassword: 's3cret', name: 'other' }).manager;
    await eventually(() => expect(misnamed.health().cause).toContain('check the option "name"'));
    await expectCaching(start({ sentinelPassword: 's3cret' }));
  });

  it('lets a program end that never calls close(), though a sentinel is frozen', async () => {
    const master = await startRedis();
    const sentinels = await Promise.all([watching(master, 'primary'), watching(master, 'primary')]);
    sentinels[0].freeze();
    const redis = { name: 'primary', sentinels: sentinels.map(({ host, port }) => ({ host, port })) };
    const program = `
      const { RedisCacheManager } = require(${JSON.stringify(require.resolve('hotspring'))});
      const manager = new RedisCacheManager({ redis: ${JSON.stringify(redis)}, defaults: { local: true } });
      manager.ready().then(() => manager.getCache('users').put('key', 1));`;
    await promisify(execFile)(process.execPath, ['-r', require.resolve('tsx/cjs'), '-e', program], { timeout: 20_000 });
    expect(await master.admin.exists('users::key')).toBe(1);
  });
});
