import { addCacheTags, Cacheable, CachePut } from 'hotspring';
import { deferred } from '../../support';
import { describeManagers } from '../managers';

function ratesOf(source: { rate: number; pause?: () => Promise<unknown> }) {
  class Rates {
    runs = 0;

    @Cacheable({ cacheNames: 'rates', key: '#currency' })
    async find(currency: string) {
      const { rate, pause } = source;
      this.runs++;
      await pause?.();
      addCacheTags('bank', [`currency:${currency}`]);
      return rate;
    }

    @CachePut({ cacheNames: 'rates', key: '#p0' })
    async save(_currency: string) {
      return source.rate;
    }

    @Cacheable('pages')
    async page() {
      return [await this.find('EUR')];
    }
  }
  return new Rates();
}

describeManagers(({ start }) => {
  describe('addCacheTags', () => {
    it('tags the entry that is being loaded, from the first load on', async () => {
      const manager = await start();
      const source = { rate: 1 };
      const rates = ratesOf(source);
      expect([await rates.find('EUR'), await rates.find('EUR'), rates.runs]).toEqual([1, 1, 1]);
      expect((await manager.getCache('rates').inspect('EUR')).tags).toEqual(['bank', 'currency:EUR']);
      source.rate = 2;
      await manager.evictTags('currency:EUR');
      expect(await rates.find('EUR')).toBe(2);
    });

    it.each(['first', 'later'])('drops a %s load whose tag is evicted before it is added', async (which) => {
      const manager = await start();
      const [started, gate] = [deferred(), deferred()];
      const source = { rate: 1, pause: undefined };
      const rates = ratesOf(source);
      if (which === 'later') await rates.find('USD');
      source.pause = () => (started.resolve(undefined), gate.promise);
      const slow = rates.find('EUR');
      await started.promise;
      Object.assign(source, { rate: 2, pause: undefined });
      await manager.evictTags('bank');
      const late = rates.find('EUR');
      gate.resolve(undefined);
      expect([await slow, await late, await rates.find('EUR')]).toEqual([1, 2, 2]);
    });

    it('tags only the innermost entry', async () => {
      const manager = await start();
      await ratesOf({ rate: 1 }).page();
      const pages = manager.getCache('pages');
      const { value: key } = await pages.keys().next();
      expect((await pages.inspect(key)).tags).toEqual([]);
    });

    it('makes a put evict, as that cannot know the tags', async () => {
      const manager = await start();
      const source = { rate: 1 };
      const rates = ratesOf(source);
      await rates.find('EUR');
      await rates.save('EUR');
      source.rate = 2;
      await manager.evictTags('bank');
      expect(await rates.find('EUR')).toBe(2);
    });

    it('does nothing outside a load, but refuses what is no tag', () => {
      expect(addCacheTags('bank')).toBeUndefined();
      expect(() => addCacheTags({} as never)).toThrow('addCacheTags needs strings or numbers as tags');
    });
  });
});
