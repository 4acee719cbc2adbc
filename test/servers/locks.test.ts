import { once } from 'node:events';
import { join } from 'node:path';
import { CacheLockError } from 'hotspring';
import { describeRedis, eventually, forkWorker, startProxy, startRedis } from '../support';
import { startUsers, watchFaults } from '../support/users';

watchFaults();
const KEY = 'hotspring:lock:job';

describeRedis('a lock on Redis', () => {
  let redis;
  let manager;
  beforeEach(async () => ({ manager } = startUsers({ redis: (redis = await startRedis()).url })));

  it('is renewed while its process lives, and comes free when that dies', async () => {
    const worker = await forkWorker(join(__dirname, 'locks.worker.ts'));
    await worker.call('hold', redis.url);
    await expect(manager.withLock('job', () => {})).rejects.toThrow(CacheLockError);
    await redis.admin.pexpire(KEY, 2500);
    await eventually(async () => expect(await redis.admin.pttl(KEY)).toBeGreaterThan(3000));
    await worker.stop();
    expect(await redis.admin.pttl(KEY)).toBeLessThan(5000);
    expect(await manager.withLock('job', () => 'mine', { wait: '10s' })).toBe('mine');
  });

  it("aborts its holder when it is lost, who then leaves the next holder's alone", async () => {
    const reason = await manager.withLock('job', async (signal) => {
      await redis.admin.set(KEY, '{"hs1":"l--------0123456789","value":null}');
      await once(signal, 'abort');
      return signal.reason;
    });
    expect([reason, await redis.admin.exists(KEY)]).toEqual([expect.any(CacheLockError), 1]);
  });

  it('aborts a holder that is cut off, before anyone else can have it', async () => {
    const proxy = await startProxy(redis);
    const remaining = await startUsers({ redis: proxy.url }).manager.withLock('job', async (signal) => {
      proxy.silence();
      await once(signal, 'abort');
      return redis.admin.exists(KEY);
    });
    expect(remaining).toBe(1);
  });

  it('aborts its holder when the manager closes', async () => {
    expect(await manager.withLock('job', (signal) => manager.close().then(() => signal.aborted))).toBe(true);
  });

  it('is not granted with Redis out of reach', async () => {
    await redis.kill();
    const job = jest.fn();
    const refusal = { name: 'CacheLockError', message: expect.stringContaining('is unreachable') };
    await expect(manager.withLock('job', job, { wait: '1h' })).rejects.toMatchObject(refusal);
    expect(job).not.toHaveBeenCalled();
  });
});
