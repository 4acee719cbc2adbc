import { currentDefaults } from '../../src/interceptor/method/defaults';
import { watchWarnings } from '../contract/warnings';
import { describeRedis, startRedis } from '../support';
import { instanceFrom } from './run-block';

describeRedis("the README's service", () => {
  afterEach(() => currentDefaults().cacheManager.close());
  const warnings = watchWarnings();

  it('hits, puts and evicts as its comments say, with no warning', async () => {
    const { url, admin } = await startRedis();
    const users = instanceFrom('README.md', 'Users', { process: { env: { REDIS_URL: url } } });
    const secondsLeft = async (pattern) => Promise.all((await admin.keys(pattern)).map((key) => admin.ttl(key)));
    const ada = { id: 1, name: 'Ada' };

    expect([await users.findById(1), await users.search('ada')]).toEqual([null, []]);
    await users.save(ada);
    expect(await secondsLeft('users::Users.findById:1')).toEqual([expect.closeTo(3600, -1)]);
    expect([await users.findById(1), await users.search('ADA'), await users.search('Ada')]).toEqual([
      ada,
      [ada],
      [ada],
    ]);
    expect(await secondsLeft('searches::*')).toEqual([expect.closeTo(30, -1)]);
    expect(warnings()).toEqual([]);
  });
});
