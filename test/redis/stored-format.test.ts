import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cacheable, CacheableBatch, CacheEvict, JsonSerializer, RedisBloomFilter, RedisCacheManager } from 'hotspring';
import { describeRedis, startRedis } from '../support';

// What a release stored must open in every later one, so a fixture is never changed. For a new format, add its number
// here and run this file once with WRITE_FIXTURE=1.
const FORMATS = [1];
const fixtureOf = (format) => join(__dirname, `fixtures/format-${format}.json`);

class Account {
  constructor(readonly owner) {}
}

const cycle = { name: 'loop' };
cycle.self = cycle;

const VALUES = {
  plain: { id: 1, name: 'Adä', list: [1, null, true] },
  null: null,
  undefined: undefined,
  numbers: [NaN, Infinity, -0, 10n ** 20n],
  builtIns: [new Date(0), new Map([[1, new Set(['a'])]]), /a+/gi, new URL('https://example.com/a')],
  binary: [Buffer.from([0, 255]), new Float64Array([1.5])],
  instance: new Account('Ada'),
  lookalike: { $typed: { $Date: 0 } },
  cycle,
};
const BYTES = { serialize: (value) => Buffer.from(value, 'utf16le'), deserialize: (data) => data.toString('utf16le') };
const CACHES = {
  values: { serializer: new JsonSerializer({ types: [Account] }) },
  bytes: { serializer: BYTES },
  deflated: { compressAbove: 10 },
  deflatedBytes: { compressAbove: 10, serializer: BYTES },
  versioned: { version: 2 },
  idle: { ttl: '1h', timeToIdle: true },
  stale: { ttl: '1h', staleWhileRevalidate: '1m' },
};
const TEXT = 'again '.repeat(50);

function application(url) {
  const cacheManager = new RedisCacheManager({ redis: url, keyPrefix: 'app:', timeout: '5s', caches: CACHES });
  const loads = [];
  const loading = (name, value) => (loads.push(name), value);

  class Users {
    @Cacheable({ cacheManager, cacheNames: 'users' })
    async find(...args) {
      return loading('find', args.length);
    }

    @CacheableBatch({ cacheManager, cacheNames: 'rows', id: (row) => row.id })
    async findAll(_ids) {
      return loading('findAll', [{ id: 1 }]);
    }

    @CacheEvict({ cacheManager, cacheNames: 'users' })
    async remove(_id) {}
  }
  const users = new Users();
  const filter = new RedisBloomFilter({ cacheManager, name: 'ids', capacity: 20, errorRate: 0.001 });
  const get = (cache, key, value, options) =>
    cacheManager.getCache(cache).getOrLoad(key, () => loading(key, value), options);

  async function readEverything() {
    for (const [key, value] of Object.entries(VALUES)) expect(await get('values', key, value)).toEqual(value);
    expect(await get('values', 'instance')).toBeInstanceOf(Account);
    for (const cache of Object.keys(CACHES)) expect(await get(cache, 'text', TEXT)).toBe(TEXT);
    expect(await get('values', 'tagged', 1, { tags: ['a::b', 'c'] })).toBe(1);
    for (const args of [[1], ['1', 2n], [{ b: new Date(0), a: new Set([1]) }], ['long'.repeat(100)], []]) {
      expect(await users.find(...args)).toBe(args.length);
    }
    expect(await users.findAll([1, 2])).toEqual([{ id: 1 }]);
  }
  return { cacheManager, users, filter, loads, readEverything };
}

async function writeFixture(file) {
  const { admin, url } = await startRedis();
  const app = application(url);
  await app.readEverything();
  await app.filter.load([1, 'two']);
  await app.cacheManager.close();
  const strings = {};
  for (const key of (await admin.keys('*')).sort()) {
    if ((await admin.type(key)) === 'string') strings[key] = (await admin.getBuffer(key)).toString('latin1');
  }
  writeFileSync(file, `${JSON.stringify(strings, null, 2)}\n`);
}

describeRedis.each(FORMATS)('what format %d stored', (format) => {
  let app;
  beforeEach(async () => {
    if (process.env.WRITE_FIXTURE && !existsSync(fixtureOf(format))) await writeFixture(fixtureOf(format));
    const { admin, url } = await startRedis();
    for (const [key, bytes] of Object.entries(JSON.parse(readFileSync(fixtureOf(format), 'utf8')))) {
      await admin.set(key, Buffer.from(bytes, 'latin1'), 'EX', 3600);
    }
    app = application(url);
  });
  afterEach(() => app.cacheManager.close());

  it('is read whole, with no load', async () => {
    await app.readEverything();
    expect(app.loads).toEqual([]);
    expect(await Promise.all([1, 'two', 3].map((id) => app.filter.mightContain(id)))).toEqual([true, true, false]);
  });

  it('is reached by evictions', async () => {
    await app.users.remove(1);
    await app.cacheManager.evictTags('a::b');
    await app.readEverything();
    expect(app.loads).toEqual(['tagged', 'find']);
  });
});
