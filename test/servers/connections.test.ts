import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describeRedis, eventually, startCluster, startProxy, startRedis } from '../support';
import { expectCaching, startUsers, watchFaults } from '../support/users';

const faults = watchFaults();
afterEach(() => jest.restoreAllMocks());

/** As if the process had been frozen for this long. */
function skip(ms) {
  const now = Date.now.bind(Date);
  jest.spyOn(Date, 'now').mockImplementation(() => now() + ms);
}

describeRedis('a primary that is demoted and keeps its connections', () => {
  async function demoted() {
    const [redis, gone] = await Promise.all([startRedis(), startRedis()]);
    const app = startUsers({ redis: redis.url });
    await app.manager.ready();
    await expectCaching(app, 1);
    await gone.stop();
    await redis.admin.replicaof(gone.host, gone.port);
    return app;
  }
  const expectNoticed = () => eventually(() => expect(faults[0]?.message).toContain('is a read-only replica'));

  it('is noticed by a miss', async () => {
    await (await demoted()).users.find(2);
    await expectNoticed();
  });

  it('is noticed by a process that has only hits', async () => {
    const { users, db } = await demoted();
    db.bump(1);
    skip(5000);
    expect(await users.find(1)).toEqual({ id: 1, version: 1 });
    await expectNoticed();
  });
});

describeRedis('an idle connection that has died', () => {
  it.each(['silence', 'cut'])('is replaced within the call (%s)', async (fault) => {
    const redis = await startRedis();
    const proxy = await startProxy(redis);
    const app = startUsers({ redis: proxy.url });
    await app.manager.ready();
    await expectCaching(app, 1);
    skip(60_000);
    proxy[fault]();
    proxy.restore();
    await app.users.change(1);
    expect([await redis.admin.keys('users::*'), faults]).toEqual([[], []]);
  });

  it('does not leave a call waiting for its own lease, when that arrives twice', async () => {
    const { manager } = startUsers({ redis: (await startRedis()).url });
    const { script } = manager.backend.parts.commands;
    const lease = (id) => script.run('swap', 'key', '', `{"hs1":"l--------${id}","value":null}`, 4000);
    expect([await lease('0123456789'), await lease('0123456789'), await lease('9876543210')]).toEqual([1, 1, 0]);
  });
});

describeRedis('credentials', () => {
  async function rotate(servers, password) {
    for (const { admin } of servers) {
      await admin.call('ACL', 'SETUSER', 'app', 'on', 'resetpass', `>${password}`, '~*', 'allchannels', '+@all');
      await admin.call('CLIENT', 'KILL', 'USER', 'app');
    }
  }

  it.each(['one server', 'a Cluster'])('are asked for by each connection to %s', async (kind) => {
    const servers = kind === 'a Cluster' ? (await startCluster()).nodes : [await startRedis()];
    let password = 'first-s3cret';
    await rotate(servers, password);
    const credentials = async () => ({ username: 'app', password });
    const app = startUsers({ redis: servers[0].url, credentials, defaults: { local: true } });
    await app.manager.ready();
    expect(await app.manager.client.call('ACL', 'WHOAMI')).toBe('app');

    await rotate(servers, (password = 'second-s3cret'));
    await eventually(async () => {
      expect(String(await servers[0].admin.call('CLIENT', 'LIST'))).toMatch(/user=app/);
      expect(app.manager.health().status).toBe('up');
      await expectCaching(app, Math.random());
    });
    expect(await app.manager.client.call('ACL', 'WHOAMI')).toBe('app');
    expect(inspect([app.manager, faults], { depth: 12 })).not.toContain('s3cret');
    await Promise.all(servers.map((server) => server.stop()));
  });

  it('may take longer than a handshake', async () => {
    const redis = await startRedis({ args: ['--requirepass', 's3cret'] });
    const credentials = () => sleep(2500, { password: 's3cret' });
    const app = startUsers({ redis: { host: redis.host, port: redis.port }, timeout: '1s', credentials });
    await app.manager.ready();
    await expectCaching(app);
  });

  it.each([
    ['throw', () => Promise.reject(new Error('token s3cret expired')), /credentials function threw Error\./],
    ['give no password', () => 's3cret', /credentials function must return/],
  ])('that %s are an outage, which ends when they work', async (_, broken, cause) => {
    const redis = await startRedis({ args: ['--requirepass', 's3cret'] });
    let answer = broken;
    const app = startUsers({ redis: { host: redis.host, port: redis.port }, credentials: () => answer() });
    expect(await app.users.find(1)).toEqual({ id: 1, version: 0 });
    expect(faults[0].message).toMatch(cause);
    expect(faults[0].message).not.toContain('s3cret');
    answer = () => ({ password: 's3cret' });
    await app.manager.ready();
    await expectCaching(app);
  });
});

describeRedis('a local tier that nobody reads', () => {
  it('goes quiet, still hears of writes, and is used again once it is read', async () => {
    const redis = await startRedis();
    const app = startUsers({ redis: redis.url, defaults: { local: true } });
    await app.manager.ready();
    await Promise.all([app.users.find(1), app.users.find(2)]);
    const commandsDuring = async (action) => {
      await redis.admin.config('RESETSTAT');
      await action();
      return (await redis.admin.info('commandstats')).match(/(?<=cmdstat_)(?!config)\w+/g) ?? [];
    };
    await eventually(async () => expect(await commandsDuring(() => sleep(1000))).toEqual([]), 10_000);

    await startUsers({ redis: redis.url }, app.db).users.change(1);
    expect(await app.users.find(1)).toEqual({ id: 1, version: 1 });
    await eventually(async () => expect(await commandsDuring(() => app.users.find(2))).toEqual([]));
    expect(faults).toEqual([]);
  });
});
