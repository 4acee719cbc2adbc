import { Cacheable, CacheableBatch, CacheEvict, CachePut, withoutCache } from 'hotspring';
import { counter } from './database';
import { describeManagers, MINUTE, mistake, stored } from './managers';

function calculator() {
  const next = counter();
  class Calculator {
    @Cacheable({ cacheNames: 'a', key: '#n' })
    get(n) {
      if (n < 0) throw new RangeError('negative');
      return next();
    }

    @CachePut({ cacheNames: 'a', key: '#n' })
    set(n, value) {
      return value;
    }

    @CacheEvict({ cacheNames: 'a', key: '#n' })
    forget(n) {
      return n;
    }

    @CacheableBatch('a')
    getAll(ns) {
      return new Map(ns.map((n) => [n, next()]));
    }
  }
  return new Calculator();
}

describeManagers(({ start, pass, remote }) => {
  it('returns a promise from the very first hit of a method that is not async', async () => {
    await start();
    class Users {
      @Cacheable({ cacheNames: 'a', key: '#id' })
      find(id) {
        return Promise.resolve(id);
      }

      @CacheableBatch('a')
      findAll(ids) {
        return Promise.resolve(new Map(ids.map((id) => [id, id])));
      }

      @CachePut({ cacheNames: 'a', key: '#id' })
      async save(id) {
        return id;
      }
    }
    await new Users().save(1);
    await expect(new Users().find(1)).resolves.toBe(1);
    await expect(new Users().findAll([1])).resolves.toEqual(new Map([[1, 1]]));
  });

  if (remote) {
    it('refuses a method that is found to return a plain value, and stores nothing', async () => {
      const manager = await start();
      const sums = calculator();
      await expect(sums.get(1)).rejects.toEqual(mistake(/^Calculator.get: @Cacheable .* Make the method async/));
      expect(await stored(manager, 'a', '1')).toBeUndefined();
    });

    it('still evicts for such a method, as it has run', async () => {
      const manager = await start();
      await manager.getCache('a').put('1', 'old');
      await expect(calculator().forget(1)).rejects.toEqual(mistake('returns a plain value'));
      expect(await stored(manager, 'a', '1')).toBeUndefined();
    });

    it('refuses a method that is declared to return a plain value, without running it', async () => {
      await start();
      const sums = calculator();
      Reflect.defineMetadata('design:returntype', Number, Object.getPrototypeOf(sums), 'get');
      expect(() => sums.get(-1)).toThrow(mistake('returns a plain value'));
    });
    return;
  }

  it('keeps synchronous methods synchronous', async () => {
    const manager = await start();
    const sums = calculator();
    expect([sums.set(9, 'put'), sums.get(9), sums.get(1), sums.get(1)]).toEqual(['put', 'put', 1, 1]);
    expect([sums.forget(1), sums.get(1), withoutCache(() => sums.get(1))]).toEqual([1, 2, 3]);
    expect([...sums.getAll([1, 2]).values()]).toEqual([2, 4]);
    expect(() => sums.get(-1)).toThrow(RangeError);
    expect(manager.getCache('a').get('1')).toEqual({ value: 2 });
    expect(manager.getCache('a').getOrLoad('3', () => 'loaded')).toBe('loaded');
  });

  it('reloads a stale value after a synchronous caller has had it', async () => {
    await start({ defaults: { ttl: '1m', staleWhileRevalidate: '1h' } });
    const sums = calculator();
    sums.get(1);
    await pass(2 * MINUTE);
    expect([sums.get(1), sums.get(1)]).toEqual([1, 1]);
    await new Promise(setImmediate);
    expect(sums.get(1)).toBe(2);
  });
});
