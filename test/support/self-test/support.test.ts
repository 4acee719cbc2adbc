import { existsSync } from 'node:fs';
import { Redis } from 'ioredis';
import { describeRedis, eventually, forkWorker, startProxy, startRedis } from '..';

describeRedis('the test servers', () => {
  const clients = [];
  const connect = async (options) => {
    const client = new Redis({ ...options, retryStrategy: null, disconnectTimeout: 0 }).on('error', () => {});
    clients.push(client);
    await client.ping();
    return client;
  };
  afterAll(() => clients.forEach((client) => client.disconnect()));

  it('restart from the last snapshot, over TLS and a Unix socket', async () => {
    const redis = await startRedis({ tls: true, unixSocket: true });
    await redis.admin.pipeline().set('k', 'saved').save().set('k', 'lost').exec();
    await redis.restart();
    expect(await (await connect(redis.options)).get('k')).toBe('saved');
    expect(await (await connect({ path: redis.socketPath })).get('k')).toBe('saved');
  });

  it('leave nothing behind when their owner is killed while they are frozen', async () => {
    const owner = await forkWorker(require.resolve('./owner.worker'));
    const { pid, dir } = await owner.call('startFrozenRedis');
    await owner.stop();
    await eventually(() => expect(existsSync(dir)).toBe(false));
    await eventually(() => expect(() => process.kill(pid, 0)).toThrow('ESRCH'));
  });

  it("pass on a worker's error, and let an idle worker exit", async () => {
    const worker = await forkWorker(require.resolve('./owner.worker'));
    await expect(worker.call('fail', 'boom')).rejects.toMatchObject({ message: 'boom' });
    expect(await worker.finish()).toBe(0);
  });

  it('deliver a held write after its client has gone', async () => {
    const redis = await startRedis();
    const proxy = await startProxy(redis);
    const client = await connect({ host: proxy.host, port: proxy.port });
    proxy.hold();
    const write = client.set('k', 'late');
    await eventually(() => expect(proxy.held()).toContain('late'));
    proxy.cut();
    await expect(write).rejects.toThrow('closed');
    proxy.restore();
    await (await connect({ host: proxy.host, port: proxy.port })).set('k', 'newer');
    await proxy.release();
    await eventually(async () => expect(await redis.admin.get('k')).toBe('late'));
  });

  it('silence subscribers for good, and nobody else', async () => {
    const proxy = await startProxy(await startRedis());
    const address = { host: proxy.host, port: proxy.port };
    const [silenced, later, publisher] = await Promise.all([connect(address), connect(address), connect(address)]);
    const heard = [];
    silenced.on('message', () => heard.push('silenced'));
    later.on('message', () => heard.push('later'));
    await silenced.subscribe('news');
    proxy.subscribers.silence();
    proxy.subscribers.restore();
    await later.subscribe('news');
    expect(await publisher.publish('news', 'hello')).toBe(2);
    await later.ping();
    expect(heard).toEqual(['later']);
  });
});
