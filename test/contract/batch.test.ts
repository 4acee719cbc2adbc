import { CacheableBatch } from 'hotspring';
import { SLICE_SIZE } from '../../src/cache/steps';
import { deferred, eventually } from '../support';
import { row } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';
import { batchService, EVICTIONS } from './users';
import { warning, watchWarnings } from './warnings';

const rows = (...ids) => ids.map((id) => row(id));

function batchOf(options, body) {
  class Batch {
    @CacheableBatch({ cacheNames: 'a', ...options })
    async load(ids, language = undefined) {
      return body(ids, language);
    }
  }
  return new Batch();
}

describeManagers(({ faults, start, pass }) => {
  it("does not stall when two recursive batches need each other's ids", async () => {
    await start({ defaults: { maxWait: '1m' } });
    const parentOf = { 4: 2, 6: 3 };
    const bothRunning = deferred();
    let runs = 0;
    class Tree {
      @CacheableBatch({ cacheNames: 'nodes', id: (node) => node.id })
      async findAll(ids) {
        if (++runs === 2) bothRunning.resolve();
        await bothRunning.promise;
        const parents = await this.findAll(ids.flatMap((id) => parentOf[id] ?? []));
        return ids.map((id) => ({ id, parent: parents.find((node) => node.id === parentOf[id])?.id }));
      }
    }
    const tree = new Tree();
    expect(await Promise.all([tree.findAll([2, 6]), tree.findAll([3, 4])])).toEqual([
      [{ id: 2 }, { id: 6, parent: 3 }],
      [{ id: 3 }, { id: 4, parent: 2 }],
    ]);
  });

  it("loads only the missing ids, and answers in the caller's order", async () => {
    const manager = await start();
    const { db, batches } = batchService();
    expect(await batches.findAll([1, 3])).toEqual(rows(1, 3));
    expect(await batches.findAll([2, '3', 4, 1, 2])).toEqual(rows(2, 3, 4, 1, 2));
    expect([await batches.findAll([4, 1]), await batches.findAll([])]).toEqual([rows(4, 1), []]);
    expect(db.reads).toEqual([
      [1, 3],
      [2, 4],
    ]);
    expect(manager.statistics().users).toMatchObject({ hits: 4, misses: 4, puts: 4, loads: 2 });
  });

  it("answers with a Map, keyed by the caller's ids, when the method does", async () => {
    await start();
    const body = jest.fn(
      (ids) => new Map(ids.filter((id) => id !== '3').map((id) => [Number(id), id === '1' ? 0 : 'x'])),
    );
    const batch = batchOf({}, body);
    for (let call = 0; call < 2; call++) {
      expect([...(await batch.load(['2', '3', '1']))]).toEqual([
        ['2', 'x'],
        ['1', 0],
      ]);
    }
    expect(body).toHaveBeenCalledTimes(1);
  });

  it('shares entries with single reads and puts', async () => {
    await start();
    const { db, users, batches } = batchService();
    await users.find(1);
    await users.find(404);
    await users.save(2);
    expect(await batches.findAll([1, 2, 3, 404])).toEqual([row(1), row(2, 2), row(3)]);
    expect([await users.find(3), db.reads]).toEqual([row(3), [1, 404, [3]]]);
  });

  it('remembers an absent id for nullTtl, which a single read takes for a miss', async () => {
    await start({ defaults: { nullTtl: '1m' } });
    const { db, users, batches } = batchService();
    for (let call = 0; call < 2; call++) expect(await batches.findAll([404, 405, 1])).toEqual(rows(1));
    expect(await users.find(404)).toBeNull();
    await pass(2 * MINUTE);
    await batches.findAll([405, 1]);
    expect(db.reads).toEqual([[404, 405, 1], 404, [405]]);
  });

  it('evaluates key for each id, with the further arguments', async () => {
    const manager = await start();
    const batch = batchOf(
      { key: '{#id, #language}' },
      (ids, language) => new Map(ids.map((id) => [id, language + id])),
    );
    await batch.load([1], 'en');
    expect([...(await batch.load([1, 2], 'fr')).values()]).toEqual(['fr1', 'fr2']);
    expect(await stored(manager, 'a', '1,en')).toBe('en1');
  });

  it.each([
    ['unless', { unless: '#result.id == 1' }, [1, 404]],
    ['ttl', { ttl: ({ args: [id] }) => (id === 1 ? 0 : '1h') }, [1]],
    ['a null key', { key: ({ args: [id] }) => (id === 1 ? null : id) }, [1]],
    ['condition', { condition: '#ids.size() < 3' }, [1, 2, 404]],
  ])('loads again what %s kept out of the cache', async (_, options, again) => {
    await start();
    const { db, batches } = batchService(options);
    for (let call = 0; call < 2; call++) expect(await batches.findAll([1, 2, 404])).toEqual(rows(1, 2));
    expect(db.reads).toEqual([[1, 2, 404], again]);
  });

  it('tags each row, and asks exists for each missing id', async () => {
    const manager = await start();
    const { db, batches } = batchService({ tags: "'row' + #result.id", exists: async ({ args: [id] }) => id < 3 });
    expect(await batches.findAll([1, 2, 3])).toEqual(rows(1, 2));
    await manager.evictTags('row2');
    await batches.findAll([1, 2, 3]);
    expect(db.reads).toEqual([[1, 2], [2]]);
  });

  it('reads and fills several caches', async () => {
    const manager = await start();
    const { db, batches } = batchService({ cacheNames: ['a', 'b'] });
    await manager.getCache('b').put('1', row(1, 7));
    expect([await batches.findAll([1, 2]), db.reads]).toEqual([[row(1, 7), row(2)], [[2]]]);
    expect([await stored(manager, 'a', '2'), await stored(manager, 'b', '2')]).toEqual(rows(2, 2));
  });

  it('loads each id once for overlapping batches, each of which gets its own rows', async () => {
    await start({ defaults: { maxWait: '1h' } });
    const { db, batches } = batchService();
    const lists = [
      [1, 2, 3, 404],
      [5, 2, 1],
      [404, 3, 5, 6],
    ];
    const found = await Promise.all(lists.map((ids) => batches.findAll(ids)));
    expect(found).toEqual([rows(1, 2, 3), rows(5, 2, 1), rows(3, 5, 6)]);
    expect(db.reads.flat().sort()).toEqual([1, 2, 3, 404, 5, 6]);
    expect(found[0][0]).not.toBe(found[1][2]);
  });

  it('loads its own ids while it waits for a slow batch, and takes over when that fails', async () => {
    const manager = await start();
    const { db, batches } = batchService();
    const load = db.pauseNextRead();
    const slow = batches.findAll([1, 2]);
    await load.started;
    const other = batches.findAll([2, 3]);
    await eventually(() => expect(manager.statistics().users.puts).toBe(1));
    load.fail(new Error('aborted'));
    await expect(slow).rejects.toThrow('aborted');
    expect([await other, db.reads]).toEqual([rows(2, 3), [[1, 2], [3], [2]]]);
  });

  it.each(EVICTIONS)('drops a row that %s overtook', async (eviction) => {
    const manager = await start();
    const { db, users, batches } = batchService({ tags: ['people'] });
    const load = db.pauseNextRead();
    const slow = batches.findAll([1, 2]);
    await load.started;
    await users[eviction](1);
    const later = batches.findAll([1, 2]);
    await eventually(() => expect(manager.statistics().users.gets).toBe(4));
    load.resume();
    await slow;
    expect([await later, await batches.findAll([1, 2])]).toEqual(Array(2).fill([row(1, 2), row(2)]));
  });

  it('serves stale rows, and reloads them in one run', async () => {
    const manager = await start({ defaults: { ttl: '1m', staleWhileRevalidate: '1h' } });
    const { db, batches } = batchService();
    await batches.findAll([1, 2]);
    db.update(1);
    await pass(2 * MINUTE);
    expect(await batches.findAll([1, 2])).toEqual(rows(1, 2));
    await eventually(() => expect(manager.statistics().users.puts).toBe(4));
    expect([await batches.findAll([1, 2]), db.reads.length]).toEqual([[row(1, 2), row(2)], 2]);
  });

  it('falls back on stale rows only if it has one for every id', async () => {
    await start({ defaults: { ttl: '1m', staleIfError: '1h' } });
    const { db, batches } = batchService();
    await batches.findAll([1, 2, 404]);
    await pass(2 * MINUTE);
    db.failure = new Error('down');
    expect(await batches.findAll([1, 2, 404])).toEqual(rows(1, 2));
    await expect(batches.findAll([1, 3])).rejects.toBe(db.failure);
    expect(faults()).toMatchObject([{ operation: 'load', message: 'down' }]);
  });

  it('caches thousands of ids in one call', async () => {
    await start();
    const ids = Array.from({ length: 3000 }, (_, id) => id);
    const body = jest.fn((missing) => rows(...missing));
    const batch = batchOf({ id: (found) => found.id }, body);
    await batch.load(ids);
    expect([await batch.load(ids), body.mock.calls.length]).toEqual([rows(...ids), 1]);
  });

  it('keeps its order when caching is off', async () => {
    await start({}, { enabled: false });
    const { db, batches } = batchService();
    await batches.findAll([1, 2]);
    expect([await batches.findAll([1, 2]), db.reads.length]).toEqual([rows(1, 2), 2]);
  });

  const id = (found) => found.id;
  it.each([
    ['returned a list', {}, rows(1), [[1]]],
    ['returned a Map', { id }, new Map(), [[1]]],
    ['two rows with one id', { id }, rows(1, 1), [[1]]],
    ['id returned undefined', { id }, [{}], [[1]]],
    ['needs an array of ids', { id }, [], [1]],
    ['needs a key', { id }, [], [[1], 'en']],
  ])('names the mistake: %s', async (message, options, result, args) => {
    await start({ defaults: { maxWait: '1h' } });
    const batch = batchOf(options, () => result);
    for (let call = 0; call < 2; call++) {
      await expect(batch.load(...args)).rejects.toEqual(
        mistake(new RegExp(`^Batch.load: @CacheableBatch .*${message}`)),
      );
    }
  });
});

