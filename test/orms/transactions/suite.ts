import { setImmediate as nextTurn } from 'node:timers/promises';
import { bindTransactions, Cacheable, CacheEvict, CachePut, CacheTransaction, withCacheTransaction } from 'hotspring';
import { deferred } from '../../support';

type Work = (tx: unknown) => Promise<unknown>;

/** One way to reach the name of user 1. */
export interface Layer {
  /** What `bindTransactions` takes. */
  db: object;
  read(tx?): PromiseLike<string>;
  write(name: string, tx?): PromiseLike<unknown>;
  transaction(work: Work): PromiseLike<unknown>;
  /** One that commits by itself. Default: `transaction`. */
  independent?(work: Work): PromiseLike<unknown>;
  savepoint?(tx, work: Work): PromiseLike<unknown>;
  close(): unknown;
}

export const ROLLBACK = new Error('Rolled back');
const ROUNDS = 30;

export function usersOn(layer: Pick<Layer, 'read' | 'write'>) {
  class Users {
    reads = 0;

    @Cacheable({ cacheNames: 'users', key: '#id' })
    async name(id: number, tx?: unknown) {
      this.reads++;
      return layer.read(tx);
    }

    @CacheEvict({ cacheNames: 'users', key: '#id' })
    async rename(id: number, name: string, tx?: unknown) {
      await layer.write(name, tx);
    }

    @CachePut({ cacheNames: 'users', key: '#id' })
    async save(id: number, name: string, tx?: unknown) {
      await layer.write(name, tx);
      return name;
    }
  }
  return new Users();
}

/** Runs `work` in a transaction, which then stays open until `commit`. */
export async function begin(transaction: Layer['transaction'], work: Work) {
  const [ran, end] = [deferred(), deferred()];
  const ended = Promise.resolve(transaction(async (tx) => (await work(tx), ran.resolve(), end.promise)));
  await Promise.race([ran.promise, ended]);
  return { commit: () => (end.resolve(), ended) };
}

/**
 * Names are rising numbers, or `undone` in a transaction that rolls back. A read is stale if it gives an older name
 * than had been committed when it began. Before each transaction ends, every reader has read since its write.
 */
export async function staleReads(layer: Layer, outcome: 'commit' | 'rollback') {
  const users = usersOn(layer);
  let [committed, stale, running] = [0, 0, true];
  const check = async () => {
    const least = committed;
    if (!(Number(await users.name(1)) >= least)) stale++;
  };
  const waiting = [[], [], []];
  const readers = waiting.map(async (waiters) => {
    while (running) {
      const served = waiters.splice(0);
      await check().finally(() => served.forEach((resolve) => resolve()));
      await nextTurn();
    }
  });
  const everyReaderHasRead = () => Promise.all(waiting.map((waiters) => new Promise((done) => waiters.push(done))));

  for (let round = 1; round <= ROUNDS; round++) {
    const name = outcome === 'commit' ? `${round}` : 'undone';
    const transaction = layer.transaction(async (tx) => {
      await (round % 2 ? users.rename(1, name, tx) : users.save(1, name, tx));
      if (outcome === 'rollback') await users.name(1, tx);
      await everyReaderHasRead();
      if (outcome === 'rollback') throw ROLLBACK;
    });
    if (outcome === 'commit') await transaction.then(() => (committed = round));
    else await expect(Promise.resolve(transaction)).rejects.toBe(ROLLBACK);
    await check();
  }
  running = false;
  await Promise.all(readers);
  return stale;
}

class Outer {
  @CacheTransaction()
  async run(fn: () => unknown) {
    return fn();
  }
}

class Puts {
  @CachePut({ cacheNames: 'users', key: '#id' })
  put(id: number, value: () => unknown) {
    return value();
  }
}

type Pause = () => Promise<void>;

/** Each of these saves a name in the transaction, pauses until that has rolled back, and then puts the name. */
export const SIBLINGS: [string, (layer: Pick<Layer, 'write'>, tx: unknown, pause: Pause) => PromiseLike<unknown>][] = [
  [
    'is inside its put',
    async (layer, tx, pause) => new Puts().put(1, async () => (await layer.write('Ada', tx), await pause(), 'Ada')),
  ],
  [
    'has yet to call its put',
    async (layer, tx, pause) => (await layer.write('Ada', tx), await pause(), new Puts().put(1, async () => 'Ada')),
  ],
];

/** This fails a transaction as soon as `sibling` pauses. The returned function lets the sibling run to its end. */
export async function rollBackBeside(transaction: Layer['transaction'], sibling: (tx, pause: Pause) => unknown) {
  const [paused, resumed] = [deferred(), deferred()];
  let running;
  const ended = transaction((tx) => {
    running = sibling(tx, () => (paused.resolve(), resumed.promise));
    return Promise.all([running, paused.promise.then(() => Promise.reject(ROLLBACK))]);
  });
  await expect(Promise.resolve(ended)).rejects.toBe(ROLLBACK);
  return () => (resumed.resolve(), running);
}

/**
 * What every data layer must do. `more` adds the tests of its own. With `writesAfterRollback`, a statement that comes
 * too late for its transaction runs outside it, where other libraries refuse it.
 */
