import { enableCaching, MemoryCacheManager, withoutCache } from 'hotspring';
import { leakySerializer, usersOn } from './users';

async function main() {
  const cacheManager = new MemoryCacheManager({ caches: { broken: { serializer: leakySerializer } } });
  enableCaching({ cacheManager, errorHandler() {} });
  const users = usersOn(cacheManager);
  await users.find(1);
  await users.find(1);
  await users.find('skip');
  await withoutCache(() => users.find(1));
  await users.find('veto');
  await users.find('bad').catch(() => {});
  await users.save({ id: 1, name: 'secret-value' });
  await users.remove(1);
  await users.removeAll();
  cacheManager.evictTags('a', 'b');
  cacheManager.getCache('users')!.get('two\nlines %s');
  cacheManager.getCache('broken')!.put('k', 'secret-value');
}

void main();
