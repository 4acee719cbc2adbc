import { EnableCaching } from 'hotspring';
import { tour } from './tour.js';
import { createManager, UserService } from './users.js';

const cacheManager = createManager();

@EnableCaching({ cacheManager })
export class App {
  async run() {
    await tour(new UserService());
    await cacheManager.close();
    return cacheManager.health().status;
  }
}
