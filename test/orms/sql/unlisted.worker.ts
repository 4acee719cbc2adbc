import { enableCaching, MemoryCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import { serve } from '../../support/worker';
import { openBlog, type Orm } from './blogs';

const warnings: string[] = [];
console.warn = (message) => void warnings.push(message);
enableCaching({ cacheManager: new MemoryCacheManager({ defaults: { ttl: '10m', trackQueries: true } }) });

serve({
  /** This loads one library, and gives the warnings of a watch that lists it and then of one that does not. */
  async warningsOf(library: Orm | 'DataLoader', url: string) {
    const blog = await openBlog(library === 'DataLoader' ? 'Knex' : library, 'postgres', url);
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const clients = library === 'DataLoader' ? [require('dataloader')] : blog.clients;
    const warningsWith = async (clients?: object[]) => {
      const watch = await watchDatabase({ driver: blog.driver, connection: url, clients });
      await watch.close();
      return warnings.splice(0);
    };
    return { listed: await warningsWith(clients), unlisted: await warningsWith() };
  },
});
