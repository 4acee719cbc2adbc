import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import fc from 'fast-check';
import { mistake } from '../contract/managers';
import { makeCertificate } from '../support/certificate';
import { fresh, watchWarnings } from './warnings';

const warnings = watchWarnings();
let read;
// The client connects on first use only, so these tests reach no server.
beforeEach(() => {
  const { target } = fresh('../../src/stores/redis/target/target');
  read = (redis) => target(redis, 'redis').client.options;
});

it.each([
  ['redis://cache', { host: 'cache', port: 6379, db: 0 }],
  [' Redis://app:pw@cache:1/2 ', { host: 'cache', port: 1, db: 2, username: 'app', password: 'pw' }],
  ['redis://:p%40ss@[::1]:1/', { host: '::1', port: 1, username: '', password: 'p@ss' }],
  ['redis://:100%@cache', { host: 'cache', password: '100%' }],
  ['redis://:a?b=c@cache', { host: 'cache', password: 'a?b=c' }],
  ['redis://cache?password=p@ss&db=3&family=6', { host: 'cache', password: 'p@ss', db: 3, family: 6 }],
  ['redis://:pw@cache/1?db=2&connectionName=a@b', { host: 'cache', password: 'pw', db: 1, connectionName: 'a@b' }],
  ['redis://cache?connectTimeout=50&monitor=false&password=12', { connectTimeout: 50, monitor: false, password: '12' }],
  ['//cache:1', { host: 'cache', port: 1 }],
  ['cache:1', { host: 'cache', port: 1 }],
  ['7000', { host: 'localhost', port: 7000 }],
  ['/run/redis.sock?db=2', { path: '/run/redis.sock', db: 2 }],
  [new URL('redis://:p%23w@cache:1'), { host: 'cache', port: 1, password: 'p#w' }],
  [
    { hostname: 'cache', port: '1' },
    { host: 'cache', port: 1 },
  ],
  [
    { host: '::1', enableOfflineQueue: false, other: undefined },
    { host: '::1', enableOfflineQueue: false },
  ],
  [{ host: undefined, path: '/run/redis.sock' }, { path: '/run/redis.sock' }],
])('reads %j', (redis, options) => {
  expect(read(redis)).toMatchObject(options);
  expect(warnings).toEqual([]);
});

it.each([
  ['rediss://cache', true],
  ['REDISS://cache', true],
  ['redis://cache?ssl=true', true],
  ['redis://cache/1?TLS=True', true],
  ['redis://cache?tls=1', true],
  ['redis://cache?ssl', true],
  [{ host: 'cache', ssl: true }, true],
  [{ host: 'cache', ssl: 'false' }, false],
  [{ host: 'cache', tls: 'false' }, false],
  ['redis://cache?tls=false', false],
  ['redis://cache?ssl=0', false],
  ['REDIS://cache', false],
])('for %j, has TLS: %s', (redis, secure) => {
  expect([Boolean(read(redis).tls), warnings]).toEqual([secure, []]);
});

it("keeps ioredis's TLS profiles, and the certificates of an ssl option", () => {
  expect(read('rediss://cache?tls=RedisCloudFixed').tls.ca).toContain('BEGIN CERTIFICATE');
  expect(read({ host: 'cache', ssl: { ca: 'ours' } }).tls).toEqual({ ca: 'ours' });
});

describe("a URL's parameters for TLS", () => {
  const dir = mkdtempSync(join(tmpdir(), 'hotspring-@'));
  afterAll(() => rmSync(dir, { recursive: true }));

  it.each([
    ['rediss://cache?rejectUnauthorized=false', { rejectUnauthorized: false }],
    ['rediss://cache?tls.rejectUnauthorized=False', { rejectUnauthorized: false }],
    ['rediss://cache?tls[rejectUnauthorized]=0', { rejectUnauthorized: false }],
    ['rediss://cache?ssl_cert_reqs=none', { rejectUnauthorized: false }],
    ['redis://cache?ssl_cert_reqs=CERT_NONE&ssl=true', { rejectUnauthorized: false }],
    ['rediss://cache?ssl_cert_reqs=required&rejectUnauthorized=true', {}],
    ['rediss://cache?servername=cache.internal', { servername: 'cache.internal' }],
    ['rediss://cache?tls=RedisCloudFixed&sni=a', { servername: 'a', ca: expect.stringContaining('BEGIN') }],
  ])('are read from %s', (url, tls) => {
    expect([read(url).tls, warnings]).toEqual([tls, []]);
  });

  it.each(['ca', 'tls.ca', 'ssl_ca_certs'])("add the file in %s to Node's CAs, though its path has an @", (name) => {
    const { certFile, ca } = makeCertificate(dir);
    const { host, password, tls } = read(`rediss://:pw@cache?${name}=${certFile}`);
    expect([host, password, warnings]).toEqual(['cache', 'pw', []]);
    expect(tls.ca[0]).toBe(ca);
    expect(tls.ca.length).toBeGreaterThan(rootCertificates.length);
  });

  it.each(['ca', 'ssl_ca_data'])('take the text of a CA in %s', (name) => {
    const { ca } = makeCertificate(dir);
    expect([read(`rediss://:pw@cache?${name}=${encodeURIComponent(ca)}`).tls.ca[0], warnings]).toEqual([ca, []]);
  });

  it.each([
    ['rejectUnauthorized', 'does not say clearly'],
    ['rejectUnauthorized=none', 'does not say clearly'],
    ['rejectUnauthorized=s3cret', 'does not say clearly'],
    ['rejectUnauthorized=false&ssl_cert_reqs=required', 'does not say clearly'],
    ['insecure=true', 'write rejectUnauthorized=false'],
    ['skip_verify=true', 'write rejectUnauthorized=false'],
    ['ssl_check_hostname=false', 'write servername=<name>'],
    ['sslrootcert=s3cret', 'write ca=<path of a PEM file>'],
    ['ssl_certfile=s3cret', 'tls: { cert, key }'],
    ['ca=/no/s3cret', 'cannot be read (ENOENT)'],
    [`ca=${__filename}`, 'holds no PEM certificate'],
    ['ca=-----BEGIN CERTIFICATE-----s3cret', 'holds no PEM certificate'],
    ['servername=10.0.0.1', 'is not a host name'],
  ])('leave verification as it is, and warn (%#)', (query, message) => {
    expect([read(`rediss://cache?${query}`).tls, warnings]).toEqual([{}, [expect.stringContaining(message)]]);
    expect(warnings[0]).not.toContain('s3cret');
  });

  it('do not turn TLS on', () => {
    expect(read('redis://cache?ssl_cert_reqs=none').tls).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining('is not encrypted. Write rediss://')]);
  });
});

