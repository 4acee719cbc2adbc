import { deferred, eventually } from '../support';
import { row } from './database';
import { describeManagers } from './managers';
import { EVICTIONS, userService } from './users';

describeManagers(({ start }) => {
  describe.each([
    ['default keys and fixed tags', { tags: ['people'] }],
    ['explicit keys and tags from the result', { key: '#id', tags: ({ result }) => result && 'people' }],
  ])('with %s', (_, reading) => {
    const startSlowLoad = async () => {
      const manager = await start();
      const { db, users } = userService(reading);
      const load = db.pauseNextRead();
      const slow = users.find(1);
      await load.started;
      return { manager, users, load, slow };
    };

    it.each(EVICTIONS)('drops a load that %s overtook', async (eviction) => {
      const { users, load, slow } = await startSlowLoad();
      await users[eviction](1);
      load.resume();
      expect([await slow, await users.find(1)]).toEqual([row(1), row(1, 2)]);
    });

    it.each(EVICTIONS)('gives a call begun after %s the new value, while the old load still runs', async (eviction) => {
      const { manager, users, load, slow } = await startSlowLoad();
      await users[eviction](1);
      const later = users.find(1);
      await eventually(() => expect(manager.statistics().users.gets).toBe(2));
      load.resume();
      await slow;
      expect([await later, await users.find(1)]).toEqual([row(1, 2), row(1, 2)]);
    });

    it('never leaves the older of two overlapping puts', async () => {
      const { users, load, slow } = await startSlowLoad();
      load.resume();
      await slow;
      const [updated, end] = [deferred(), deferred()];
      const older = users.save(1, { then: (resolve) => (updated.resolve(), end.promise.then(resolve)) });
      await updated.promise;
      await users.save(1);
      end.resolve();
      expect([await older, await users.find(1)]).toEqual([row(1, 2), row(1, 3)]);
    });

    it.each(['change', 'changeAndClear', 'changeByPrefix'])('drops a put that %s overtook', async (eviction) => {
      await start();
      const { users } = userService(reading);
      const [updated, end] = [deferred(), deferred()];
      const put = users.save(1, { then: (resolve) => (updated.resolve(), end.promise.then(resolve)) });
      await updated.promise;
      await users[eviction](1);
      end.resolve();
      await put;
      expect(await users.find(1)).toEqual(row(1, 3));
    });
  });
});
