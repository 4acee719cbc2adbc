import { CacheEvict, CachePut, enableCaching, MemoryCacheManager, RedisCacheManager } from 'hotspring';
import { describeRedis, startRedis } from '../support';
import { decorate } from './decorate';
import { callsIn, merged, withoutDecorator } from './late-model';
import { LATE, overlappingCalls, runLate, singleCalls } from './late-programs';
import { PARTS } from './objects';
import { PROMPT_CASES, promptPrograms, runPrompt, WRITERS } from './prompt-programs';
import { forAll, TIMEOUT } from './runs';

jest.setTimeout(TIMEOUT);

let caches = 0;
const newCache = (cacheManager) => ({ cacheManager, cacheNames: `orders${caches++}` });

const heard = [];
let caching;
beforeEach(() => {
  heard.length = 0;
  jest.spyOn(console, 'warn').mockImplementation((text) => heard.push(/\[([\w-]+)\]$/.exec(text)?.[1]));
  caching = enableCaching({ errorHandler: (error) => void heard.push(`fault: ${error.message}`) });
});
afterEach(async () => {
  await caching.close();
  jest.restoreAllMocks();
});

/** Takes the faults so far, and the codes of warnings about arguments. A reader is free to warn of a changed key. */
function complaints({ isReader = false } = {}) {
  const matters = (it) => it === 'argument-conflict' || (it === 'key-changed' && !isReader) || it?.startsWith('fault');
  return heard.splice(0).filter(matters);
}

async function expectNoDifference(program, manager, reach) {
  heard.length = 0;
  const decorated = await runPrompt(program, newCache(manager), reach);
  expect(decorated).toEqual(await runPrompt(program));
  expect(complaints()).toEqual([]);
}

describe('in memory', () => {
  it('changes nothing in a program that calls puts and evictions', async () => {
    const manager = new MemoryCacheManager();
    await forAll(promptPrograms, { runs: 150, cases: PROMPT_CASES }, (program, reach) =>
      expectNoDifference(program, manager, reach),
    );
    await manager.close();
  });
});

