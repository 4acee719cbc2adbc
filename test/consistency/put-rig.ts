import { envoy, startGateway } from '../servers/gateways';
import { deferred, startCluster, startRedis } from '../support';
import { connect } from './connect';
import { defineOperations } from './services';
import { Wire } from './wire';

export const STAMP = 'hotspring:{rows}:stamp';
export const LOG = 'hotspring:{rows}:writes';
export const TAG_LOG = 'hotspring:{tags}:log';

async function startBehindProxy() {
  const redis = await startRedis();
  return { admin: redis.admin, stop: () => redis.stop(), url: await startGateway(redis, envoy) };
}

/** test/projects.js runs the topologies that are slow to start in a project of their own. */
export const TOPOLOGIES = globalThis.spreadsKeys
  ? [
      ['a Cluster', startCluster],
      ['a proxy', startBehindProxy],
    ]
  : [['one Redis', startRedis]];

/** Keeps one version for each row. A write can be stopped after its commit. */
class Database {
  reads = 0;
  private readonly versions = new Map();
  private pause;

  versionOf(id) {
    return this.versions.get(id) ?? 0;
  }

  /** Gives the function that lets the next write return. */
  pauseNextWrite() {
    return (this.pause = deferred()).resolve;
  }

  async read(ids) {
    this.reads++;
    return ids.map((id) => ({ id, version: this.versionOf(id) }));
  }

  async write(id) {
    const [version, pause] = [this.versionOf(id) + 1, this.pause];
    this.versions.set(id, version);
    this.pause = undefined;
    await pause?.promise;
    return { id, version };
  }
}

/** Gives each test of a suite an empty Redis and an empty database, and opens managers that stand for processes. */
export function putRig(start) {
  const connections = [];
  const adminOf = async (key) => (rig.server.masterOf ? await rig.server.masterOf(key) : rig.server).admin;

  const rig = {
    server: undefined,
    db: undefined,
    /** On a Cluster, this row's key is on another node than its cache's log. */
    id: 0,
    adminOf,
    lose: (...keys) => Promise.all(keys.map(async (key) => (await adminOf(key)).del(key))),

    async open({ tagged = true, library = undefined, waits = true, address = rig.server } = {}) {
      const connection = await connect(address, {}, { library, waits });
      connections.push(connection);
      const { manager } = connection;
      // The first release asks for a key where a batch has a second parameter.
      const operations = defineOperations(manager, 'rows', { tagged, library, batchKey: library && '#id' });
      const read = async (kind = 'explicitKey', id = rig.id) => (await operations.read(kind, rig.db, [id]))[0].version;
      const write = (kind, id = rig.id) => operations.write(kind, rig.db, id);
      return {
        manager,
        cache: manager.getCache('rows'),
        wire: waits && !library ? new Wire(manager) : undefined,
        read,
        write,
        makeFirstPut: operations.makeFirstPut,
        /** Puts a row, and tells whether the cache then has its newest version. */
        async stores(id = rig.id) {
          await write('put', id);
          return (await manager.getCache('rows').get(id))?.value.version === rig.db.versionOf(id);
        },
        async expectFresh() {
          const version = rig.db.versionOf(rig.id);
          expect([await read(), await read('defaultKey')]).toEqual([version, version]);
        },
      };
    },
  };

  beforeAll(async () => {
    // Each manager has classes of the same names, which is warned of.
    jest.spyOn(console, 'warn').mockImplementation(() => {});
    rig.server = await start();
    while (rig.server.masterOf && (await adminOf(`rows::${rig.id}`)) === (await adminOf(LOG))) rig.id++;
  });
  beforeEach(() => void (rig.db = new Database()));
  afterEach(async () => {
    await Promise.all(connections.splice(0).map(({ close }) => close()));
    await Promise.all((rig.server.nodes ?? [rig.server]).map(({ admin }) => admin.flushall()));
  });
  afterAll(() => rig.server.stop());
  return rig;
}
