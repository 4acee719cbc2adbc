import { Cacheable, CacheEvict, CachePut } from 'hotspring';
import { errAsync, okAsync, ResultAsync, safeTry } from 'neverthrow';
import { firstValueFrom, from, of } from 'rxjs';
import { deferred, eventually } from '../../support';
import { counter } from '../database';
import { describeManagers, mistake, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';
import { OPTIONS, service, WRITERS } from './service';

class Task extends Promise<unknown> {
  tap(callback) {
    return this.then(async (value) => (await callback(value), value));
  }
}

function cancellable() {
  const { promise, reject } = deferred();
  return Object.assign(promise, { cancel: () => reject(new Error('cancelled')) });
}

/** This thenable does its work anew for everyone who asks for its result. */
const lazily = (work) => ({
  then: (...handlers) => (async () => work())().then(...handlers),
  map: (change) => lazily(async () => change(await work())),
  where() {
    return this;
  },
});

describeManagers(({ start, remote }) => {
  const warnings = watchWarnings();

  describe.each([
    ['no metadata', undefined],
    ['its return type', ResultAsync],
  ])('a ResultAsync with %s', (_, type) => {
    it('has its methods in every call of a reader, which warns once', async () => {
      const manager = await start();
      const next = counter();
      const users = service(Cacheable(OPTIONS), () => okAsync(next()), type);
      const read = () =>
        users
          .run(1)
          .map((n) => n * 10)
          .unwrapOr(0);
      expect([await read(), await read(), await stored(manager, 'users', '1')]).toEqual([10, 20, undefined]);
      expect(users.run(1)).toBeInstanceOf(ResultAsync);
      expect(warnings()).toEqual([
        warning('uncacheable-method', 'Users.run: @Cacheable', 'because it returns a thenable'),
      ]);
    });

    it('stays cached while it is only awaited, and has its methods on what would be a hit', async () => {
      await start();
      const next = counter();
      const users = service(Cacheable('users'), () => okAsync(next()), type);
      for (let call = 0; call < 3; call++) expect((await users.run(1)).value).toBe(1);
      expect(warnings()).toEqual([]);
      const result = await safeTry(async function* () {
        return okAsync(yield* users.run(1));
      });
      expect([result._unsafeUnwrap(), warnings().length]).toEqual([2, 1]);
    });

    it.each(WRITERS)('has its methods in %s, which has evicted for their callbacks', async (_, writer) => {
      await start();
      const save = async (name) => (users.db.name = await name);
      const users = service(writer(), (_id, name) => ResultAsync.fromSafePromise(save(name)), type);
      for (const name of ['Ada', 'Grace']) {
        await users.find(1);
        const found = await users.run(1, name).andThen(() => ResultAsync.fromSafePromise(users.find(1)));
        expect([found.value, await users.find(1)]).toEqual([name, name]);
      }
      expect([await users.run(1, 'Joan').unwrapOr(''), await users.find(1)]).toEqual(['Joan', 'Joan']);
      expect(warnings()).toEqual([warning('uncacheable-method', 'Users.run', 'evicted again')]);
    });

    it('passes on an Err', async () => {
      await start();
      const users = service(Cacheable(OPTIONS), () => errAsync('gone'), type);
      expect([await users.run(1).match(String, (error) => `${error}!`), warnings().length]).toEqual(['gone!', 1]);
    });
  });

  it('caches and puts once the thenable is built around an async method', async () => {
    await start();
    const next = counter();
    class Users {
      @Cacheable(OPTIONS)
      async load(_id) {
        return next();
      }
      @CachePut(OPTIONS)
      async store(_id) {
        return 7;
      }
      find = (id) => ResultAsync.fromSafePromise(this.load(id));
      save = (id) => ResultAsync.fromSafePromise(this.store(id));
    }
    const { find, save } = new Users();
    const seen = [await find(1).unwrapOr(0), await find(1).unwrapOr(0), await save(1).unwrapOr(0)];
    expect([...seen, await find(1).unwrapOr(0)]).toEqual([1, 1, 7, 7]);
  });

  describe.each([['a reader', () => Cacheable(OPTIONS)] as const, ...WRITERS])('%s', (_, decorator) => {
    afterEach(() => expect(warnings()).toHaveLength(1));

    it('offers the methods of a subclass of Promise, and runs once', async () => {
      await start();
      const [next, seen] = [counter(), []];
      const users = service(decorator(), () => Task.resolve(next()));
      const task = users.run(1);
      expect([await task.tap((n) => seen.push(n)), await task, seen, next()]).toEqual([1, 1, [1], 2]);
    });

    it('rejects only for the caller of such a method', async () => {
      await start();
      const users = service(decorator(), () => Task.reject(new Error('down')));
      await expect(users.run(1).tap(String)).rejects.toThrow('down');
    });

    it('can be cancelled', async () => {
      await start();
      const running = service(decorator(), cancellable).run(1);
      running.cancel();
      await expect(running).rejects.toThrow('cancelled');
    });
  });

  it.each(WRITERS)('%s runs a lazy thenable once, whatever is called on it, and then evicts', async (_, writer) => {
    await start();
    const users = service(writer(), () => lazily(async () => (await null, (users.db.name += '!'))));
    await users.find(1);
    expect([await users.run(1).map((name) => name.length), await users.find(1)]).toEqual([4, 'old!']);
    expect([await users.run(1).where(), await users.find(1), warnings().length]).toEqual(['old!!', 'old!!', 1]);
  });

  it('evicts after a method that ran for its caller although the call was a hit', async () => {
    await start();
    const { promise, resolve } = deferred();
    const both = (...site: [object, string, object]) =>
      CacheEvict(OPTIONS)(site[0], site[1], Cacheable('others')(...site));
    const users = service(both, (_id) =>
      Task.resolve(users.db.name === 'old' || promise.then(() => (users.db.name = 'new'))),
    );
    await users.run(1);
    users.db.name = 'half';
    expect(typeof users.run(1).tap).toBe('function');
    expect(await users.find(1)).toBe('half');
    resolve();
    await eventually(async () => expect(await users.find(1)).toBe('new'));
    expect(warnings()).toHaveLength(1);
  });

  it('does not run a writer whose call has failed', async () => {
    await start();
    const work = jest.fn(() => okAsync(1));
    const users = service(CacheEvict({ cacheNames: 'users', cacheManager: 'missing' }), () => work(), ResultAsync);
    expect(() => users.run(1).map(String)).toThrow(mistake('missing'));
    expect(work).not.toHaveBeenCalled();
  });

  it('keeps caching for code that only probes a promise', async () => {
    await start();
    const next = counter();
    const users = service(Cacheable(OPTIONS), () => Task.resolve(next()));
    expect([await firstValueFrom(from(users.run(1))), await firstValueFrom(from(users.run(1)))]).toEqual([1, 1]);
    for (let call = 0; call < 3; call++) {
      const found = users.run(1);
      expect([found.isPending, found instanceof Promise, await found]).toEqual([undefined, true, 1]);
    }
    expect(next()).toBe(3);
  });

  it('throws the mistake of an Observable with no option where the caller pipes it', async () => {
    await start();
    expect(() =>
      service(Cacheable(OPTIONS), () => of(1))
        .run(1)
        .pipe(),
    ).toThrow(mistake('observable: true'));
  });

  if (remote) {
    it('throws the mistake of a plain value where the caller uses it', async () => {
      await start();
      expect(() =>
        service(Cacheable(OPTIONS), () => [1])
          .run(1)
          .map(String),
      ).toThrow(mistake('Make the method async'));
    });
  }
});
