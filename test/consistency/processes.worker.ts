import { Cacheable, CacheableBatch, CacheConfig, CacheEvict, CachePut } from '../../src';
import { deferred, serve } from '../support';
import { connect } from './connect';

let connection, services, loads, gate;

/** Notes a run of a method, and keeps it from ending until `finishLoads`. */
async function load(ids) {
  loads.push(...ids);
  const outcome = await gate.promise;
  if (outcome === 'throw') throw new Error('The database is down.');
  return ids.map((id) => ({ id, by: process.pid, unwanted: outcome === 'unwanted' }));
}

function defineServices(cacheManager) {
  @CacheConfig({ cacheManager, cacheNames: 'rows' })
  class Reader {
    @Cacheable({ unless: '#result.unwanted' })
    async find(id) {
      return (await load([id]))[0];
    }

    @Cacheable({ tags: ({ result }) => `row:${result.id}` })
    async findTagged(id) {
      return (await load([id]))[0];
    }

    @CacheableBatch({ id: (row) => row.id })
    async findAll(ids) {
      return load(ids);
    }
  }

  @CacheConfig({ cacheManager, cacheNames: 'rows' })
  class Writer {
    @CacheEvict()
    async remove(_id) {}

    @CachePut({ key: '#result.id' })
    async save(id) {
      return { id };
    }

    @CacheEvict({ tags: ({ args: [id] }) => `row:${id}` })
    async removeTag(_id) {}
  }
  return [new Reader(), new Writer()];
}

const call = (method, argument) => services.find((service) => method in service)[method](argument);

serve({
  async open(address, settings) {
    await connection?.close();
    connection = await connect(address, { defaults: settings });
    services = defineServices(connection.manager);
    loads = [];
    gate = deferred();
  },
  call,
  crowd: (callers, method, argument) => Promise.all(Array.from({ length: callers }, () => call(method, argument))),
  finishLoads: (outcome) => gate.resolve(outcome),
  pauseLoads: () => void (gate = deferred()),
  loads: () => loads,
  statistics: () => connection.manager.getCache('rows').statistics(),
  close: () => connection.close(),
});
