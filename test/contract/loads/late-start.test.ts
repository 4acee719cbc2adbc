import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cacheable, CacheableBatch, CacheEvict, CachePut } from 'hotspring';
import { deferred, eventually } from '../../support';
import { describeManagers, MINUTE, mistake, stored } from '../managers';
import { warning, watchWarnings } from '../warnings';

class Entity {
  id = 0;
}

/** For each kind of argument: how to make one, put a number into it, and get that out. */
const HOLDERS = {
  'an object': [() => ({}), (it, id) => (it.id = id), (it) => it.id],
  'a nested object': [() => ({ a: [{}] }), (it, id) => (it.a[0].id = id), (it) => it.a[0].id],
  'an instance': [() => new Entity(), (it, id) => (it.id = id), (it) => it.id],
  'an object with a symbol': [() => ({}), (it, id) => (it[Symbol.for('gt')] = id), (it) => it[Symbol.for('gt')]],
  'a growing list': [() => [], (it, id) => it.push(id), (it) => it.at(-1)],
  'an object that gains fields': [() => ({}), (it, id) => (it[`f${id}`] = id), (it) => Object.keys(it).length],
  'a Map': [() => new Map(), (it, id) => it.set('id', id), (it) => it.get('id')],
  'a Set': [() => new Set(), (it, id) => it.add(id), (it) => it.size],
  'a Date': [() => new Date(), (it, id) => it.setTime(id), (it) => it.getTime()],
  'a Buffer': [() => Buffer.alloc(1), (it, id) => (it[0] = id), (it) => it[0]],
  URLSearchParams: [() => new URLSearchParams(), (it, id) => it.set('id', id), (it) => Number(it.get('id'))],
  'a URL': [() => new URL('https://example.com'), (it, id) => (it.port = `${id}`), (it) => Number(it.port)],
};

const OPERATIONS = {
  'a put': () => CachePut({ cacheNames: 'a', key: '#result' }),
  'an eviction before the method': () => CacheEvict({ cacheNames: 'a', allEntries: true, beforeInvocation: true }),
  'a read': () => Cacheable('a'),
};

/** On Redis, its method starts a round trip late. */
const evictingFirst = () => CacheEvict({ cacheNames: 'a', allEntries: true, beforeInvocation: true });

function serviceOf(decorator, body) {
  class Service {
    @decorator
    async call(row, other = undefined) {
      return body(row, other);
    }
  }
  return new Service();
}

