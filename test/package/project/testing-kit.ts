import assert from 'node:assert/strict';
import { Cacheable, type CachingHandle } from 'hotspring';
import { enableTestCaching } from 'hotspring/testing';

let price = 1;

class Prices {
  @Cacheable('prices')
  async of(name: string) {
    return { name, price, token: Math.random() };
  }
}

type Hook = (action: () => unknown) => void;

/** Of these three tests, the second fails at a call, and the third at `close`. */
export function defineTests(it: (name: string, test: () => Promise<void>) => unknown, before: Hook, after: Hook) {
  let caching: CachingHandle;
  before(() => void (caching = enableTestCaching({ ignore: ['token'] })));
  after(() => caching.close());

  const readAround = async (write: () => void) => {
    const first = await new Prices().of('tea');
    write();
    assert.equal((await new Prices().of('tea')).token, first.token);
  };
  it('is fresh', () => readAround(() => {}));
  it('is stale', () => readAround(() => price++));
  it('hides that it is stale', () => readAround(() => price++).catch(() => {}));
}
