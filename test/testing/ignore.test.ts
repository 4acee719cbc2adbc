import { Cacheable } from 'hotspring';
import { enableTestCaching } from 'hotspring/testing';
import { mistake } from '../contract/managers';

/** The result is the path at which a hit is found to differ, or `undefined`. `make` gets 1 and then 2. */
async function differenceIn(make, ignore?) {
  const caching = enableTestCaching({ ignore });
  let runs = 0;
  class Values {
    @Cacheable('values')
    async get() {
      return make(++runs);
    }
  }
  await new Values().get();
  const message = await new Values().get().then(
    () => undefined,
    (error) => error.message,
  );
  await caching.close().catch((error) => expect(error.errors).toHaveLength(1));
  return (
    message && {
      path: /differ at (.*?)\. A write/.exec(message)[1],
      advice: /(?:add |ignore: \[)'(.*?)'/.exec(message)[1],
    }
  );
}

class Session {
  constructor(
    readonly id,
    readonly token,
  ) {}
}

function withCycle(run) {
  const team = { members: [], token: run };
  team.members.push({ team });
  return team;
}

describe.each([
  ['result', (run) => run],
  ['result.token', (run) => ({ id: 1, token: run })],
  ['result.token', (run) => new Session(1, run)],
  ['result.token', withCycle],
  ['result.at', (run) => ({ at: new Date(run) })],
  ['result.extra', (run) => (run === 1 ? {} : { extra: undefined })],
  ['result.items[1].seenAt', (run) => ({ items: [{ seenAt: 0 }, { seenAt: run }] })],
  ['result[1]', (run) => Array(run).fill('row')],
  ['result[0].seenAt', (run) => new Map([['ada@example.com', { seenAt: run }]])],
  ['result[field 0].seenAt', (run) => ({ 'ada@example.com': { seenAt: run } })],
  ['result.result', (run) => ({ result: run })],
])('a difference at %s', (path, make) => {
  it('is told by its path, and the advice on ignoring it works', async () => {
    const { path: told, advice } = await differenceIn(make);
    expect(told).toBe(path);
    expect(await differenceIn(make, [advice])).toBeUndefined();
  });

  it('is not hidden by another path', async () => {
    expect(await differenceIn(make, ['other', '*.other', '**.other'])).toMatchObject({ path });
  });
});

it.each([
  'items.*.seenAt',
  'items[*].seenAt',
  'items[].seenAt',
  'items[0].seenAt',
  'items.0.seenAt',
  'result.items[0].seenAt',
  ' items.*.seenAt ',
  '**.seenAt',
])('takes the path %j, and still finds what differs beside it', async (path) => {
  expect(await differenceIn((run) => ({ items: [{ seenAt: run }] }), [path])).toBeUndefined();
  const both = (run) => ({ items: [{ seenAt: run, price: run }] });
  expect(await differenceIn(both, [path])).toMatchObject({ path: 'result.items[0].price' });
});

it('ignores a name only where its path is', async () => {
  expect(await differenceIn((run) => ({ user: { token: run } }), ['token'])).toMatchObject({
    path: 'result.user.token',
  });
});

it('finds another class behind an ignored field', async () => {
  const make = (run) => (run === 1 ? new Session(1, run) : { id: 1, token: run });
  expect(await differenceIn(make, ['token'])).toMatchObject({ path: 'result' });
});

it.each([[''], ['a..b'], ['a[0'], [1], [/token/]])('refuses the path %p', (path) => {
  expect(() => enableTestCaching({ ignore: [path] })).toThrow(mistake('enableTestCaching ignore must list paths'));
});
