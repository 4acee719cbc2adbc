import { Cacheable, RedisCacheManager } from 'hotspring';
import { Wire, naming } from '../consistency/wire';
import { describeRedis, startRedis } from '../support';

describeRedis('a load whose tags have been checked', () => {
  it('is not joined by a caller that comes after the eviction of one', async () => {
    const redis = await startRedis();
    const [here, there] = [0, 1].map(() => new RedisCacheManager({ redis: redis.url, timeout: '5s' }));
    await Promise.all([here.ready(), there.ready()]);
    const wire = new Wire(here);
    const { store } = here.getCache('rows')['core'];
    let version = 1;
    // The tag comes from the result, so the lease does not show a waiter that the load is overtaken.
    class Rows {
      @Cacheable({ cacheManager: here, cacheNames: 'rows', tags: ({ result }) => `row:${result.id}` })
      async find(id) {
        return { id, version };
      }
    }

    const lateFill = wire.holdFrom((command) => naming('swap')(command) && command.args.join().includes('"version":1'));
    const first = new Rows().find(1);
    const deliver = await lateFill;
    version = 2;
    await there.evictTags('row:1');
    // The second caller's read passes the fill, as it may on a Cluster or behind a long queue.
    const read = store.read.bind(store);
    const lease = await there.getCache('rows')['core'].store.read('Rows.find:1');
    store.read = () => ((store.read = read), Promise.resolve(lease));
    const second = new Rows().find(1);
    await new Promise(setImmediate);
    deliver();

    expect([lease.kind, await first, await second]).toEqual(['lease', { id: 1, version: 1 }, { id: 1, version: 2 }]);
    await Promise.all([here.close(), there.close()]);
  });
});
