// Caching is enabled through `import`, and the decorators come through `require`.
import { enableCaching } from 'hotspring';
import { tour } from './tour.js';
import { createManager, UserService } from './users.js';

const caching = enableCaching({ cacheManager: createManager() });
await tour(new UserService());
await caching.close();
