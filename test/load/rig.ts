import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Cacheable, enableCaching, MemoryCacheManager } from 'hotspring';
import { deferred } from '../support/async';

export const PENDING = Symbol('pending');
export const threw = (error) => ({ threw: error });
export const DOWN = new Error('the store is down');

/** Moves the clock, and lets everything happen that can. */
export const pass = (ms = 0) => jest.advanceTimersByTimeAsync(ms);

/** Gives the file a clock of its own, and `start`. A fault that no test takes from `faults` fails the test. */
export function useRig() {
  const cleanUps = [];
  const heard = [];
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
    jest.useRealTimers();
    jest.restoreAllMocks();
    expect(heard.splice(0)).toEqual([]);
  });

  function listen(channel) {
    const events = [];
    const listener = ({ manager: _manager, ...event }) => events.push(event);
    subscribe(`hotspring:${channel}`, listener);
    cleanUps.push(() => unsubscribe(`hotspring:${channel}`, listener));
    return events;
  }

  /** The cache `rows`, in this process and `elsewhere`: in another that shares only the store with it. */
  function start(defaults = {}, { strict = false, caches = {} } = {}) {
    const [manager, other] = [0, 1].map(() => new MemoryCacheManager({ defaults, caches }));
    const storeOf = (name) => manager.getCache(name)['core'].store;
    other['createStore'] = storeOf;
    const errorHandler = (error, context) => {
      heard.push({ error, ...context });
      if (strict) throw error;
    };
    const caching = enableCaching({ cacheManager: manager, errorHandler });
    cleanUps.push(() => caching.close());
    return { manager, cache: manager.getCache('rows'), elsewhere: other.getCache('rows'), store: storeOf('rows') };
  }

  return { start, listen, faults: () => heard.splice(0) };
}

/** Begins a call whose method ends only by `give` or `fail`. Its `outcome` is the value, or what it `threw`. */
export function begin(invoke) {
  const end = deferred();
  end.promise.catch(() => {});
  const call = {
    runs: 0,
    outcome: PENDING,
    give: (value) => (end.resolve(value), pass()),
    fail: (error) => (end.reject(error), pass()),
  };
  const keep = (outcome) => (call.outcome = outcome);
  (async () => invoke(async () => (call.runs++, end.promise)))().then(keep, (error) => keep(threw(error)));
  return call;
}

/** As `begin`, once the call has got as far as it can. */
export async function call(invoke) {
  const begun = begin(invoke);
  await pass();
  return begun;
}

/** Calls `getOrLoad` for the key `k`. */
export const ask = (cache, options = undefined) => call((body) => cache.getOrLoad('k', body, options));

/** Gives a function that calls a `@Cacheable` method, whose key is `k`. */
export function reader(options = {}) {
  class Rows {
    @Cacheable({ cacheNames: 'rows', key: "'k'", ...options })
    async find(body) {
      return body();
    }
  }
  const rows = new Rows();
  return (around = (find) => find()) => call((body) => around(() => rows.find(body)));
}

export const runsOf = (...calls) => calls.map(({ runs }) => runs);
export const outcomesOf = (...calls) => calls.map(({ outcome }) => outcome);

/** Makes one of the store's steps fail. */
export const breakStep = (store, step) =>
  jest.spyOn(store, step).mockImplementation(() => {
    throw DOWN;
  });

/** Holds back the next use of one of the store's steps, or with `'reply'` its answer. Gives what lets it go on. */
export function holdStep(store, step, what = 'request') {
  const gate = deferred();
  const real = Object.getPrototypeOf(store)[step].bind(store);
  jest.spyOn(store, step).mockImplementationOnce((...args) => {
    if (what === 'request') return gate.promise.then(() => real(...args));
    const reply = real(...args);
    return gate.promise.then(() => reply);
  });
  return (error = undefined) => (error ? gate.reject(error) : gate.resolve(), pass());
}
