import type { CacheCore, Terms } from '../core';
import { Lookup } from '../load/lookup';
import { storedKey, type Query } from '../read/query';
import type { Steps } from '../steps';
import { isUndone, openTransaction } from './scope';
import { prepare } from './writes';

const MOST_ROUNDS = 8;

type Found = { value: unknown } | undefined;

/** Of several callers, the one whose value is stored is the one that hears "absent": the others read it next. */
export function* putIfAbsent(core: CacheCore, query: Query, value: unknown, terms: Terms): Steps<Found> {
  const { caller } = query;
  const key = storedKey(core, query);
  const transaction = openTransaction(caller.scope);
  const pending = transaction?.pendingPut(core, key);
  if (pending) return { value: core.codec.decode(pending.payload) };

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const lookup = new Lookup(core, query);
    yield* lookup.advance(false);
    if (lookup.state === 'done') return { value: lookup.value };
    const load = lookup.load!;
    try {
      const overtaken = load.id !== undefined && (yield* load.finish(value, terms));
      if (!overtaken) break;
    } finally {
      yield* load.drop();
    }
  }
  if (!transaction) return undefined;

  // The key may have a value by the time of the commit, so the question is asked again then.
  const faults: unknown[] = [];
  const content = prepare(core, query.key, value, terms, faults);
  for (const fault of faults) core.report(fault, 'put', key);
  if (!content) return undefined;
  transaction.putIfAbsent(core, key, content, function* (committed) {
    if (committed && !isUndone(caller.scope))
      yield* putIfAbsent(core, query, core.codec.decode(content.payload), terms);
  });
  return undefined;
}
