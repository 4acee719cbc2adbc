import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict, withCacheTransaction } from 'hotspring';
import { deferred, eventually } from '../../support';
import { counter, row } from '../database';
import { describeManagers, mistake } from '../managers';
import { batchService, userService } from '../users';

describeManagers(({ start, create, faults, remote }) => {
  async function open(defaults = {}) {
    const manager = await start({ defaults: { verify: 1, ...defaults } });
    const counts = () => [manager.statistics().users.verified, manager.statistics().users.mismatches];
    return { manager, counts };
  }

  describe('verify', () => {
    it('finds a row that was changed behind its back, evicts it, and tells where it differs but not how', async () => {
      const { counts } = await open();
      const user = { id: 1, addresses: [{ city: 'Paris' }], seen: new Date(0) };
      class Users {
        @Cacheable('users')
        async find(_id) {
          return { ...user, addresses: user.addresses.map((address) => ({ ...address })) };
        }
      }
      const users = new Users();
      await users.find(1);
      (await users.find(1)).id = 'changed by its caller';
      await eventually(() => expect(counts()).toEqual([1, 0]));
      user.addresses[0].city = 'Rome';
      expect((await users.find(1)).addresses).toEqual([{ city: 'Paris' }]);
      await eventually(() => expect(counts()).toEqual([2, 1]));
      const [fault, ...others] = faults();
      expect([fault, others]).toMatchObject([{ cacheName: 'users', key: 'Users.find:1' }, []]);
      expect(fault.message).toMatch(/^Users\.find .*"Users\.find:1".* result\.addresses\[0\]\.city\./);
      expect(fault.message).not.toMatch(/Paris|Rome/);
      expect((await users.find(1)).addresses).toEqual([{ city: 'Rome' }]);
    });

    it("runs a batch's method once, and finds rows that have changed or come into being", async () => {
      const { counts } = await open();
      const { db, batches } = batchService();
      await batches.findAll([1, 2, 404]);
      db.update(2);
      db.update(404);
      await batches.findAll([1, 2, 404]);
      await eventually(() => expect(counts()).toEqual([3, 2]));
      expect([
        db.reads.length,
        faults()
          .map(({ key }) => key)
          .sort(),
      ]).toEqual([2, ['2', '404']]);
    });

    it.each(['a slow put', 'a slow transaction', 'a write that has ended'])(
      'takes %s for the explanation',
      async (kind) => {
        const { counts } = await open();
        const { db, users } = userService();
        const gate = deferred();
        await users.find(1);
        const check = db.pauseNextRead();
        const slow = () => withCacheTransaction(() => users.change(1).then(() => gate.promise));
        const write = kind === 'a slow transaction' ? slow() : users.save(1, gate.promise);
        await eventually(() => expect(db['versions'].get(1)).toBe(2));
        expect(await users.find(1)).toEqual(row(1));
        await check.started;
        if (kind === 'a write that has ended') await Promise.all([gate.resolve(), write]);
        check.resume();
        await eventually(() => expect(counts()[0]).toBe(1));
        await sleep(300);
        gate.resolve();
        await write;
        expect(counts()).toEqual([1, 0]);
      },
    );

    it('compares nothing with a run whose caller has changed its argument', async () => {
      const { counts } = await open();
      const [started, gate] = [deferred(), deferred()];
      let isCheck = false;
      class Users {
        @Cacheable('users')
        async page(query) {
          if (isCheck) await (started.resolve(), gate.promise);
          return query.page;
        }
      }
      const query = { page: 1 };
      await new Users().page(query);
      isCheck = true;
      await new Users().page(query);
      await started.promise;
      query.page = 2;
      gate.resolve();
      await sleep(200);
      expect(counts()).toEqual([0, 0]);
    });

    it('takes its fraction of the hits', async () => {
      const { counts } = await open({ verify: 0.25 });
      const { users } = userService();
      const draws = counter();
      await users.find(1);
      jest.spyOn(Math, 'random').mockImplementation(() => (draws() % 8) / 8);
      for (let hit = 0; hit < 16; hit++) await users.find(1);
      await eventually(() => expect(counts()).toEqual([4, 0]));
    });

    it('keeps within maxConcurrentLoads', async () => {
      const { counts } = await open({ maxConcurrentLoads: 1 });
      const { db, users } = userService();
      await users.find(1);
      const check = db.pauseNextRead();
      await Promise.all([users.find(1), users.find(1), users.find(1)]);
      await check.started;
      const queued = users.find(2);
      await sleep(50);
      expect(db.reads).toEqual([1, 1]);
      check.resume();
      await queued;
      await eventually(() => expect(counts()).toEqual([1, 0]));
    });

    it('never runs a method that also writes', async () => {
      const { counts } = await open();
      const next = counter();
      class Users {
        @Cacheable('users')
        @CacheEvict({ cacheNames: 'others', allEntries: true })
        async find(_id) {
          return next();
        }
      }
      for (let call = 0; call < 3; call++) await new Users().find(1);
      await sleep(50);
      expect([next(), counts()]).toEqual([2, [0, 0]]);
    });

    it("tells of a method's error, and keeps the entry", async () => {
      const { counts } = await open();
      const { db, users } = userService();
      await users.find(1);
      db.failure = new Error('down');
      expect(await users.find(1)).toEqual(row(1));
      await eventually(() => expect(faults()).toMatchObject([{ operation: 'load', message: 'down' }]));
      expect(counts()).toEqual([0, 0]);
    });

    describe('for a result with a fresh token', () => {
      async function twice(verify) {
        const { manager, counts } = await open({ verify });
        const next = counter();
        class Users {
          @Cacheable('users')
          async find(id) {
            return { id, sessions: [{ token: `secret ${next()}` }] };
          }
        }
        await new Users().find(1);
        await new Users().find(1);
        await manager.close();
        return counts();
      }

      it('reports before close ends, and says how to ignore the path', async () => {
        expect(await twice(1)).toEqual([1, 1]);
        expect(faults()).toMatchObject([
          { message: expect.stringContaining("add 'sessions.*.token' to verify's ignore") },
        ]);
      });

      it('passes over that path once it is ignored', async () => {
        expect(await twice({ rate: 1, ignore: ['sessions.*.token'] })).toEqual([1, 0]);
      });

      it('ends a close under fake timers', async () => {
        if (!remote) jest.useFakeTimers({ doNotFake: ['Date'] });
        const counts = await twice(1).finally(() => jest.useRealTimers());
        expect([counts, faults().length]).toEqual([[1, 1], 1]);
      });
    });

    it('lets close wait no longer than maxWait for a method that hangs', async () => {
      const { manager, counts } = await open({ maxWait: '50ms' });
      const { db, users } = userService();
      await users.find(1);
      const check = db.pauseNextRead();
      await users.find(1);
      await check.started;
      await manager.close();
      expect([manager.health().status, counts()]).toEqual(['closed', [0, 0]]);
    });

    it.each([
      [{ ignore: ['token'] }, 'verify needs a rate'],
      [{ rate: 2 }, 'verify rate must be a fraction'],
      [{ rate: 1, ignore: ['a..b'] }, 'verify ignore must list paths'],
    ])('may not be %j', async (verify, problem) => {
      await expect(create({ defaults: { verify } })).rejects.toEqual(mistake(problem));
    });

    it.each([-0.1, 2, '1'])('may not be %j', async (verify) => {
      await expect(create({ defaults: { verify } })).rejects.toEqual(mistake('verify must be a fraction from 0 to 1'));
    });
  });
});
