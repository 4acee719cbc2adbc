import assert from 'node:assert';
import { eventually } from './async';
import { assertReplicating, type RedisServer, startRedis } from './redis-server';

const NAME = 'primary';

export type RedisSentinel = Awaited<ReturnType<typeof startSentinel>>;

/** A master, a replica and their sentinels. Resolves once a failover is possible. */
export async function startSentinel({ sentinels: count = 3 } = {}) {
  const master = await startRedis();
  const replica = await startRedis({ args: ['--replicaof', master.host, master.port] });
  // Sentinels ask for the list of replicas at once, and then only every ten seconds.
  await eventually(() => assertReplicating(replica), 20_000);
  const sentinels = await Promise.all(Array.from({ length: count }, () => startRedis({ args: ['--sentinel'] })));
  for (const { admin } of sentinels) {
    await admin.call('SENTINEL', 'MONITOR', NAME, master.host, master.port, Math.floor(count / 2) + 1);
    await admin.call('SENTINEL', 'SET', NAME, 'down-after-milliseconds', 500, 'failover-timeout', 2000);
  }
  await eventually(() => Promise.all(sentinels.map((sentinel) => assertCanFailOver(sentinel, count))), 20_000);

  return {
    /** The first master; see `currentMaster`. */
    master,
    replica,
    sentinels,
    /** For ioredis. */
    options: { name: NAME, sentinels: sentinels.map(({ host, port }) => ({ host, port })) },

    /**
     * Waits until the running sentinels agree. The leader of a failover names the new master, and a manager follows
     * it, about 100 ms before the others hear of it.
     */
    currentMaster: (): Promise<RedisServer> =>
      eventually(async () => {
        const running = sentinels.filter(({ admin }) => admin.status === 'ready');
        const ports = new Set(await Promise.all(running.map(masterPortOf)));
        assert.equal(ports.size, 1, `The sentinels do not name one master: ${[...ports].join(', ')}`);
        return ports.has(master.port) ? master : replica;
      }, 20_000),

    async stop() {
      await Promise.all([...sentinels, replica, master].map((server) => server.stop()));
    },
  };
}

async function masterPortOf({ admin }: RedisServer): Promise<number> {
  const [, port] = (await admin.call('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', NAME)) as string[];
  return Number(port);
}

async function assertCanFailOver({ admin }: RedisServer, sentinels: number) {
  assert.match(String(await admin.call('SENTINEL', 'CKQUORUM', NAME)), new RegExp(`^OK ${sentinels} usable`));
  assert.match(String(await admin.call('SENTINEL', 'REPLICAS', NAME)), /,flags,slave,(?!s_down|disc).*link-status,ok/);
}