export function describeLayer<L extends Layer>(
  title: string,
  open: () => L | Promise<L>,
  { savepoints = true, writesAfterRollback = false, more = (_layer: () => L) => {} } = {},
) {
  describe(title, () => {
    let layer: L;
    let unbind: () => void;
    beforeAll(async () => void (layer = await open()));
    afterAll(async () => void (await layer.close()));
    beforeEach(async () => {
      await layer.write('0');
      unbind = bindTransactions(layer.db);
    });
    afterEach(() => unbind());

    it.each(['commit', 'rollback'] as const)('has no stale read after a %s, with readers racing', async (outcome) => {
      expect(await staleReads(layer, outcome)).toBe(0);
    });

    it('has stale reads once it is unbound', async () => {
      unbind();
      expect(await staleReads(layer, 'commit')).toBeGreaterThanOrEqual(ROUNDS / 2);
    });

    it("stores a put at the commit, and returns the callback's result", async () => {
      const users = usersOn(layer);
      expect(await layer.transaction((tx) => users.save(1, 'Ada', tx))).toBe('Ada');
      expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
    });

    it('rolls back a put whose sibling throws', async () => {
      const users = usersOn(layer);
      let put;
      const transaction = layer.transaction(async (tx) => {
        put = users.save(1, 'Ada', tx).catch(() => {});
        await Promise.all([put, Promise.reject(ROLLBACK)]);
      });
      await expect(Promise.resolve(transaction)).rejects.toBe(ROLLBACK);
      await put;
      const name = writesAfterRollback ? await layer.read() : '0';
      expect([await layer.read(), await users.name(1)]).toEqual([name, name]);
    });

    describe.each<[string, (work: Work) => PromiseLike<unknown>]>([
      ['a transaction', (work) => layer.transaction(work)],
      ['a transaction under withCacheTransaction', (work) => withCacheTransaction(() => layer.transaction(work))],
      ['a transaction under @CacheTransaction', (work) => new Outer().run(() => layer.transaction(work))],
      ...(savepoints
        ? ([
            ['a savepoint and its transaction', (work) => layer.transaction((tx) => layer.savepoint(tx, work))],
          ] satisfies [string, Layer['transaction']][])
        : []),
    ])('after the rollback of %s', (_, transaction) => {
      it.each(SIBLINGS)('stores no put of a sibling that %s', async (_, sibling) => {
        const users = usersOn(layer);
        const finish = await rollBackBeside(transaction, (tx, pause) => sibling(layer, tx, pause));
        await finish();
        expect([await layer.read(), await users.name(1)]).toEqual(['0', '0']);
      });
    });

    it('stores the put of a retry after a rollback', async () => {
      const users = usersOn(layer);
      const finish = await rollBackBeside(layer.transaction, (tx, pause) => users.save(1, 'Ada', tx).then(pause));
      await finish();
      await layer.transaction((tx) => users.save(1, 'Grace', tx));
      expect([await users.name(1), users.reads]).toEqual(['Grace', 0]);
    });

    it('is bound once for two callers, until both have let go', async () => {
      const users = usersOn(layer);
      const second = bindTransactions(layer.db);
      await layer.transaction((tx) => users.save(1, 'Ada', tx));
      expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
      second();
      second();
      const open = await begin(layer.transaction, (tx) => users.rename(1, 'Grace', tx));
      await users.name(1);
      await open.commit();
      expect(await users.name(1)).toBe('Grace');
    });

    it('runs a read that is given the transaction uncached', async () => {
      const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
      class Users {
        @Cacheable('users')
        async name(id: number, tx?: unknown) {
          return [id, await layer.read(tx)];
        }
      }
      const users = new Users();
      await users.name(1);
      const inside = await layer.transaction(async (tx) => {
        await layer.write('Ada', tx);
        // Under a decorator the transaction is implicit, and the client stands in for it.
        return users.name(1, tx ?? layer.db);
      });
      expect(inside).toEqual([1, 'Ada']);
      expect(warn.mock.calls).toEqual([[expect.stringMatching(/argument 1 "tx" .*\[unkeyed-read\]$/)]]);
    });

    it('evicts when an inner transaction commits, while the outer one is open', async () => {
      const users = usersOn(layer);
      await users.name(1);
      const independent = layer.independent ?? layer.transaction;
      const outer = await begin(layer.transaction, async () => independent((tx) => users.rename(1, 'Ada', tx)));
      const name = await users.name(1);
      await outer.commit();
      expect(name).toBe('Ada');
    });

    if (savepoints) {
      it('stores no put of a savepoint that was rolled back', async () => {
        const users = usersOn(layer);
        await layer.transaction(async (outer) => {
          const savepoint = layer.savepoint(outer, (tx) =>
            users.save(1, 'Ada', tx).then(() => Promise.reject(ROLLBACK)),
          );
          await expect(Promise.resolve(savepoint)).rejects.toBe(ROLLBACK);
        });
        expect(await users.name(1)).toBe('0');
      });

      it.each(SIBLINGS)("stores no put of a rolled-back savepoint's sibling that %s", async (_, sibling) => {
        await layer.transaction(async (outer) => {
          const savepoint = (work) => layer.savepoint(outer, work);
          const finish = await rollBackBeside(savepoint, (tx, pause) => sibling(layer, tx, pause));
          await finish();
        });
        expect([await layer.read(), await usersOn(layer).name(1)]).toEqual(['0', '0']);
      });

      it('evicts what a savepoint wrote at the commit', async () => {
        const users = usersOn(layer);
        const outer = await begin(layer.transaction, async (tx) =>
          layer.savepoint(tx, (sp) => users.save(1, 'Ada', sp)),
        );
        const before = await users.name(1);
        await outer.commit();
        expect([before, await users.name(1)]).toEqual(['0', 'Ada']);
      });
    }

    more(() => layer);
  });
}

/** A test that another way into the client's transactions is bound too. */
export function itBinds(way: string, layer, transaction) {
  it(`binds ${way}`, async () => {
    const users = usersOn(layer());
    const open = await begin(
      (work) => transaction(layer().db, work),
      (tx) => users.rename(1, 'Ada', tx),
    );
    await users.name(1);
    await open.commit();
    expect(await users.name(1)).toBe('Ada');
  });
}
