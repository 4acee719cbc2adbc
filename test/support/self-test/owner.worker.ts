import { serve, startRedis } from '..';

serve({
  async startFrozenRedis() {
    const redis = await startRedis();
    redis.freeze();
    return { pid: redis.pid, dir: redis.dir };
  },
  fail: (message: string) => Promise.reject(new Error(message)),
});
