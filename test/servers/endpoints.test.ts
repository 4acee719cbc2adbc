import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeRedis, eventually, startCluster, startProxy, startRedis } from '../support';
import { expectCaching, startUsers, watchFaults } from '../support/users';
import { enterprise, envoy, serverless, startGateway, startTwemproxy } from './gateways';
import { expectEverythingWorks, watchWarnings } from './tour';

const faults = watchFaults();
const warnings = watchWarnings();
const local = { caches: { profiles: { local: true } } };

async function expectFaultless(options) {
  const app = await expectEverythingWorks({ ...local, ...options });
  expect([app.manager.health(), faults, warnings]).toEqual([{ status: 'up', pendingEvictions: 0 }, [], []]);
  return app;
}

describeRedis('a URL to a node of a Cluster', () => {
  it('is used as the whole Cluster, with its login', async () => {
    const cluster = await startCluster({ args: ['--requirepass', 's3cret'] });
    await expectFaultless({ redis: cluster.nodes[1].url });
    for (const { admin } of cluster.nodes) expect(await admin.dbsize()).toBeGreaterThan(0);
    await cluster.stop();
  });

  it('is used with its TLS', async () => {
    const cluster = await startCluster({ masters: 2, tls: true });
    await expectFaultless({ redis: { ...cluster.nodes[0].options, host: 'localhost', family: 4 } });
    await cluster.stop();
  });

  it('is kept to while that node has every slot, and left when it gives one up', async () => {
    const cluster = await startCluster({ masters: 1 });
    const proxy = await startProxy(cluster.nodes[0]);
    const app = await expectFaultless({ redis: proxy.url });
    const labels = () => app.manager.backend.parts.commands.link.servers().map(({ address }) => address.label);
    expect(labels()).toEqual([`${proxy.host}:${proxy.port}`]);
    await cluster.migrateSlot(cluster.slotOf('users::Users.find:1'), await cluster.addMaster());
    const { loads } = app.db;
    await app.users.find(1);
    expect([app.db.loads, labels().length]).toEqual([loads, 2]);
    await cluster.stop();
  });
});

describeRedis('one endpoint', () => {
  it('works though it refuses commands across slots, and scripts with no key', async () => {
    const cluster = await startCluster({ masters: 1 });
    await expectFaultless({ redis: await startGateway(cluster.nodes[0], serverless) });
    await cluster.stop();
  });

  it('works where MGET may cross slots and a script may not, and still reads with one MGET', async () => {
    const redis = await startRedis();
    const options = { redis: await startGateway(redis, enterprise) };
    await (await expectFaultless(options)).manager.close();
    const { users, manager } = startUsers(options);
    await manager.ready();
    await redis.admin.config('RESETSTAT');
    await Promise.all([1, 2, 3].map((id) => users.find(id)));
    expect(await redis.admin.info('commandstats')).toContain('cmdstat_mget:calls=1,');
  });

  it('goes on when it is split into shards under an open connection', async () => {
    let isSplit = false;
    const redis = await startGateway(await startRedis(), (...command) =>
      isSplit ? enterprise(...command) : undefined,
    );
    const { users, db } = await expectFaultless({ redis });
    isSplit = true;
    await eventually(async () => {
      const ids = [Math.random(), Math.random()];
      const { loads } = db;
      for (let round = 0; round < 2; round++) await Promise.all(ids.map((id) => users.find(id)));
      expect(db.loads).toBe(loads + 2);
    });
  });
});

describeRedis.each([
  ['twemproxy', startTwemproxy],
  ['Envoy', async () => startGateway(await startRedis(), envoy)],
])('behind %s', (_, start) => {
  const named = () =>
    warnings.map((warning) => /does not support (\w+).*\[unsupported-command\]$/.exec(warning)?.[1]).sort();

  it('everything works, and what is missing is named once', async () => {
    const { manager } = await expectEverythingWorks({ redis: await start() });
    expect([named(), faults]).toEqual([['INFO', 'PUBLISH', 'SCAN'], []]);
    expect(manager.health()).toEqual({ status: 'up', pendingEvictions: 0, limits: Array(3).fill(expect.any(String)) });
    await expect(manager.getCache('users').keys().next()).rejects.toThrow('does not support SCAN');
  });

  it('the local tier is off', async () => {
    const redis = await start();
    const app = await expectEverythingWorks({ redis, defaults: { local: true } });
    expect([named(), faults]).toEqual([['INFO', 'PUBLISH', 'SCAN', 'SUBSCRIBE'], []]);
    expect(app.manager.health()).toMatchObject({ status: 'degraded', cause: expect.stringContaining('tier is off') });
    const row = await startUsers({ redis }, app.db).users.change(1);
    expect(await app.users.find(1)).toEqual(row);
  });
});

