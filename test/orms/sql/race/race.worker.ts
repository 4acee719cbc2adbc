import DataLoader from 'dataloader';
import { type CacheSettings, enableCaching, RedisCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import { startProxy } from '../../../support/proxy';
import { serve } from '../../../support/worker';
import { type Dialect, openBlog, type Orm } from '../blogs';
import { type Plan, race } from './workload';

const STALL = 15;

const complaints: string[] = [];
console.warn = (message) => void complaints.push(message);

let run: (plan: Plan) => Promise<unknown>;

serve({
  /** The race is a call of its own, so that every process starts it at the same time. */
  async prepare(
    orm: Orm,
    dialect: Dialect,
    url: string,
    redis: { host: string; port: number },
    settings: CacheSettings,
  ) {
    const defaults = { ttl: '10m', trackQueries: true, ...settings } as const;
    const proxy = await startProxy(redis);
    const cacheManager = new RedisCacheManager({ redis: proxy.url, timeout: '10s', defaults });
    await cacheManager.ready();
    const caching = enableCaching({ cacheManager, errorHandler: (error) => void complaints.push(String(error)) });
    const blog = await openBlog(orm, dialect, url);
    const clients = [...(blog.clients ?? []), DataLoader];
    const watch = await watchDatabase({ driver: blog.driver, connection: url, clients });
    await blog.request().byId(1);

    run = async (plan) => {
      const history = await race(blog, plan, () => {
        proxy.hold();
        setTimeout(() => void proxy.release(), STALL);
      });
      await watch.close();
      await Promise.all([blog.close(), caching.close()]);
      await proxy.stop();
      return { ...history, complaints: complaints.splice(0) };
    };
  },
  race: (plan: Plan) => run(plan),
});