it('takes a password with any characters, encoded or not', () => {
  const passwords = fc.string({ unit: fc.constantFrom(...'@/#?:&\\[] a1é'), minLength: 1 });
  fc.assert(
    fc.property(
      passwords,
      fc.constantFrom('', 'app'),
      fc.constantFrom(String, encodeURIComponent),
      (password, username, write) => {
        const options = read(`redis://${username}:${write(password)}@cache:1/2?ssl=true`);
        expect(options).toMatchObject({ username, password, host: 'cache', port: 1, db: 2, tls: {} });
      },
    ),
    { seed: 1, numRuns: 500 },
  );
  expect(warnings).toEqual([]);
});

it.each([
  ['redis://cache?sslmode=s3cret', 'unknown parameter "sslmode", which is ignored. Did you mean "tls"?'],
  ['redis://cache?colour=red', 'unknown parameter "colour", which is ignored. Remove it'],
  ['redis://cache?password=a&s3cret', 'unknown parameter after its password'],
  ['redis://cache/s3cret', 'has a path that is not a number'],
  ['rediss://cache?ssl=false', 'rediss:// wins'],
  [{ host: 'cache', pass: 's3cret' }, '"pass", which ioredis does not take. It is ignored. Did you mean "password"?'],
  [{ host: 'cache', rejectUnauthorized: false }, 'write tls: { rejectUnauthorized: false }'],
  [{ host: 'cache', key_prefix: 'a' }, 'Did you mean "keyPrefix"?'],
  [{ host: 'cache', cluster: false }, '"cluster", which ioredis does not take'],
  [{ server: 'localhost' }, '"server", which ioredis does not take'],
  [{ host: undefined }, 'host is not set, so localhost is used'],
  [{ hostname: '' }, 'host is not set, so localhost is used'],
  [{ name: 'main', sentinels: [{ host: undefined }] }, 'sentinels host is not set'],
  ['redis://:s3cret@', 'has a login but no host'],
])('warns once of %j', (redis, message) => {
  read(redis);
  read(redis);
  expect(warnings).toEqual([expect.stringContaining(message)]);
  expect(warnings[0]).not.toContain('s3cret');
});

it('warns of a redis option that is unset, and of a timeout in seconds', () => {
  // The mistake stops it before it connects.
  const options = { redis: undefined, timeout: 5, keyPrefix: 1 };
  expect(() => new (fresh('hotspring').RedisCacheManager)(options)).toThrow(mistake('keyPrefix'));
  expect(warnings).toEqual([
    expect.stringMatching(/redis is undefined, .* localhost:6379 is used/),
    expect.stringContaining('timeout is 5, which is read as 5 ms'),
  ]);
});

it.each([
  ['valkeys://:s3cret@cache', 'its scheme is "valkeys"'],
  ['redis+tls://:s3cret@cache', 'its scheme is "redis+tls"'],
  ['rediss:/:s3cret@cache', 'is not a Redis URL'],
  ['redis://app:s3cret', 'is not a Redis URL'],
  ['redis://cache,password=s3cret', 'is not a Redis URL'],
  ['redis://cache:99999', 'is not a Redis URL'],
  ['redis://app:p@s3cret?a=b@cache', 'its last "@" could end a password'],
  [{ url: 'redis://:s3cret@cache' }, 'has "url"'],
  [{ socket: { host: 'cache' }, password: 's3cret' }, 'has "socket"'],
  [{ connectionString: 'redis://:s3cret@cache' }, 'has "connectionString"'],
  [{ Host: 'cache', port: 1 }, 'has "Host"'],
  [{ address: 'cache:1' }, 'has "address"'],
  ...['cache:1', ['cache:1'], [{ hostname: 'cache' }]].map((sentinels) => [
    { name: 'main', sentinels },
    'a list of { host, port }',
  ]),
  [{ rootNodes: [] }, 'has "rootNodes"'],
  [{ host: 'redis://:s3cret@cache' }, 'needs just a name or an IP address as its host'],
  [{ host: 'cache:1' }, 'needs just a name or an IP address as its host'],
  [{ host: 'cache', port: 'tcp://10.0.0.1:6379' }, 'needs a number up to 65535 as its port'],
  [{ path: 'redis://:s3cret@cache' }, 'has a URL as its path'],
])('refuses %j', (redis, message) => {
  expect(() => read(redis)).toThrow(mistake(message));
  expect(() => read(redis)).not.toThrow(/s3cret/);
});

it.each(['redis://:s3cret@cache', 'redis://cache?password=s3cret'])(
  'does not quote %s from the wrong option',
  (url) => {
    const enable = () => fresh('hotspring').enableCaching({ cacheManager: url });
    expect(enable).toThrow(mistake('not "redis://…"'));
  },
);
