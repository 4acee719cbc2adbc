import { describeRedis, eventually, restartFromSnapshot, startCluster, startRedis } from '../support';
import { serveCertificate } from '../support/certificate';
import { startUsers, watchFaults } from '../support/users';
import { bundleCommand } from './bundle';
import { commandOf, expectEveryCommand } from './commands';

watchFaults();
const launcher = bundleCommand();

async function started(options = {}, args = []) {
  const redis = await startRedis({ args });
  return { redis, ...startUsers({ redis: redis.url, ...options }), ...commandOf(launcher, { REDIS_URL: redis.url }) };
}

describe('the command line', () => {
  const { run } = commandOf(launcher);

  it('gives help', async () => {
    expect(await run('--help')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/--tag <tag>.*--table <name>/s),
    });
  });

  it.each([
    [[], 'Name a command'],
    [['list'], 'There is no command "list"'],
    [['redis://:s3cret@host'], 'Name a command'],
    [['get', 'users'], 'Write: hotspring get <cache> <key>'],
    [['clear', '--tag', 'a'], 'Only evict takes --tag'],
    [['clear', '--table', 'a'], 'Only evict takes --table'],
    [['evict', '--table', 'a', '--tag', 'b'], 'either --tag or --table'],
    [['evict', 'users', '1', '--table', 'a'], 'Write: hotspring evict --table <name>'],
    [['evict', '--table', ''], 'the name of a table'],
    [['caches', '--url=redis://:s3cret@host'], 'An option is unknown'],
    [['caches'], 'Say where Redis is'],
    [['caches', '--redis', 'http://:s3cret@host'], 'is not a Redis URL'],
    [['caches', '--redis', 'redis://:s3cret@127.0.0.1:1', '--insecure'], 'Write the URL with rediss://'],
    [['caches', '--redis', 'rediss://127.0.0.1:1', '--cacert', '/no/s3cret'], 'cannot be read (ENOENT)'],
  ])('refuses %j', async (args, message) => {
    const { code, stdout, stderr } = await run(...args);
    expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining(message)]);
    expect(stderr).not.toContain('s3cret');
  });
});

describeRedis('the command, with a certificate that is not trusted', () => {
  async function startSecured() {
    const redis = await startRedis({ tls: true, args: ['--requirepass', 's3cret'] });
    return { redis, caFile: await serveCertificate([redis]), ...commandOf(launcher, { REDIS_URL: redis.url }) };
  }

  it('blames the certificate, and works with either of the options that it names', async () => {
    const { run, json, caFile } = await startSecured();
    for (const { code, stdout, stderr } of [await run('doctor'), await run('caches')]) {
      expect([code, stdout + stderr]).toEqual([
        1,
        expect.stringMatching(/no trusted CA.*--cacert <file> or --insecure/),
      ]);
      expect(stdout + stderr).not.toMatch(/s3cret|host and port/);
    }
    const [trusting, insecure] = [await json('doctor', '--cacert', caFile), await json('doctor', '--insecure')];
    expect([trusting.ok, insecure.ok]).toEqual([true, true]);
    expect(trusting.findings[0].detail).not.toContain('not verified');
    expect(insecure.findings[0].detail).toContain('not verified');
  });

  it('verifies with --cacert whatever the URL says, and still trusts NODE_EXTRA_CA_CERTS', async () => {
    const { redis, run, caFile } = await startSecured();
    const other = await startSecured();
    const args = ['caches', '--redis', `${redis.url}?rejectUnauthorized=false`, '--cacert', other.caFile];
    expect(await run(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('no trusted CA') });
    expect(await commandOf(launcher, { NODE_EXTRA_CA_CERTS: caFile }).run(...args)).toMatchObject({ code: 0 });
  });
});

