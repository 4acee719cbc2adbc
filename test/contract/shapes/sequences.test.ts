import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Cacheable, CacheableBatch, CacheEvict, CachePut } from 'hotspring';
import { BehaviorSubject, concat, defer, firstValueFrom, lastValueFrom, NEVER, of, Subject, throwError } from 'rxjs';
import { KEEPING_NAMES, MINIFYING, WITHOUT_CLASSES } from '../../reflection/compilers';
import { deferred, eventually } from '../../support';
import { describeManagers, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';
import { OPTIONS, service, WRITERS } from './service';

async function toArray(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

function* count() {
  yield* [1, 2];
}
async function* countLater() {
  yield* [1, 2];
}

class Page {
  rows = [1, 2];
  next() {
    return 2;
  }
  [Symbol.iterator]() {
    return this.rows.values();
  }
}

describeManagers(({ start }) => {
  const warnings = watchWarnings();

  it.each([{ key: '#result.id' }, { key: '#p0', condition: '#result > 0' }])(
    'evicts after the work of a writer whose options need a result: %j',
    async (options) => {
      await start();
      const users = service(CacheEvict({ cacheNames: 'users', ...options }), async function* () {
        yield (this.db.name = 'new');
      });
      await users.find(1);
      await toArray(users.run(1));
      expect([await users.find(1), warnings()]).toEqual(['new', [warning('uncacheable-method')]]);
    },
  );

  describe('a reader of an iterator or a stream', () => {
    it.each([
      ['an async generator', countLater, toArray],
      ['a generator', count, (items) => [...items]],
      ['a method that returns an async generator', () => countLater(), toArray],
      ['a method that returns an iterator', () => [1, 2].values(), (items) => [items.next().value, ...items]],
      ['a stream', () => Readable.from([1, 2]), (stream) => stream.toArray()],
      ['a stream that is awaited first', () => Readable.from([1, 2]), async (stream) => toArray(await stream)],
      ['a web stream', () => Readable.toWeb(Readable.from([1, 2])), toArray],
      ['a promise of a stream', async () => Readable.from([1, 2]), async (stream) => toArray(await stream)],
    ])('works as %s, and warns once', async (_, work, read) => {
      const manager = await start();
      const users = service(Cacheable(OPTIONS), work);
      const twice = await Promise.all([read(users.run(1)), read(users.run(1))]);
      expect([...twice, await read(users.run(1))]).toEqual(Array(3).fill([1, 2]));
      expect(await stored(manager, 'users', '1')).toBeUndefined();
      expect(warnings()).toEqual([warning('uncacheable-method', 'Users.run: @Cacheable', 'items in an array')]);
    });

    it('runs once for a stream that is piped', async () => {
      await start();
      const [seen, work] = [[], jest.fn(() => Readable.from([1, 2]))];
      const sink = new Writable({ objectMode: true, write: (item, _, done) => (seen.push(item), done()) });
      await pipeline(service(Cacheable(OPTIONS), () => work()).run(1), sink);
      await eventually(() => expect(warnings()).toHaveLength(1));
      expect([seen, work.mock.calls.length]).toEqual([[1, 2], 1]);
    });

    it('gives the very stream from the first call on, if the return type names it', async () => {
      await start();
      const stream = Readable.from([]);
      expect(service(Cacheable(OPTIONS), () => stream, Readable).run(1)).toBe(stream);
      expect(warnings()).toHaveLength(1);
    });

    it("throws the method's error to a caller that iterates, and to nobody else", async () => {
      await start();
      const users = service(Cacheable(OPTIONS), () => JSON.parse('{'));
      await expect((async () => toArray(users.run(1)))()).rejects.toThrow('JSON');
    });

    it('works as a batch', async () => {
      await start();
      expect(await toArray(service(CacheableBatch('users'), countLater).run([1]))).toEqual([1, 2]);
      expect(warnings()).toHaveLength(1);
    });

    it('is cached once it returns the items in an array', async () => {
      await start();
      const work = jest.fn(() => toArray(countLater()));
      const users = service(Cacheable(OPTIONS), async () => work());
      expect([await users.run(1), await users.run(1), work.mock.calls.length]).toEqual([[1, 2], [1, 2], 1]);
    });

    it('takes a page that can be iterated again and again for data', async () => {
      const manager = await start();
      await service(Cacheable(OPTIONS), async () => new Page()).run(1);
      expect(await stored(manager, 'users', '1')).toEqual({ rows: [1, 2] });
    });
  });

  describe.each(WRITERS)('%s whose work goes on after it has returned', (_, writer) => {
    afterEach(() => expect(warnings()).toEqual([warning('uncacheable-method', 'Users.run', 'awaits the work')]));

    function* rename() {
      yield (this.db.name = 'half');
      this.db.name = 'new';
    }
    async function* renameLater() {
      yield (this.db.name = await 'half');
      this.db.name = await 'new';
    }

    it.each([
      ['a generator', rename],
      ['an async generator', renameLater],
      [
        'a method that returns one',
        function () {
          return renameLater.call(this);
        },
      ],
    ])('evicts after each step of %s', async (_, work) => {
      await start();
      const users = service(writer(), work);
      const steps = users.run(1)[work === rename ? Symbol.iterator : Symbol.asyncIterator]();
      const seen = [await users.find(1), (await steps.next()).value, await users.find(1)];
      expect([...seen, (await steps.next()).done, await users.find(1)]).toEqual(['old', 'half', 'half', true, 'new']);
    });

    it('has evicted for a read in the same tick as the last of many steps', async () => {
      await start();
      const users = service(writer(), rename);
      const steps = users.run(1);
      await users.find(1);
      expect([[...steps], await users.find(1)]).toEqual([['half'], 'new']);
    });

    it('evicts when a step throws', async () => {
      await start();
      const users = service(writer(), function* () {
        this.db.name = 'new';
        yield JSON.parse('{');
      });
      const steps = users.run(1);
      await users.find(1);
      expect(() => steps.next()).toThrow('JSON');
      expect(await users.find(1)).toBe('new');
    });

    it.each([
      ['stream', (stream) => stream, (stream) => pipeline(Readable.from(['new']), stream)],
      ['web stream', Writable.toWeb, (stream) => Readable.toWeb(Readable.from(['new'])).pipeTo(stream)],
    ])('evicts when a %s has finished', async (_, convert, fill) => {
      await start();
      const write = (name, _, done) => ((users.db.name = name), done());
      const users = service(writer(), async () => convert(new Writable({ objectMode: true, write })));
      const stream = await users.run(1);
      await users.find(1);
      await fill(stream);
      expect(await users.find(1)).toBe('new');
    });

    it.each([
      ['completes', of(), (source) => source.forEach(() => {})],
      ['emits to a subscriber that leaves', concat(of(1), NEVER), firstValueFrom],
      ['fails', throwError(() => new Error('down')), (source) => expect(lastValueFrom(source)).rejects.toThrow('down')],
      ['is left', NEVER, (source) => source.pipe().subscribe().unsubscribe()],
    ])('evicts when the cold Observable of an async method %s', async (_, ending, use) => {
      await start();
      const users = service(writer(), async () => defer(() => ((users.db.name = 'new'), ending)));
      const source = await users.run(1);
      expect(await users.find(1)).toBe('old');
      await use(source);
      expect(await users.find(1)).toBe('new');
    });

    it('evicts for what an async method wrote itself, and leaves its Subject its members', async () => {
      await start();
      const users = service(writer(), async () => new BehaviorSubject((users.db.name = 'new')));
      await users.find(1);
      const subject = await users.run(1);
      expect([subject instanceof Subject, subject.value, await users.find(1)]).toEqual([true, 'new', 'new']);
    });
  });

  it.each(Object.entries({ ...KEEPING_NAMES, ...MINIFYING, ...WITHOUT_CLASSES }))(
    'reads and writes through generators that were compiled by %s',
    async (_, compile) => {
      await start();
      const source = `export class Users {
        name = 'old';
        @read async find(id) { return this.name; }
        @read async *all(id) { yield this.name; }
        @evict async *rename(id) { this.name = await 'new'; }
      }`;
      const module = { exports: { Users: undefined } };
      const given = { module, exports: module.exports, read: Cacheable(OPTIONS), evict: CacheEvict(OPTIONS) };
      new Function(...Object.keys(given), compile(source, true))(...Object.values(given));
      const users = new module.exports.Users();
      const renaming = users.rename(1);
      const before = [await toArray(users.all(2)), await users.find(1), await toArray(renaming)];
      expect([...before, await toArray(users.all(2)), await users.find(1)]).toEqual([
        ['old'],
        'old',
        [],
        ['new'],
        'new',
      ]);
      expect(warnings()).toHaveLength(2);
    },
  );

  it.each([
    ['a default key', {}],
    ['a tag', { tags: ['people'] }],
    ['all entries', { allEntries: true }],
  ])('makes a read and a batch see an eviction of %s that nobody could await', async (_, options) => {
    await start();
    class Users {
      name = 'old';
      @Cacheable({ cacheNames: 'users', tags: ['people'] })
      async find(_id) {
        return this.name;
      }
      @CacheableBatch({ cacheNames: 'users', tags: ['people'] })
      async findAll(ids) {
        return new Map(ids.map((id) => [id, this.name]));
      }
      @CacheEvict({ cacheNames: 'users', ...options })
      *rename(_id) {
        yield (this.name = 'new');
      }
    }
    const users = new Users();
    const read = () => Promise.all([users.find(1), users.findAll([1]).then((names) => names.get(1))]);
    for (let call = 0; call < 3; call++) await read();
    users.rename(1).next();
    expect([await read(), warnings().length]).toEqual([['new', 'new'], 1]);
  });

  it('evicts nothing for a generator that has not begun', async () => {
    const manager = await start();
    const users = service(CacheEvict(OPTIONS), count);
    await users.find(1);
    users.run(1);
    expect([await stored(manager, 'users', '1'), warnings().length]).toEqual(['old', 1]);
  });

  it('tells of a mistake in a write that no caller can await', async () => {
    await start();
    expect([...service(CacheEvict({ cacheNames: 'users', key: '#p0.id' }), count).run(null)]).toEqual([1, 2]);
    await new Promise(setImmediate);
    expect(warnings().at(-1)).toEqual(warning('uncacheable-method', 'Users.run failed to evict'));
  });

  it('stores the result of a put once an async method awaits the work', async () => {
    const manager = await start();
    const { promise, resolve } = deferred<string>();
    const running = service(CachePut(OPTIONS), async () => await lastValueFrom(defer(() => promise))).run(1);
    resolve('new');
    expect([await running, await stored(manager, 'users', '1')]).toEqual(['new', 'new']);
  });

  it('stores no Observable that an async reader gives, and caches by either fix', async () => {
    await start();
    let runs = 0;
    const source = defer(() => of(++runs));
    const users = service(Cacheable(OPTIONS), async () => source);
    expect([await users.run(1), await users.run(1)]).toEqual([source, source]);
    expect(warnings()).toEqual([warning('uncacheable-method', 'lastValueFrom', 'observable: true')]);
    const awaiting = service(Cacheable(OPTIONS), async () => lastValueFrom(source));
    const direct = service(Cacheable({ ...OPTIONS, observable: true }), () => source);
    const read = async () => [await awaiting.run(2), await lastValueFrom(direct.run(3))];
    expect([...(await read()), ...(await read())]).toEqual([1, 2, 1, 2]);
  });
});