describeRedis('health()', () => {
  it.each([
    ['is full', ['--maxmemory', 1], /is full/],
    ['denies scripts', ['--rename-command', 'EVALSHA', ''], /denies the command EVALSHA/],
    ['denies reads', ['--rename-command', 'MGET', ''], /denies the command MGET/],
  ])('is never up, even with no call made, on a server that %s', async (_, args, cause) => {
    const { manager } = startUsers({ redis: (await startRedis({ args })).url });
    const seen = new Set();
    await eventually(() => {
      const health = manager.health();
      seen.add(health.status);
      expect(health).toMatchObject({ status: 'degraded', cause: expect.stringMatching(cause) });
    });
    expect(seen).not.toContain('up');
  });

  it('follows a server that fills up and is emptied, and leaves no key behind', async () => {
    const redis = await startRedis();
    const { manager } = startUsers({ redis: redis.url });
    await manager.ready();
    expect(await redis.admin.dbsize()).toBe(0);
    await redis.admin.config('SET', 'maxmemory', 1);
    await eventually(() => expect(manager.health().status).toBe('degraded'));
    await redis.admin.config('SET', 'maxmemory', 0);
    await eventually(() => expect(manager.health().status).toBe('up'));
  });
});

describeRedis('the memory policy', () => {
  it.each([
    ['volatile-lru', '100mb', 'never', 1],
    ['noeviction', '100mb', 'never', 1],
    ['volatile-lru', '100mb', '1h', 0],
    ['allkeys-lru', '100mb', 'never', 0],
    ['noeviction', '0', 'never', 0],
  ])('%s with maxmemory %s and a ttl of %s gives %d warning', async (policy, maxmemory, ttl, count) => {
    const redis = await startRedis({ args: ['--maxmemory', maxmemory, '--maxmemory-policy', policy] });
    const { users } = startUsers({ redis: redis.url, defaults: { ttl } });
    for (const method of ['find', 'save', 'findTagged']) await users[method](1);
    expect(warnings).toEqual(Array(count).fill(expect.stringMatching(`"users::".*${policy}.*\\[memory-policy\\]`)));
  });
});

describeRedis('ACL rules', () => {
  const page = readFileSync(join(__dirname, '../../docs/reference/redis.md'), 'utf8');
  const lines = [...page.matchAll(/^# Redis (\d\.\d).*\nACL SETUSER (.*)$/gm)];

  it("are enough as the docs give them for this server's version", async () => {
    const redis = await startRedis();
    const version = parseFloat(/redis_version:(\S+)/.exec(await redis.admin.info('server'))[1]);
    const [, , rules] = lines.find(([, least]) => version >= Number(least));
    await redis.admin.call('ACL', 'SETUSER', ...rules.split(' '));
    await expectFaultless({ redis: { ...redis.options, username: 'app', password: 'secret' }, keyPrefix: 'app:' });
    expect(await redis.admin.call('ACL', 'LOG')).toEqual([]);
  });

  it('for 6.0 name no channels, and are enough where all channels are allowed, as they are there', async () => {
    const redis = await startRedis();
    const [, , rules] = lines.find(([, least]) => least === '6.0');
    expect(rules).not.toMatch(/&|channels/);
    await redis.admin.call('ACL', 'SETUSER', ...rules.split(' '), 'allchannels');
    const login = { username: 'app', password: 'secret' };
    await expectCaching(await expectFaultless({ redis: { ...redis.options, ...login }, keyPrefix: 'app:' }));
  });
});
