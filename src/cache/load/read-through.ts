import { look, Miss, UNWANTED } from '../read/look';
import { advance, hasEnded } from '../read/phase';
import { CALLED_OFF, type Loader, type Query, type Request } from '../read/query';
import { each, inSlices, isThenable, promised, resultsOf, run, settle, type Steps } from '../steps';
import { testKit } from '../verify/hit-checker';
import { byDeadline, hasDeadline } from './deadline';
import { dependenciesOf } from './execution';
import { Item } from './item';
import { runMethod } from './run-method';

/** The value comes from the first cache that has it, or else from a load. */
export function readOne<Q extends Query>(request: Request<Q>): unknown {
  for (const query of request.queries) {
    if (query.caches.length === 0) continue;
    const answer = look(query.caches[0]!, query, true, afterLook, request);
    return testKit.checker ? testKit.checker.check(query.caller, answer) : answer;
  }
  return request.load(request.queries, false);
}

function afterLook<Q extends Query>(outcome: unknown, request: Request<Q>): unknown {
  return outcome instanceof Miss ? run(valuesOf([new Item(request.queries, outcome)], request, only)) : outcome;
}

const only = (values: unknown[]) => values[0];

/** Each query gets a value. The looks of a slice go out in one tick, so that the store can merge them. */
export function* readMany<Q extends Query>(queries: readonly Q[], loader: Loader<Q>): Steps<unknown[]> {
  const values = new Array<unknown>(queries.length);
  const missing = new Map<number, Item<Q>>();
  yield* inSlices(queries, (slice, start) => lookAt(slice, start, values, missing));
  const loaded = missing.size > 0 ? yield* valuesOf([...missing.values()], loader, (list) => list) : [];
  [...missing.keys()].forEach((at, index) => (values[at] = loaded[index]));
  return testKit.checker && queries[0] ? yield* settle(testKit.checker.check(queries[0].caller, values)) : values;
}

/** Each query of the slice gets a value or an item at its place. A generator made anew for each call would be slow. */
function* lookAt<Q extends Query>(
  slice: readonly Q[],
  start: number,
  values: unknown[],
  missing: Map<number, Item<Q>>,
): Steps<void> {
  const keep = (outcome: unknown, at: number) => void (values[at] = outcome);
  const looks: unknown[] = [];
  try {
    slice.forEach((query, at) => {
      const core = query.caches[0];
      looks.push(core ? look(core, query, true, keep, start + at) : keep(UNWANTED, start + at));
    });
  } finally {
    // An errorHandler that has thrown must not orphan the reads under way.
    if (looks.some(isThenable)) yield Promise.all(looks);
  }
  slice.forEach((query, at) => {
    const outcome = values[start + at];
    if (!(outcome instanceof Miss)) return;
    values[start + at] = undefined;
    missing.set(start + at, new Item([query], outcome));
  });
}

function* valuesOf<Q extends Query, T>(
  items: readonly Item<Q>[],
  loader: Loader<Q>,
  pick: (values: unknown[]) => T,
): Steps<T> {
  try {
    if (items.some(({ queries }) => queries.some(hasDeadline))) {
      const work = run(readThrough(items, loader));
      if (work) return pick(yield* settle(byDeadline(items, work)));
    } else yield* readThrough(items, loader);
    return pick(items.map(({ value }) => value));
  } finally {
    const dependencies = dependenciesOf(items[0]!.queries[0]!.caller);
    if (dependencies) for (const { queries } of items) dependencies.require(queries);
  }
}

/**
 * Each item gets its value. A round loads what nobody else is loading, and only then waits for the rest: as it holds no
 * lease while it waits, overlapping batches cannot wait for each other.
 */
function* readThrough<Q extends Query>(items: readonly Item<Q>[], loader: Loader<Q>): Steps<void> {
  const { caller } = items[0]!.queries[0]!;
  yield* each(items, (item) => item.begin());
  for (let open = items.filter((item) => !item.answered); open.length > 0;) {
    const round = open;
    let waits: unknown;
    try {
      yield* each(round, (item) => item.claim());
      open = round.filter((item) => item.waits);
      if (open.length > 0) waits = run(each(open, (item) => item.wait()));
      yield* load(round, loader);
    } finally {
      if (round.some((item) => item.hasOpenLoad)) yield* each(round, (item) => item.drop());
    }
    yield* settle(waits);
    if (hasEnded(caller)) break;
  }
  const stale = items.filter((item) => item.stale);
  if (stale.length === 0) return;
  advance(caller, 'answered');
  reloadInBackground(stale, loader);
}

/** The method runs once for the items that this call has to load, and their values are stored. */
function* load<Q extends Query>(open: readonly Item<Q>[], loader: Loader<Q>): Steps<void> {
  const items = open.filter((item) => item.loads);
  if (items.length === 0) return;
  const queries = items.length === 1 ? items[0]!.queries : items.flatMap((item) => item.queries);
  const loads = items.length === 1 ? items[0]!.loads! : items.flatMap((item) => item.loads!);
  let result: unknown;
  try {
    result = yield* runMethod(loads, queries[0]!.caller, (mayOutlive) => loader.load(queries, mayOutlive));
  } catch (error) {
    const served = yield* resultsOf(items, (item) => item.fail(error));
    if (served.includes(undefined)) throw error;
    return served[0]!.core.reportInBackground(error, served[0]!.key);
  }
  if (result === CALLED_OFF) return;
  const values = loader.split?.(result, queries) ?? [result];
  yield* each(items, (item, at) => item.finish(values[at]));
}

/** No caller waits for the reload of the stale values that were served, so a failure goes to the `errorHandler`. */
function reloadInBackground<Q extends Query>(items: readonly Item<Q>[], loader: Loader<Q>): void {
  // A reload must not take a place in the queue from a caller that has no value. A later read will try again.
  const hasRoom = () => items.every(({ stale }) => !stale!.core.limiter?.isFull);
  if (!hasRoom()) return;
  function* reload(): Steps<void> {
    try {
      yield* each(items, (item) => item.claimReload());
      // Even a synchronous method is reloaded only after its caller has had the stale value.
      yield Promise.resolve();
      if (hasRoom()) yield* load(items, loader);
    } finally {
      yield* each(items, (item) => item.drop());
    }
  }
  const { core, key } = items[0]!.stale!;
  promised(() => run(reload())).catch((error: unknown) => core.reportInBackground(error, key));
}