describeRedis('on Redis', () => {
  let server;
  let manager;
  // One strict cache makes all of its manager's tag evictions start late, so strict caches have a manager apart.
  let lateManager;
  const connect = (options = {}) => new RedisCacheManager({ redis: server.url, timeout: '5s', ...options });
  beforeAll(async () => {
    server = await startRedis();
    manager = connect();
    lateManager = connect({ keyPrefix: 'late:', caches: { 'strict-*': { strict: true } } });
    await Promise.all([manager.ready(), lateManager.ready()]);
  });
  afterAll(async () => {
    await Promise.all([manager.close(), lateManager.close()]);
    await server.stop();
  });

  it('changes nothing in a program that calls puts and evictions', () =>
    forAll(promptPrograms, { runs: 150, cases: PROMPT_CASES }, (program, reach) =>
      expectNoDifference(program, manager, reach),
    ));

  it('changes nothing in a program that starts before its manager has connected', () =>
    forAll(promptPrograms, { runs: 30, cases: [...Object.keys(WRITERS), 'a put first'] }, async (program, reach) => {
      const fresh = connect();
      try {
        if (fresh.health().status === 'connecting' && program[0].call.writer.startsWith('put')) reach('a put first');
        await expectNoDifference(program, fresh, reach);
      } finally {
        await fresh.close();
      }
    }));

  describe('a method that starts late', () => {
    async function expectToMeet(expected, program, reach) {
      heard.length = 0;
      const { startOrder, ...seen } = await runLate(program, LATE[program.operation](newCache(lateManager)), expected);
      const warnings = complaints({ isReader: program.operation.includes('reader') });
      const outcomes = callsIn(program).map(({ throws }, number) => `call ${number} ${throws ? 'failed' : 'returned'}`);
      expect(seen.outcomes).toEqual(outcomes);
      // Nothing promises that late methods start in the order of their calls, and the model knows no other.
      if (startOrder.some((number, at) => number !== at)) return;

      const { views, final, conflict } = expected;
      expect(seen).toEqual({ outcomes, views, final, needlessCopies: [], faults: [] });
      const warns = conflict === 'yes' || (conflict === 'either' && warnings.length > 0);
      expect(warnings).toEqual(warns ? ['argument-conflict'] : []);
      reach(program.operation, `conflict: ${conflict}`);
    }

    const COMMON_CASES = [...Object.keys(LATE), 'conflict: yes', 'conflict: no'];

    it("sees its arguments as they were, and has its edits merged with the caller's", () => {
      const cases = [
        ...COMMON_CASES,
        ...['order', 'customer', 'lines', 'stock', 'due'].map((part) => `a conflict in ${part}`),
        ...['order', 'address', 'customer', 'stock'].map((part) => `an assignment carried to ${part}`),
        'a deletion carried',
        'elements carried',
        "elements appended after the caller's",
        'the same objects as with no decorator',
      ];
      return forAll(singleCalls, { runs: 600, cases }, async (program, reach) => {
        const expected = merged(program, reach);
        if (expected.conflict === 'no' && !expected.isSharedArray && assignsConstants(program)) {
          expect(expected.final).toEqual(withoutDecorator(program).final);
          reach('the same objects as with no decorator');
        }
        await expectToMeet(expected, program, reach);
      });
    });

    it('sees what the methods of earlier calls have assigned', () => {
      const cases = [...COMMON_CASES, ...PARTS.map((part) => `two methods edit ${part}`)];
      return forAll(overlappingCalls, { runs: 200, cases }, (program, reach) => {
        for (const part of PARTS) {
          const editors = callsIn(program).filter(({ before }) => before.some((edit) => edit.part === part));
          if (editors.length > 1) reach(`two methods edit ${part}`);
        }
        return expectToMeet(withoutDecorator(program), program, reach);
      });
    });
  });

  const OPERATIONS = { 'a put': (cache) => CachePut({ ...cache, key: '#p0' }), ...LATE };

  describe.each(Object.keys(OPERATIONS))('%s', (operation) => {
    const isLate = operation in LATE;
    const isReader = operation.includes('reader');
    const ownCache = () => newCache(isLate ? lateManager : manager);

    /** A method with this operation, or another. It takes a number for its key, and one argument for `body`. */
    function methodOf(body, decorator = OPERATIONS[operation](ownCache())) {
      class Service {
        async run(number, argument) {
          body.call(this, argument);
          return number;
        }
      }
      decorate(Service, 'run', [decorator]);
      const service = new Service();
      let calls = 0;
      return Object.assign((argument) => service.run(calls++, argument), { service });
    }

    it('saves and then removes, in the order of the calls', async () => {
      const log = [];
      const cache = ownCache();
      const save = methodOf(() => log.push('save'), OPERATIONS[operation](cache));
      // A late method keeps its place only among others that are as late.
      const remove = methodOf(() => log.push('remove'), isLate ? LATE[operation](cache) : CacheEvict(cache));
      await Promise.all([save({ id: 1 }), remove.service.run(1, 1)]);
      expect(log).toEqual(['save', 'remove']);
    });

    // A late method gets its arguments as they were, but not its `this`.
    it(`writes 1, 2, 3 when it is called for each id in ${isLate ? 'one argument' : '`this`'}`, async () => {
      const written = [];
      const save = methodOf(function (row) {
        written.push((row ?? this).id);
      });
      const holder = isLate ? {} : save.service;
      const calls = [1, 2, 3].map((id) => {
        holder.id = id;
        return save(isLate ? holder : undefined);
      });
      await Promise.all(calls);
      expect(written).toEqual([1, 2, 3]);
    });

    it('leaves a total of 30 that both the method and its caller have set', async () => {
      const order = { total: 0 };
      const call = methodOf((it) => (it.total = 30))(order);
      order.total = 30;
      await call;
      expect(order.total).toBe(30);
    });

    it("leaves the caller's limit of 20 where the method clamps 500 to 100", async () => {
      const query = { limit: 500 };
      const call = methodOf((it) => (it.limit = Math.min(it.limit, 100)))(query);
      query.limit = 20;
      await call;
      expect([query.limit, complaints({ isReader })]).toEqual([20, isLate ? ['argument-conflict'] : []]);
    });

    it('lets a loop over a Map end, which sets each entry after a call', async () => {
      const jobs = new Map(Object.entries({ a: 0, b: 0 }));
      const save = methodOf(() => {});
      const visited = [];
      for (const [id, count] of jobs) {
        if (visited.push(id) > 5) break;
        const call = save(jobs);
        jobs.set(id, count + 1);
        await call;
      }
      expect([visited, Object.fromEntries(jobs)]).toEqual([['a', 'b'], { a: 1, b: 1 }]);
    });

    it('counts three calls that nobody awaited in between', async () => {
      const stats = { count: 0 };
      const count = methodOf((it) => it.count++);
      await Promise.all([count(stats), count(stats), count(stats)]);
      expect([stats.count, complaints({ isReader })]).toEqual([3, []]);
    });
  });
});

/** Whether every edit has the same effect whatever came before it, which an increment and a deletion do not. */
function assignsConstants({ steps }) {
  const edits = steps.flatMap(({ call, edit }) => edit ?? [...call.before, ...(call.after ?? [])]);
  return edits.every(({ action }) => ['set', 'link', 'replace', 'add', 'push'].includes(action));
}
