import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheEvict } from 'hotspring';
import { BehaviorSubject, concat, defer, firstValueFrom, map, NEVER, of, Subject, take, toArray } from 'rxjs';
import { eventually } from '../../support';
import { describeManagers, MINUTE, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';
import { OPTIONS, service } from './service';

const all = (source) => firstValueFrom(source.pipe(toArray()));
const reader = (work, options = {}) => service(Cacheable({ ...OPTIONS, observable: true, ...options }), work);
const OPEN = warning('uncacheable-method', 'Users.run: @Cacheable', 'stays open', 'take(1)');
/** A subscriber that waited for another would outlast its test. */
const PATIENT = { defaults: { maxWait: '10m' } };

function follow(observable) {
  const seen = [];
  const subscription = observable.subscribe({ next: (value) => seen.push(value), error: (error) => seen.push(error) });
  const sees = (...values) => eventually(() => expect(seen).toEqual(values));
  return { seen, sees, leave: () => subscription.unsubscribe() };
}

describeManagers(({ start, create, pass, faults, remote }) => {
  const warnings = watchWarnings();

  it("gives each subscriber a BehaviorSubject's current value and what follows", async () => {
    await start(PATIENT);
    const subject = new BehaviorSubject(1);
    const users = reader(() => subject.asObservable());
    const first = follow(users.run(1));
    await first.sees(1);
    subject.next(2);
    const second = follow(users.run(1));
    await second.sees(2);
    subject.next(3);
    await Promise.all([first.sees(1, 2, 3), second.sees(2, 3)]);
    expect(warnings()).toEqual([OPEN]);
    [first, second].forEach(({ leave }) => leave());
    expect(subject.observed).toBe(false);
  });

  it('holds up no subscriber of a Subject that has not emitted yet', async () => {
    await start({ defaults: { maxWait: '10m', maxConcurrentLoads: 1 } });
    const subject = new Subject<number>();
    const users = reader(() => subject.pipe(map((n) => n * 10)));
    const three = [1, 1, 2].map((id) => follow(users.run(id)));
    await eventually(() => expect(subject.observers).toHaveLength(3));
    subject.next(1);
    await Promise.all(three.map(({ sees }) => sees(10)));
    expect(warnings()).toEqual([OPEN]);
  });

  it('lets waiters go once any other Observable has emitted and stayed open', async () => {
    await start(PATIENT);
    const users = reader(() => concat(of(1), NEVER));
    await Promise.all([follow(users.run(1)).sees(1), follow(users.run(1)).sees(1)]);
    expect([await firstValueFrom(users.run(1)), warnings()]).toEqual([1, [OPEN]]);
  });

  it('lets a waiter go while the first run of any other Observable stays silent', async () => {
    await start(PATIENT);
    const sources = [NEVER, of(2)];
    const users = reader(() => sources.shift());
    const first = follow(users.run(1));
    await eventually(() => expect(sources).toHaveLength(1));
    expect(await all(users.run(1))).toEqual([2]);
    first.leave();
  });

  it.each([Cacheable, CacheEvict])(
    'is a mistake that its caller can catch, without observable: true',
    async (Decorator) => {
      await start();
      const users = service(Decorator(OPTIONS), () => of(1));
      for (let call = 0; call < 3; call++) {
        expect(() => users.run(1).subscribe()).toThrow('Give it observable: true');
        await nextTurn();
      }
    },
  );

  if (remote) {
    it('lets a waiter go that knows only of the lease, as in another process', async () => {
      const options = { ...PATIENT, keyPrefix: 'shared:' };
      const managers = [await start(options), await create(options)];
      let at = 0;
      const cacheResolver = () => managers[at].getCache('users');
      const users = reader(() => (at === 0 ? concat(of(1), NEVER) : of(2)), { cacheResolver });
      await follow(users.run(1)).sees(1);
      at = 1;
      expect(await all(users.run(1))).toEqual([2]);
    });
  }

  it('warns when the only subscriber leaves', async () => {
    await start();
    expect([await firstValueFrom(reader(() => new BehaviorSubject(1)).run(1)), warnings()]).toEqual([1, [OPEN]]);
  });

  it('is cached once take(1) ends it, and then shares a run again', async () => {
    await start();
    const subject = new BehaviorSubject(1);
    const work = jest.fn(() => subject.pipe(take(1)));
    const users = reader(() => work());
    expect([await all(users.run(1)), await all(users.run(1)), work.mock.calls.length]).toEqual([[1], [1], 1]);
    const later = new Subject();
    work.mockImplementation(() => later.pipe(take(1)));
    const both = Promise.all([all(users.run(2)), all(users.run(2))]);
    await eventually(() => expect(later.observed).toBe(true));
    later.next(2);
    expect([await both, work.mock.calls.length]).toEqual([[[2], [2]], 2]);
  });

  describe('a run that looked open', () => {
    /** The second subscriber is answered only once the first run has stepped aside. */
    async function slowRun(options = {}) {
      const manager = await start(PATIENT);
      const source = new Subject();
      const sources = [defer(() => concat(of(1), source)), concat(of('other'), NEVER)];
      const users = reader(() => sources.shift(), options);
      const first = all(users.run(1));
      await eventually(() => expect(source.observed).toBe(true));
      await firstValueFrom(users.run(1));
      expect(warnings()).toEqual([OPEN]);
      return { manager, users, finish: () => (source.next(2), source.complete(), first) };
    }

    it('is stored if it completes after all', async () => {
      const { users, finish } = await slowRun({ tags: ['people'] });
      expect([await finish(), await all(users.run(1))]).toEqual([
        [1, 2],
        [1, 2],
      ]);
    });

    it.each([
      ['its key', (manager, key) => manager.getCache('users').evict(key)],
      ['its cache', (manager) => manager.getCache('users').clear()],
      ['its tag', (manager) => manager.evictTags(['people'])],
    ])('is not stored after an eviction of %s, before or after it stepped aside', async (_, evict) => {
      const { manager, finish } = await slowRun({ tags: ['people'] });
      await evict(manager, '1');
      expect([await finish(), await stored(manager, 'users', '1')]).toEqual([[1, 2], undefined]);

      const source = new Subject();
      const first = all(reader(() => defer(() => concat(of(1), source)), { tags: ['people'] }).run(2));
      await eventually(() => expect(source.observed).toBe(true));
      await evict(manager, '2');
      // A second subscriber would take the lease away, so only the clock tells that the run has stepped aside.
      await sleep(400);
      source.complete();
      expect([await first, await stored(manager, 'users', '2')]).toEqual([[1], undefined]);
    });
  });

  it('shares one run of several values between subscribers', async () => {
    await start();
    const source = new Subject();
    const work = jest.fn(() => defer(() => source));
    const users = reader(() => work());
    const [first, second] = [follow(users.run(1)), follow(users.run(1))];
    await eventually(() => expect(source.observed).toBe(true));
    source.next(1);
    await nextTurn();
    source.next(2);
    source.complete();
    await Promise.all([first.sees(1, 2), second.sees(1, 2)]);
    expect(work).toHaveBeenCalledTimes(1);
  });

  it('keeps no more values than it could store, and passes on all of them', async () => {
    const manager = await start();
    const source = new Subject<number>();
    const seen = all(reader(() => defer(() => source)).run(1));
    await eventually(() => expect(source.observed).toBe(true));
    const values = Array.from({ length: 12_000 }, (_, at) => at);
    for (const value of values) {
      source.next(value);
      if (value % 500 === 0) await nextTurn();
    }
    source.complete();
    expect([await seen, await stored(manager, 'users', '1'), warnings()]).toEqual([values, undefined, [OPEN]]);
  });

  it('cancels a reload that has too many values', async () => {
    await start({ defaults: { ttl: '1m', staleWhileRevalidate: '1h' } });
    const source = new Subject();
    const sources = [of('old'), source];
    const users = reader(() => sources.shift());
    await all(users.run(1));
    await pass(2 * MINUTE);
    await all(users.run(1));
    await eventually(() => expect(source.observed).toBe(true));
    for (let value = 0; value <= 10_000; value++) source.next(value);
    await nextTurn();
    expect([source.observed, warnings()]).toEqual([false, [OPEN]]);
  });

  it('is not cut off at hardTimeout, unless it has given nothing', async () => {
    await start({ defaults: { hardTimeout: 200 } });
    const [talking, silent] = [new BehaviorSubject(1), new Subject()];
    const users = reader((id) => (id === 1 ? talking : silent));
    const first = follow(users.run(1));
    await first.sees(1);
    await expect(all(users.run(2))).rejects.toMatchObject({ name: 'CacheTimeoutError' });
    talking.next(2);
    await first.sees(1, 2);
    expect(faults()).toEqual([]);
  });
});