describeManagers(({ start }) => {
  const warnings = watchWarnings();
  const upTo = (count) => Array.from({ length: count }, (_, id) => id);
  const many = upTo(2 * SLICE_SIZE + 1);

  function recordingBatch(options = {}, before = (_ids): unknown => undefined) {
    const runs = [];
    const batch = batchOf({ id: (row) => row.id, ...options }, async (ids) => {
      runs.push([...ids]);
      await before(ids);
      return ids.map((id) => ({ id }));
    });
    return { runs, idsFrom: async (ids) => (await batch.load(ids)).map(({ id }) => id) };
  }

  it('runs the method once for the missing ids of several slices, in their order', async () => {
    await start();
    const { runs, idsFrom } = recordingBatch();
    const [even, odd] = [many.filter((id) => id % 2 === 0), many.filter((id) => id % 2 === 1)];
    expect([await idsFrom(even), await idsFrom(many), await idsFrom(many)]).toEqual([even, many, many]);
    expect(runs).toEqual([even, odd]);
  });

  it('loads each id once when two calls of several slices come at it from opposite ends', async () => {
    await start({ defaults: { maxWait: '1m' } });
    const { runs, idsFrom } = recordingBatch();
    const reversed = many.toReversed();
    expect(await Promise.all([idsFrom(many), idsFrom(reversed)])).toEqual([many, reversed]);
    expect(runs.flat().sort((one, other) => one - other)).toEqual(many);
  });

  it('gives back the leases of every slice when the method throws', async () => {
    await start({ defaults: { maxWait: '1m' } });
    const { runs, idsFrom } = recordingBatch({}, () => runs.length === 1 && Promise.reject(new Error('failure')));
    await expect(idsFrom(many)).rejects.toThrow('failure');
    expect([await idsFrom(many), await idsFrom(many), runs.length]).toEqual([many, many, 2]);
  });

  it.each([
    [['a'], 50_000],
    [['a', 'b'], 25_000],
  ])('runs uncached on the caches %j with more than %d ids, and warns once', async (cacheNames, most) => {
    const manager = await start();
    const { runs, idsFrom } = recordingBatch({ cacheNames });
    const ids = upTo(most + 1);
    const lengths = [(await idsFrom(ids)).length, (await idsFrom([0, ...ids])).length];
    expect([lengths, runs.map(({ length }) => length)]).toEqual([
      [most + 1, most + 2],
      [most + 1, most + 1],
    ]);
    expect(manager.getCache('a').statistics().gets).toBe(0);
    expect(warnings()).toEqual([warning('large-batch', 'Batch.load', `more than ${most} ids`, 'Split the ids')]);
  });
});
