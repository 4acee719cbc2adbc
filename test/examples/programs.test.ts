import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeRedis, startRedis } from '../support';
import { ROOT, runExample } from './program';

const QUICK_START = `
findById(1) miss {"id":1,"name":"Ada"}
findById(1) hit {"id":1,"name":"Ada"}

A put replaces the entry:
save(Grace) put {"id":1,"name":"Grace"}
findById(1) hit {"id":1,"name":"Grace"}

After its TTL of 1 s, the entry has expired:
findById(1) miss {"id":1,"name":"Grace"}

An eviction removes it:
remove(1) evict
findById(1) miss null
`;

const ANNOTATING = `
A search runs once:
database: titles by Austen
[ 'Emma' ] [ 'Emma' ]

\`condition\` keeps a short one out of the cache:
database: titles by Au
database: titles by Au
[ 'Emma' ] [ 'Emma' ]

Saving stores the book and clears the searches:
Persuasion
database: titles by Austen
[ 'Emma', 'Persuasion' ]

Removing evicts it, and \`unless\` keeps the null out:
database: book 2
database: book 2
null null
`;

const KEY_GENERATOR = `
Every spelling shares one entry:
database: shops in paris
3 3

An eviction under any spelling reaches it:
database: shops in paris
4
`;

const TENANTS = `
The same call has an entry for each tenant:
database: acme #7
acme #7 is open
database: globex #7
globex #7 is open
acme #7 is open
globex #7 is open

One tenant's eviction leaves the other's entry:
database: acme #7
acme #7 is paid
globex #7 is open
`;

const TTLS = `
Read twice, each loads once:
database: rates (1s, by name)
database: countries (24h, by group)
database: stock levels (1s, by pattern)
database: stockists (1h, by name)
database: articles (10m, by default)
database: headlines (1s, by decorator)

A second later, these have expired:
database: rates (1s, by name)
database: stock levels (1s, by pattern)
database: headlines (1s, by decorator)
`;

const REQUEST_SCOPED = `Two requests at once load once each:
database: role of ada
database: role of ada
reader reader
reader reader

A request sees its own write:
database: role of ada
reader reader
database: role of ada
editor editor

Outside a request nothing is kept:
database: role of ada
database: role of ada
editor editor
`;

const SOCIAL = `Likes and visitors count once each:
database: post 1
On engines: likes 1, visitors 3

The ranking moves, and only the new title is loaded:
database: post 2
On compilers: likes 2, visitors 2
On engines: likes 1, visitors 3

A new follower evicts the cached profile:
database: profile of ada
{ user: 'ada', followers: 1 } { user: 'ada', followers: 1 }
database: profile of ada
{ user: 'ada', followers: 2 }

Following both ada and grace: [ 'alan' ]
`;

const ON_EITHER = [
  { file: 'quick-start.ts', prefix: 'examples:quick-start:', output: QUICK_START },
  { file: 'annotating-a-service.ts', prefix: 'examples:annotating:', output: ANNOTATING },
  { file: 'key-generator.ts', prefix: 'examples:key-generator:', output: KEY_GENERATOR },
  { file: 'tenants.ts', prefix: 'examples:tenants:', output: TENANTS },
  { file: 'per-cache-ttls.ts', prefix: 'examples:ttls:', output: TTLS },
];

async function expectOutput(file, env, expected) {
  const { code, stdout, stderr } = await runExample(file, env);
  const untimed = stdout.replace(/ +(\w+) +\d+\.\d ms ?/g, ' $1');
  expect({ code, stderr, stdout: untimed }).toEqual({ code: 0, stderr: '', stdout: expected });
}

describe('the examples, without Redis', () => {
  it.each(ON_EITHER)('$file says that it caches in process, and does', ({ file, output }) =>
    expectOutput(file, {}, `Caching in this process. Set REDIS_URL to cache on Redis.\n${output}`),
  );

  it('request-scoped-cache.ts keeps entries for one request', () =>
    expectOutput('request-scoped-cache.ts', {}, REQUEST_SCOPED));

  it('likes-and-followers.ts asks for REDIS_URL', async () => {
    const ended = await runExample('likes-and-followers.ts');
    expect(ended).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('Set REDIS_URL') });
  });

  it('are all in their README', () => {
    const readme = readFileSync(join(ROOT, 'examples/README.md'), 'utf8');
    const unlisted = readdirSync(join(ROOT, 'examples')).filter((name) => !readme.includes(`](${name}`));
    expect(unlisted).toEqual(['README.md']);
  });
});

describeRedis('the examples, on Redis', () => {
  let redis;
  beforeEach(async () => (redis = await startRedis()));
  afterEach(() => redis.stop());

  it.each([
    ...ON_EITHER.map((it) => ({ ...it, output: `Caching on Redis, under "${it.prefix}".\n${it.output}` })),
    { file: 'likes-and-followers.ts', prefix: 'examples:social:', output: SOCIAL },
  ])('$file is right twice over, and keeps to its prefix', async ({ file, prefix, output }) => {
    await redis.admin.set('users::1', 'of another program');

    await expectOutput(file, { REDIS_URL: redis.url }, output);
    await expectOutput(file, { REDIS_URL: redis.url }, output);

    const keys = await redis.admin.keys('*');
    expect(keys.filter((key) => !key.startsWith(prefix))).toEqual(['users::1']);
    expect(keys.length).toBeGreaterThan(1);
  });

  it('likes-and-followers.ts says so when Redis is down', async () => {
    await redis.kill();
    const ended = await runExample('likes-and-followers.ts', { REDIS_URL: redis.url });
    expect(ended).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('Nothing answers at REDIS_URL.') });
  });

  it('quick-start.ts answers from the database, with a warning, while Redis is down', async () => {
    await redis.kill();
    const { code, stdout, stderr } = await runExample('quick-start.ts', { REDIS_URL: redis.url });
    expect(code).toBe(0);
    expect(stdout.match(/\b(hit|miss)\b/g)).toEqual(Array(5).fill('miss'));
    expect(stderr).toMatch(/ECONNREFUSED/);
  });
});
