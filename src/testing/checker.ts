import { AsyncLocalStorage } from 'node:async_hooks';
import { storedKey, type Caller } from '../cache/read/query';
import { run, settle, type Steps } from '../cache/steps';
import {
  compare,
  currentValues,
  describeDifference,
  describeHit,
  stillStands,
  type Hit,
} from '../cache/verify/compare';
import type { HitChecker, WriterCall } from '../cache/verify/hit-checker';
import { ComparisonsUnderWay } from '../cache/verify/under-way';
import { coversAll, type PathPattern } from '../config/paths';
import type { MaybePromise } from '../contracts';
import { labelOf } from '../observe/faults';
import { WritersUnderWay } from './writers';

/** A hit differed from what its method gives now. */
class CacheMismatchError extends Error {
  override readonly name = 'CacheMismatchError';
}

/**
 * Inside a comparison, the set has the entries that have been compared since the outermost one began. To compare them
 * again would make a recursive method take exponential time.
 */
const compared = new AsyncLocalStorage<Set<string>>();

/** This checker runs the method for every hit, and fails the call if the two differ. */
export class StrictHitChecker implements HitChecker {
  readonly underWay = new ComparisonsUnderWay();
  private readonly writers = new WritersUnderWay();
  private readonly hits = new WeakMap<Caller, Hit[]>();

  constructor(
    private readonly ignored: readonly PathPattern[],
    private readonly onMismatch: (error: Error) => void,
  ) {}

  noteHit(hit: Hit): void {
    const { caller, again } = hit.query;
    if (!again || coversAll(this.ignoredFor(hit)) || compared.getStore()?.has(nameOf(hit))) return;
    if (!this.hits.get(caller)?.push(hit)) this.hits.set(caller, [hit]);
  }

  check<T>(caller: Caller, answer: MaybePromise<T>): MaybePromise<T> {
    return run(this.checked(caller, answer));
  }

  runWriter(writer: WriterCall, steps: Steps<unknown>): Steps<unknown> {
    return this.writers.run(writer, steps);
  }

  private *checked<T>(caller: Caller, answer: MaybePromise<T>): Steps<T> {
    const value = yield* settle(answer);
    const hits = this.hits.get(caller);
    if (!hits) return value;
    const names = compared.getStore() ?? new Set();
    for (const hit of hits) names.add(nameOf(hit));
    const comparison = compared.run(names, () => run(this.compareAll(hits)));
    if (comparison) this.underWay.add(comparison, hits[0]!.core.settings.maxWait);
    yield* settle(comparison);
    return value;
  }

  private *compareAll(hits: readonly Hit[]): Steps<void> {
    let values: readonly unknown[] | undefined;
    try {
      values = yield* currentValues(hits);
    } catch (cause) {
      // A nested call has found its own mismatch.
      if (cause instanceof CacheMismatchError) throw cause;
      return yield* this.fail(hits[0]!, describeFailure(hits[0]!, cause), { cause });
    }
    for (const [at, value] of values?.entries() ?? []) {
      const hit = hits[at]!;
      const difference = compare(hit, value, this.ignoredFor(hit));
      if (difference) yield* this.fail(hit, describeDifference(hit, difference, howToIgnore));
    }
  }

  /** A hit that raced with a write may rightly be older than the method's answer. */
  private *fail(hit: Hit, message: string, options?: ErrorOptions): Steps<void> {
    if (hit.query.caller.signal?.aborted || this.writers.mayExplain(hit) || !(yield* stillStands(hit))) return;
    hit.core.counters.mismatches++;
    const error = new CacheMismatchError(message, options);
    this.onMismatch(error);
    throw error;
  }

  private ignoredFor({ core }: Hit): PathPattern[] {
    return [...this.ignored, ...core.settings.verify.ignore];
  }
}

const nameOf = ({ core, query, entry }: Hit) => `${entry.id} ${core.name}::${storedKey(core, query)}`;

/** The kit's own `ignore` holds for every cache, so a pattern with no name in it would hide too much there. */
function howToIgnore(pattern: string): string {
  if (/[^*.]/.test(pattern)) return `add '${pattern}' to enableTestCaching's ignore`;
  return `give that cache the setting verify: { rate: 0, ignore: ['${pattern}'] }`;
}

function describeFailure(hit: Hit, cause: unknown): string {
  const problem = `now throws ${labelOf(cause)} in place of the value that ${describeHit(hit)}`;
  return `${hit.query.caller.source.label} ${problem}. Look for a write that does not evict the entry, or for an access check that a cache hit skips.`;
}
