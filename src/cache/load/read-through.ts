import { look, Miss, UNWANTED } from '../read/look';
import { advance, hasEnded } from '../read/phase';
import { CALLED_OFF, type Loader, type Query, type Request } from '../read/query';
import { all, each, isThenable, promised, run, settle, type Steps } from '../steps';
import { byDeadline, hasDeadline } from './deadline';
import { dependenciesOf } from './execution';
import { Item } from './item';
import { runMethod } from './run-method';

/** The value comes from the first cache that has it, or else from a load. */
export function readOne<Q extends Query>(request: Request<Q>): unknown {
  for (const query of request.queries) {
    if (query.caches.length > 0) return look(query.caches[0]!, query, true, afterLook, request);
  }
  return request.load(request.queries, false);
}

function afterLook<Q extends Query>(outcome: unknown, request: Request<Q>): unknown {
  return outcome instanceof Miss ? run(valuesOf([new Item(request.queries, outcome)], request, only)) : outcome;
}

const only = (values: unknown[]) => values[0];

/** Each query gets a value. The looks go out in one tick, so that the store can merge them. */
export function* readMany<Q extends Query>(queries: readonly Q[], loader: Loader<Q>): Steps<unknown[]> {
  const values = new Array<unknown>(queries.length);
  const keep = (outcome: unknown, at: number) => void (values[at] = outcome);
  const looks: unknown[] = [];
  try {
    queries.forEach((query, at) => {
      looks.push(query.caches.length > 0 ? look(query.caches[0]!, query, true, keep, at) : keep(UNWANTED, at));
    });
  } finally {
    // An errorHandler that has thrown must not orphan the reads under way.
    if (looks.some(isThenable)) yield Promise.all(looks);
  }
  const items = new Map<number, Item<Q>>();
  values.forEach((outcome, at) => outcome instanceof Miss && items.set(at, new Item([queries[at]!], outcome)));
  const loaded = items.size > 0 ? yield* valuesOf([...items.values()], loader, (list) => list) : [];
  [...items.keys()].forEach((at, index) => (values[at] = loaded[index]));
  return values;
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
    try {
      yield* each(open, (item) => item.claim());
      yield* load(open, loader);
    } finally {
      yield* each(open, (item) => item.drop());
    }
    open = open.filter((item) => item.wait !== undefined);
    if (open.length > 0) yield Promise.all(open.map((item) => item.wait!));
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
    const served = yield* all(items.map((item) => item.fail(error)));
    if (served.includes(undefined)) throw error;
    return served[0]!.core.reportInBackground(error, served[0]!.query.key);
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
  const { core, query } = items[0]!.stale!;
  promised(() => run(reload())).catch((error: unknown) => core.reportInBackground(error, query.key));
}
