import DataLoader from 'dataloader';
import { addCacheTags, Cacheable, CacheableBatch, CachePut, MemoryCacheManager } from 'hotspring';
import { deferred, eventually } from '../support';
import { describeDrivers } from './rig';

const NAME = 'SELECT name FROM users WHERE id = 1';
const RENAME = "UPDATE users SET name = 'Lady' WHERE id = 1";
const [ADA, LADY] = [[{ name: 'Ada' }], [{ name: 'Lady' }]];

describeDrivers(['pg'], (rig) => {
  const start = (options = {}) => rig.start({ clients: [DataLoader], ...options });

  it.each([
    ['writes', `${RENAME} RETURNING name`, /is not cached, as it writes to the database/],
    ['reads the clock', 'SELECT now() > now() FROM users', /calls "now", whose result changes without any write/],
    ['reads the date', 'SELECT current_date FROM users', /calls "current_date"/],
    ['locks rows', `${NAME} FOR UPDATE`, /locks rows/],
    ['reads the system', 'SELECT 1 FROM users, pg_stat_activity', /reads the system table "pg_stat_activity"/],
    [
      'has an unknown form',
      "SELECT 'secret' FROM users TABLESAMPLE system (100)",
      /has a form that hotspring does not know/,
    ],
    ['reads no table', "SELECT 'secret'", /has read no table through a watched driver.*\[no-source\]/],
  ])('neither stores nor shares a load that %s, and warns once', async (_, sql, warning) => {
    await start();
    const read = rig.cached(() => rig.query(sql));
    await Promise.all([read(), read()]);
    await read();
    const warnings = rig.warnings();
    expect([read.runs, warnings]).toEqual([3, [expect.stringMatching(warning)]]);
    expect(warnings[0]).not.toContain('secret');
  });

  it('does not take a temporary table for its namesake', async () => {
    await start();
    const own = await rig.connect();
    await own("CREATE TEMP TABLE users AS SELECT 1 AS id, 'Temp' AS name");
    const read = rig.cached((query) => query(NAME));
    expect([await read(own), await read(rig.query)]).toEqual([[{ name: 'Temp' }], ADA]);
    expect(rig.codes()).toEqual(['untracked-load']);
  });

  it('takes a huge write for one of everything', async () => {
    await start();
    expect(await rig.effectOf(`DELETE FROM likes WHERE user_id IN (${'1, '.repeat(50_000)}1)`, NAME)).toBe('evicted');
    expect(rig.warnings()).toEqual([expect.stringMatching(/is longer than 100000 characters.*\[unknown-write\]/)]);
  });

  it('loads once for concurrent callers', async () => {
    await start();
    const read = rig.cached(() => rig.query(NAME));
    expect([await Promise.all([read(), read(), read()]), read.runs]).toEqual([[ADA, ADA, ADA], 1]);
  });

  it('gives a load that a write overtook to no caller who came after the write', async () => {
    await start();
    const [hasRead, gate] = [deferred(), deferred()];
    const read = rig.cached(async () => {
      const rows = await rig.query(NAME);
      hasRead.resolve(undefined);
      await gate.promise;
      return rows;
    });
    const first = read();
    await hasRead.promise;
    await rig.query(RENAME);
    const second = read();
    gate.resolve(undefined);
    expect([await first, await second, await read()]).toEqual([ADA, LADY, LADY]);
  });

  it('collects what a reload reads after it has been given up', async () => {
    const defaults = { ttl: '20ms', staleWhileRevalidate: '1h', maxWait: '20ms', trackQueries: true } as const;
    await start({ manager: new MemoryCacheManager({ defaults }) });
    const gate = deferred();
    const read = rig.cached(async () => {
      await rig.query('SELECT * FROM likes');
      if (read.runs === 2) await gate.promise;
      return rig.query(NAME);
    });
    await eventually(async () => (await read(), expect(read.runs).toBe(2)));
    await eventually(() => expect(rig.codes()).toEqual(['fault']));
    gate.resolve(undefined);
    await eventually(() => expect(rig.manager.statistics().tracked.puts).toBe(2));
    await rig.query(RENAME);
    expect(await read()).toEqual(LADY);
  });

  it('neither serves nor stores once the watch is closed', async () => {
    await start();
    class Users {
      @Cacheable('users')
      async name(id: number) {
        return rig.query('SELECT name FROM users WHERE id = $1', [id]);
      }
    }
    const users = new Users();
    for (let call = 0; call < 3; call++) await users.name(1);
    await rig.watch.close();
    await rig.query(RENAME);
    expect([await users.name(1), rig.codes()]).toEqual([LADY, ['no-watch']]);
  });

  it('warns of a tracked cache with no TTL', async () => {
    await start({ manager: new MemoryCacheManager({ defaults: { trackQueries: true } }) });
    expect([await rig.effectOf(RENAME, NAME), rig.codes()]).toEqual(['evicted', ['tracked-without-ttl']]);
  });

  it('serves a method no value of a put, as nothing shows what that depends on', async () => {
    await start();
    class Users {
      @Cacheable({ cacheNames: 'users', key: '#id' })
      async name(id: number) {
        return rig.query('SELECT name FROM users WHERE id = $1', [id]);
      }

      @CachePut({ cacheNames: 'users', key: '#id' })
      async warm(id: number) {
        return [{ name: `Guess ${id}` }];
      }
    }
    const [users, cache] = [new Users(), rig.manager.getCache('users')];
    await users.warm(1);
    expect(await users.name(1)).toEqual(ADA);
    cache.put('1', 'by hand');
    expect([cache.get('1'), await users.name(1)]).toEqual([{ value: 'by hand' }, ADA]);
  });

  it.each(['a hit', 'a miss', 'a load of another caller'])('depends on an inner call that was %s', async (kind) => {
    await start();
    const inner = rig.cached(() => rig.query(NAME));
    const outer = rig.cached(() => inner());
    if (kind === 'a hit') await inner();
    if (kind === 'a load of another caller') void inner();
    expect([await outer(), await outer(), outer.runs, inner.runs]).toEqual([ADA, ADA, 1, 1]);
    await rig.query(RENAME);
    expect(await outer()).toEqual(LADY);
  });

  it('depends on the entry of an inner cache that tracks nothing', async () => {
    await start();
    let rate = 1;
    const inner = rig.cached(async () => rate, 'plain', 'rate');
    const outer = rig.cached(async () => [await inner(), await rig.query(NAME)]);
    await inner();
    expect([await outer(), await outer(), outer.runs]).toEqual([[1, ADA], [1, ADA], 1]);
    rate = 2;
    rig.manager.getCache('plain').evict('rate');
    expect(await outer()).toEqual([2, ADA]);
  });

  it('takes addCacheTags for a source, and hands its tags outward', async () => {
    await start();
    const inner = rig.cached(async () => addCacheTags('rates'));
    const outer = rig.cached(() => inner());
    await Promise.all([await inner(), await outer(), await outer()]);
    rig.manager.evictTags('rates');
    await outer();
    expect([inner.runs, outer.runs]).toEqual([2, 2]);
  });

  it('gives each row of a batch the tags of its statement', async () => {
    await start();
    class Users {
      asked = [];

      @CacheableBatch({ cacheNames: 'users', id: (row) => row.id })
      async many(ids: number[]): Promise<{ id: number; name: string }[]> {
        this.asked.push(ids);
        return rig.query('SELECT id, name FROM users WHERE id = ANY($1)', [ids]);
      }
    }
    const users = new Users();
    await users.many([1]);
    await users.many([1, 2, 3]);
    await rig.query(RENAME);
    expect([(await users.many([1, 2, 3]))[0].name, users.asked]).toEqual(['Lady', [[1], [2, 3], [1]]]);
  });

  it("sees through a DataLoader's batch and its memo", async () => {
    await start();
    const loader = new DataLoader(async (ids: readonly number[]) => {
      const rows = await rig.query('SELECT id, name FROM users WHERE id = ANY($1)', [ids]);
      return ids.map((id) => rows.find((row) => row.id === id).name);
    });
    const reads = [2, 1, 3].map((id) =>
      rig.cached(async () => (await rig.query('SELECT 1 FROM likes'), loader.load(id))),
    );
    await loader.load(3);
    await Promise.all(reads.map((read) => read()));
    await rig.query("UPDATE users SET name = 'New' WHERE id IN (1, 3)");
    expect([await Promise.all(reads.map((read) => read())), reads[0].runs]).toEqual([['Grace', 'New', 'New'], 1]);
    expect(await loader.load(3)).toBe('Alan');
  });

  it('warns once of a DataLoader that is loaded and not listed', async () => {
    await rig.start();
    await rig.effectOf(RENAME, NAME);
    expect(rig.warnings()).toEqual([expect.stringMatching(/clients lacks DataLoader.*\[unlisted-client\]/)]);
  });
});