describeRedis('the command', () => {
  it.each(['one server', 'a Cluster'])('does everything on %s', async (kind) => {
    const servers = kind === 'a Cluster' ? (await startCluster()).nodes : [await startRedis()];
    const { manager } = startUsers({ redis: servers[0].url, keyPrefix: 'app:', defaults: { local: true } });
    await expectEveryCommand(launcher, servers[0].url, manager);
    await manager.close();
    await Promise.all(servers.map((server) => server.stop()));
  });

  it('evicts generated keys, also of a cache with a prefix of its own', async () => {
    const { users, db, run } = await started({ keyPrefix: 'app:', caches: { users: { keyPrefix: 'own:' } } });
    await users.find(1);
    const row = db.bump(1);
    await run('evict', 'users', '1', '--prefix', 'app:', '--cache-prefix', 'own:');
    expect(await users.find(1)).toEqual(row);
  });

  it('names the default key that get may have meant, for as long as it is live', async () => {
    const { users, run } = await started();
    await users.find(1);
    expect(await run('get', 'users', '1')).toMatchObject({ code: 1, stderr: expect.stringContaining('.find:1') });
    await run('evict', 'users', '1');
    expect(await run('get', 'users', '1')).toMatchObject({ code: 1, stderr: '' });
  });

  it('asks for the prefix when a cache has only entries that look void', async () => {
    const { redis, users, run } = await started({ keyPrefix: 'shop:' });
    await Promise.all([users.find(1), startUsers({ redis: redis.url }).users.find(1)]);
    for (const { stderr } of await Promise.all([run('caches'), run('get', 'shop:users', '1')])) {
      expect(stderr).toMatch(/"shop:users" has no live entries.*--prefix/);
    }
    expect((await run('caches', '--prefix', 'shop:')).stderr).toBe('');
  });

  it('says why an entry is void', async () => {
    const { redis, manager, run } = await started({ defaults: { compressAbove: 10 } });
    const why = async (cache) => {
      const { code, stdout } = await run('get', cache, 'key');
      return `${code} ${stdout}`;
    };
    for (const name of ['cleared', 'live']) await manager.getCache(name).put('key', 'again '.repeat(20));
    await manager.getCache('tagged').put('key', 1, { tags: ['tag'] });
    await manager.close();
    await redis.admin.del('hotspring:{cleared}:stamp', 'hotspring:tag:tag');
    await redis.admin.set('foreign::key', 'text');
    expect(await Promise.all(['cleared', 'tagged', 'foreign', 'empty', 'live'].map(why))).toEqual(
      [
        /^1.*was cleared/,
        /^1.*tag was evicted/,
        /^1.*did not write/,
        /^1.*no entry/,
        /^0 ttl +never.*"again again/s,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    await restartFromSnapshot(redis, () => {});
    expect(await why('live')).toContain('restarted or failed over');
    expect(await redis.admin.exists('hotspring:{live}:stamp')).toBe(1);
  });

  it('lets no stored text send escape codes', async () => {
    const serializer = { serialize: String, deserialize: String };
    const { manager, run, json, watch } = await started({ defaults: { serializer } });
    const text = 'a\x1b[2J\x9b2J\x07\rb';
    const watcher = await watch();
    await manager.getCache(text).put(text, text, { tags: [text] });
    const commands = [['caches'], ['keys', text], ['get', text, text]];
    const outputs = await Promise.all(commands.flatMap((args) => [run(...args), run(...args, '--json')]));
    await eventually(() => expect(watcher.lines).toHaveLength(1));
    for (const printed of [...outputs.map(({ stdout }) => stdout), ...watcher.lines]) {
      expect(printed).toContain('a\\u001b[2J\\u009b');
      expect(printed.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
    }
    expect(await json('keys', text)).toEqual([text]);
  });

  it('says so when it finds no entry with a tag, as under another prefix', async () => {
    const { manager, run } = await started({ keyPrefix: 'shop:' });
    await manager.getCache('users').put('1', 'Ada', { tags: ['team'] });
    expect((await run('evict', '--tag', 'team')).stdout).toContain('check --prefix');
    expect((await run('evict', '--tag', 'team', '--prefix', 'shop:')).stdout).toContain('Evicted');
  });

  it('fails when an eviction does not reach Redis', async () => {
    const { run } = await started({}, ['--rename-command', 'UNLINK', '']);
    for (const args of [
      ['evict', 'users', '1'],
      ['evict', '--tag', 'a'],
      ['evict', '--table', 'a'],
      ['clear', 'users'],
    ]) {
      expect(await run(...args)).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('UNLINK') });
    }
  });
});

describeRedis('the doctor', () => {
  const user = (...rules) => ['--user', 'app', 'on', '>s3cret', '~*', 'allchannels', '+@all', ...rules];

  it.each([
    ['a wrong password', ['--user', 'app', 'on', '>other'], 1, /problem +topology.*Check the user name, password/],
    ['a denied script', user('-@scripting'), 1, /problem +store and read.*denies the command EVALSHA/],
    ['a denied command in the script', user('-zadd'), 1, /problem +permissions.*denies the command ZADD/],
    ['a full server', [...user(), '--maxmemory', 1], 1, /problem +store and read.*Raise maxmemory/],
    ['a denied SUBSCRIBE', user('-subscribe'), 0, /warning +local tier.*denies the command SUBSCRIBE/],
    ['a denied INFO', user('-info'), 0, /warning +failover.*Add \+info/],
    ['a policy that fills up', [...user(), '--maxmemory', '1gb'], 0, /warning +memory policy.*noeviction.*allkeys-lru/],
  ])('finds %s, and shows no password', async (_, args, code, finding) => {
    const { host, port } = await startRedis({ args });
    const result = await commandOf(launcher).run('doctor', '--redis', `redis://app:s3cret@${host}:${port}`);
    expect(result).toMatchObject({ code, stdout: expect.stringMatching(finding) });
    expect(result.stdout + result.stderr).not.toContain('s3cret');
  });

  it('finds a server that is gone, as the other commands do', async () => {
    const { redis, run } = await started();
    await redis.kill();
    expect(await run('doctor')).toMatchObject({ code: 1, stdout: expect.stringContaining('Check the host and port') });
    expect(await run('caches')).toMatchObject({ code: 1, stderr: expect.stringContaining('is unreachable') });
  });
});