describeManagers(({ start, pass, remote }) => {
  const warnings = watchWarnings();

  describe.each(Object.keys(OPERATIONS))('%s whose caller goes on to change an argument', (operation) => {
    it.each(Object.keys(HOLDERS))('sees %s as it was at the call', async (holder) => {
      await start();
      const [make, set, get] = HOLDERS[holder];
      const service = serviceOf(OPERATIONS[operation](), get);
      const [row, calls] = [make(), []];
      for (const id of [1, 2, 3]) {
        set(row, id);
        calls.push(service.call(row));
      }
      set(row, 4);
      expect([await Promise.all(calls), get(row), await service.call(row)]).toEqual([[1, 2, 3], 4, 4]);
      const expected = remote && operation === 'a read' ? [warning('key-changed', 'Service.call')] : [];
      expect(warnings()).toEqual(expected);
    });
  });

  it('shows a batch its further arguments as they were', async () => {
    await start();
    class Texts {
      @CacheableBatch({ cacheNames: 'a', key: '{#id, #options.lang}' })
      async findAll(ids, options) {
        return new Map(ids.map((id) => [id, `${options.lang}${id}`]));
      }
    }
    const [texts, ids, options] = [new Texts(), [1], { lang: 'en' }];
    const call = texts.findAll(ids, options);
    ids[0] = 2;
    options.lang = 'fr';
    const later = [await call, await texts.findAll([1], { lang: 'en' }), await texts.findAll([1], options)];
    expect(later.map((rows) => [...rows.values()].join())).toEqual(['en1', 'en1', 'fr1']);
    expect(warnings()).toHaveLength(remote ? 1 : 0);
  });

  it("keeps the objects' identity, and what the method does to them", async () => {
    await start();
    const [row, totals] = [{ id: 0 }, { count: 0, ids: [], seen: new Set() }];
    const service = serviceOf(CachePut({ cacheNames: 'a', key: '#result' }), (given, shared) => {
      shared.ids.push(given.id);
      shared.seen.add(given.id);
      given.savedAs = ++shared.count;
      return `${given === row} ${given.id} ${shared.ids.length}`;
    });
    const calls = [1, 2, 3].map((id) => service.call(Object.assign(row, { id }), totals));
    expect(await Promise.all(calls)).toEqual(['true 1 1', 'true 2 2', 'true 3 3']);
    expect([row, totals]).toEqual([
      { id: 3, savedAs: 3 },
      { count: 3, ids: [1, 2, 3], seen: new Set([1, 2, 3]) },
    ]);
  });

  it('loses nothing that the caller and the method both add to a list', async () => {
    await start();
    const service = serviceOf(CachePut({ cacheNames: 'a', key: "'k'" }), (log) => log.push('method'));
    const log = [];
    const call = service.call(log);
    log.push('caller');
    expect([await call, log]).toEqual([1, ['method', 'caller']]);
  });

  it.each([
    ['a number', () => ({ balance: 100 }), (it) => (it.balance -= 30), (it) => it.balance--, { balance: 69 }],
    ['a list', () => [1, 2], (it) => it.splice(0), (it) => it.push(3), [3]],
    ['a Set', () => new Set([1, 2]), (it) => it.delete(1), (it) => it.add(3), new Set([2, 3])],
  ])('loses no change that the caller and the method both make to %s', async (_, make, method, caller, expected) => {
    await start();
    const shared = make();
    const call = serviceOf(CachePut({ cacheNames: 'a', key: "'k'" }), method).call(shared);
    caller(shared);
    await call;
    expect(shared).toEqual(expected);
  });

  it("leaves no copy in an object of the caller's", async () => {
    await start();
    const [order, basket] = [{ total: 1 }, { orders: new Set() }];
    const call = serviceOf(evictingFirst(), (it, into) => void into.orders.add((into.last = it))).call(order, basket);
    order.total = 2;
    await call;
    expect([basket.last === order, basket.orders.has(order), basket.orders.size]).toEqual([true, true, 1]);
  });

  it('leaves no copy in what the method has added to an object', async () => {
    await start();
    const order = { total: 1, lines: [] };
    const call = serviceOf(evictingFirst(), (it) => void it.lines.push({ order: it })).call(order);
    order.total = 2;
    await call;
    expect(order.lines[0].order).toBe(order);
  });

  it('shows a read a small argument as it was, though another is too large to record', async () => {
    await start();
    const service = serviceOf(Cacheable({ cacheNames: 'a', key: '#other.id' }), (_, { id }) => id);
    const [large, query] = [Array.from({ length: 150 }, (_, id) => ({ id })), { id: 1 }];
    const call = service.call(large, query);
    query.id = 2;
    expect(await call).toBe(1);
    warnings();
  });

  it('does not open a second time what the caller has opened since', async () => {
    await start();
    const open = jest.fn(() => new EventEmitter());
    const context = { tx: undefined };
    const call = serviceOf(CachePut({ cacheNames: 'a', key: "'k'" }), (it) => void (it.tx ??= open())).call(context);
    context.tx ??= open();
    await call;
    expect(open).toHaveBeenCalledTimes(1);
  });

  it('shows a read the arguments that its key leaves out as they were, and caches it', async () => {
    await start();
    const body = jest.fn((_, query) => query.where.id);
    const service = serviceOf(Cacheable({ cacheNames: 'a', key: '#row' }), body);
    const query = { where: { id: 0 } };
    const readAll = () => Promise.all([1, 2, 3].map((id) => service.call((query.where.id = id), query)));
    expect([await readAll(), await readAll(), body.mock.calls.length]).toEqual([[1, 2, 3], [1, 2, 3], 3]);
  });

  it.each([
    ['an emitter', () => Object.assign(new EventEmitter(), { id: 1 })],
    ['a proxy', () => new Proxy({ id: 1 }, {})],
  ])('does not write the next id of %s, whatever its key', async (_, make) => {
    await start();
    const row = make();
    const call = serviceOf(evictingFirst(), ({ id }) => id).call(row);
    row.id++;
    expect(await call.catch((error) => error)).toEqual(remote ? mistake('an argument was changed') : 1);
  });

  it('shows a read the Headers that its key leaves out as they were', async () => {
    await start();
    const service = serviceOf(Cacheable({ cacheNames: 'a', key: '#row' }), (_, headers) => headers.get('lang'));
    const headers = new Headers();
    const calls = ['en', 'fr'].map((lang) => (headers.set('lang', lang), service.call(lang, headers)));
    expect([await Promise.all(calls), headers.get('lang')]).toEqual([['en', 'fr'], 'fr']);
  });

  describe('an argument with hidden state', () => {
    class Account {
      #balance = 10;
      get balance() {
        return this.#balance;
      }
      set balance(balance) {
        this.#balance = balance;
      }
    }

    it('is not written as its caller has changed it since', async () => {
      await start();
      const account = new Account();
      const call = serviceOf(evictingFirst(), ({ balance }) => balance).call(account, 1);
      account.balance = 20;
      const outcome = await call.catch((error) => error);
      expect([outcome, account.balance]).toEqual([remote ? mistake('an argument was changed') : 10, 20]);
    });

    it('may have a getter that changes by itself', async () => {
      await start();
      class Cookie {
        #expires = 0;
        get maxAge() {
          return this.#expires - performance.now();
        }
        set maxAge(age) {
          this.#expires = performance.now() + age;
        }
      }
      expect(await serviceOf(evictingFirst(), () => 'saved').call(new Cookie(), 1)).toBe('saved');
    });

    it('may be changed by the methods of earlier calls', async () => {
      await start();
      const [account, service] = [new Account(), serviceOf(evictingFirst(), (it) => --it.balance)];
      expect(await Promise.all([1, 2, 3].map((id) => service.call(account, id)))).toEqual([9, 8, 7]);
    });
  });

  it('stores nothing under a key whose instance has changed while the method ran', async () => {
    await start();
    const [started, gate] = [deferred(), deferred()];
    class Texts {
      lang = 'en';

      @Cacheable({ cacheNames: 'a', key: '#root.target.lang' })
      async title() {
        started.resolve();
        await gate.promise;
        return this.lang;
      }
    }
    const texts = new Texts();
    const call = texts.title();
    await started.promise;
    texts.lang = 'fr';
    gate.resolve();
    expect([await call, await new Texts().title()]).toEqual(['fr', 'en']);
    expect(warnings()).toEqual([warning('key-changed', 'Texts.title')]);
  });

  it('stores the reload of a method that changes its own arguments', async () => {
    await start({ defaults: { ttl: '1m', staleWhileRevalidate: '1h' } });
    let version = 1;
    const service = serviceOf(Cacheable('a'), (query) => ((query.limit ??= 10), version));
    await service.call({});
    version = 2;
    await pass(2 * MINUTE);
    await eventually(async () => expect(await service.call({})).toBe(2));
    expect(warnings()).toEqual([]);
  });

  it('stores a put whose caller has changed only another argument', async () => {
    const manager = await start();
    const log = [];
    const call = serviceOf(CachePut({ cacheNames: 'a', key: '#row.id' }), (row) => row).call({ id: 1 }, log);
    log.push('asked');
    await call;
    expect(await stored(manager, 'a', '1')).toEqual({ id: 1 });
  });

  it("does not take a method's tidying of a reused row for the next call's value", async () => {
    await start();
    const service = serviceOf(CachePut({ cacheNames: 'a', key: '#result' }), (row) => (row.name = row.name.trim()));
    const row = { name: '' };
    const calls = [' x', ' y', ' x'].map((name) => service.call(Object.assign(row, { name })));
    expect(await Promise.all(calls)).toEqual(['x', 'y', 'x']);
  });

  it('does not copy a resource, such as a transaction', async () => {
    await start();
    class Transaction {
      state = { queries: 0 };
      connection = new EventEmitter();
    }
    const service = serviceOf(evictingFirst(), (_, { tx }) => tx.state.queries);
    const tx = new Transaction();
    const call = service.call(1, { tx });
    tx.state.queries++;
    expect(await call).toBe(remote ? 1 : 0);
  });

  describe.each([
    ['a read', Cacheable, {}],
    ['a put', CachePut, {}],
    ['an eviction', CacheEvict, { beforeInvocation: true }],
  ])('%s whose argument is changed for good', (operation, Decorator, options) => {
    class Counting {
      id = 1;
      next = () => this.id++;
    }
    class Hidden {
      #id = 1;
      get id() {
        return this.#id;
      }
      next() {
        this.#id++;
      }
    }
    it.each([
      ['has hidden state, and so cannot be copied', () => new Hidden(), (row) => row.next(), true],
      ['has an arrow function of its own', () => new Counting(), (row) => row.next(), true],
      ['is frozen', () => ({ id: 1 }), (row) => Object.freeze(Object.assign(row, { id: 2 })), false],
    ])('never runs with the new id of one that %s', async (_, make, change, failsIfLate) => {
      await start();
      const [row, body] = [make(), jest.fn((it) => it.id)];
      const call = serviceOf(Decorator({ cacheNames: 'a', key: '#row.id', ...options }), body).call(row);
      change(row);
      const fails = failsIfLate && remote && operation !== 'a put';
      const outcome = fails ? [mistake('an argument was changed while the call was waiting'), 0] : [1, 1];
      expect([await call.catch((error) => error), body.mock.calls.length]).toEqual(outcome);
      warnings();
    });
  });

  it.each([
    ['at once', (query) => (query.limit ??= 10)],
    ['after an await', (query) => Promise.resolve().then(() => (query.limit ??= 10))],
  ])('caches a method that changes its own arguments %s', async (_, change) => {
    await start();
    const body = jest.fn(change);
    const service = serviceOf(Cacheable('a'), body);
    const query = {};
    expect([await service.call(query), await service.call({}), query, body.mock.calls.length]).toEqual([
      10,
      10,
      { limit: 10 },
      1,
    ]);
  });

  it.each([
    ['an expression', { cacheNames: 'a', key: '#root.target.lang' }],
    ['a function', { cacheNames: 'a', key: ({ target }) => target.lang }],
    ['a generator', { cacheNames: 'a', keyGenerator: (target) => target.lang }],
    ['a resolver', { cacheResolver: ({ target }) => target.lang }],
  ])('stores nothing under a key from %s that no longer held when the method began', async (_, options) => {
    await start();
    class Texts {
      lang = 'en';

      @Cacheable(options)
      async title() {
        return this.lang;
      }
    }
    const texts = new Texts();
    const calls = [texts.title(), new Texts().title()];
    texts.lang = 'fr';
    await calls[0];
    expect([await calls[1], await new Texts().title(), await texts.title()]).toEqual(['en', 'en', 'fr']);
    const isSeen = remote || typeof options.key === 'string';
    expect(warnings()).toEqual(isSeen ? [warning('key-changed', 'Texts.title', 'as arguments')] : []);
  });

  it('stores no put under a key that has changed since the call', async () => {
    const manager = await start();
    class Texts {
      lang = 'en';

      @CachePut({ cacheNames: 'a', key: '#root.target.lang' })
      async save() {
        const { lang } = this;
        await sleep(1);
        return lang;
      }
    }
    await manager.getCache('a').putAll({ en: 'old', fr: 'old' });
    const texts = new Texts();
    const call = texts.save();
    texts.lang = 'fr';
    await call;
    expect([await stored(manager, 'a', 'en'), await stored(manager, 'a', 'fr')]).toEqual([undefined, undefined]);
  });

  it.each(['before', 'during'])('stores no reload whose key changes %s it', async (when) => {
    const requests = new AsyncLocalStorage();
    const keyGenerator = () => requests.getStore().tenant;
    const manager = await start({ defaults: { ttl: '1m', staleWhileRevalidate: '1h' } }, { keyGenerator });
    let [started, gate] = [deferred(), undefined];
    class Rows {
      @Cacheable('a')
      async all() {
        started.resolve();
        await gate?.promise;
        return requests.getStore().tenant;
      }
    }
    const job = { tenant: 'one' };
    await requests.run(job, () => new Rows().all());
    await pass(2 * MINUTE);
    [started, gate] = [deferred(), deferred()];
    const call = requests.run(job, () => new Rows().all());
    if (when === 'during') await started.promise;
    job.tenant = 'two';
    await call;
    gate.resolve();
    await eventually(() => expect(warnings()).toEqual([warning('key-changed', 'Rows.all', 'background reload')]));
    expect(await requests.run({ tenant: 'one' }, () => new Rows().all())).toBe('one');
    await eventually(() => expect(manager.statistics().a.errors).toBe(0));
  });
});
