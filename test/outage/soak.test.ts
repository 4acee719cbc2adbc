import { describeRedis, eventually, forkWorker, startProxy, startRedis } from '../support';

// For a long run: SOAK_CALLS=1000000 npx jest soak
const CALLS = Number(process.env.SOAK_CALLS ?? 80_000);
const CALLS_PER_PHASE = 5000;

describeRedis('many calls through repeated outages', () => {
  it(
    'leave a flat heap, and no timers, listeners, connections or lasting helper keys',
    async () => {
      const redis = await startRedis();
      const proxy = await startProxy(redis);
      const worker = await forkWorker(require.resolve('./soak.worker.ts'), { execArgv: ['--expose-gc'] });
      const outages = [
        [redis.freeze, redis.thaw],
        [() => proxy.cut(), () => proxy.restore()],
        [redis.kill, redis.restart],
        [() => proxy.silence(), () => proxy.restore()],
      ];
      await worker.call('start', proxy.url);

      const samples = [];
      for (let round = 0; round < CALLS / (2 * CALLS_PER_PHASE); round++) {
        const [begin, end] = outages[round % outages.length];
        await begin();
        await worker.call('call', CALLS_PER_PHASE);
        await end();
        await eventually(
          async () => expect(await worker.call('health')).toEqual({ status: 'up', pendingEvictions: 0 }),
          15_000,
        );
        await worker.call('call', CALLS_PER_PHASE);
        samples.push(await worker.call('measure'));
      }
      const [early, last] = [samples[outages.length - 1], samples.at(-1)];
      if (process.env.SOAK_CALLS)
        console.log(
          samples.filter((_, round) => round % 12 === 3),
          last,
        );
      expect(last.heap - early.heap).toBeLessThan(3_000_000);
      expect(last).toMatchObject({ listeners: early.listeners, warnings: 0 });
      expect(last.hits).toBeGreaterThan(early.hits);
      expect(last.timers).toBeLessThan(10);

      const lasting = [];
      for (const key of await redis.admin.keys('*')) if ((await redis.admin.pttl(key)) === -1) lasting.push(key);
      expect(
        lasting.filter((key) => !/^hotspring:\{(users|profiles)\}:stamp$|^hotspring:\{tags\}:caches$/.test(key)),
      ).toEqual([]);
      await worker.call('close');
      await eventually(async () => expect((await worker.call('measure')).timers).toBe(0));
      expect(await worker.finish()).toBe(0);
    },
    60_000 + CALLS,
  );
});
