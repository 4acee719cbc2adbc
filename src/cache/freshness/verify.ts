import { isDeepStrictEqual } from 'node:util';
import { CacheFault } from '../../observe/faults';
import type { CacheCore } from '../core';
import { runFor } from '../load/execution';
import { CALLED_OFF, type Caller, type Query } from '../read/query';
import { all, promised, run, settle, type Steps } from '../steps';
import type { Entry } from '../store';
import { write } from '../write/writes';
import { differenceOf } from './difference';
import { guardedRead } from './guarded-read';

/** The pause allows for a write that announces nothing, such as a call of `cache.evict` just after a commit. */
const GRACE = 100;
/** A method that hangs must not make samples pile up. */
const MOST_AT_ONCE = 1000;

interface Sample {
  readonly query: Query;
  readonly entry: Entry;
}

const verifiers = new WeakMap<CacheCore, Verifier>();

export function verifierOf(core: CacheCore): Verifier {
  return verifiers.get(core) ?? verifiers.set(core, new Verifier(core)).get(core)!;
}

/** A verifier checks one cache's freshness, by running the method again for some of its hits. */
class Verifier {
  /** Each call's samples are gathered for one tick, so that a batch runs its method once. */
  private readonly gathering = new Map<Caller, Sample[]>();
  private readonly mismatched = new Set<string>();
  private running = 0;

  constructor(private readonly core: CacheCore) {}

  afterHit(query: Query, entry: Entry): void {
    const { caller } = query;
    if (Math.random() >= this.core.settings.verify || !query.again || caller.scope?.transaction) return;
    const gathered = this.gathering.get(caller);
    if (gathered) return void gathered.push({ query, entry });
    const samples = [{ query, entry }];
    this.gathering.set(caller, samples);
    setImmediate(() => {
      this.gathering.delete(caller);
      promised(() => run(this.verify(samples))).catch((error) => this.core.reportInBackground(error, query.key));
    });
  }

  private *verify(samples: readonly Sample[]): Steps<void> {
    const { limiter } = this.core;
    if (limiter?.isFull || this.running >= MOST_AT_ONCE) return;
    const [loader, queries] = [samples[0]!.query.again!, samples.map(({ query }) => query)];
    let result: unknown;
    this.running++;
    void limiter?.enter(false);
    try {
      result = yield* settle(runFor([this.core], undefined, () => loader.load(queries, true), limiter).result);
    } finally {
      this.running--;
      limiter?.leave();
    }
    if (result === CALLED_OFF || queries.some((query) => loader.holds?.(query) === false)) return;
    const values = loader.split?.(result, queries) ?? [result];
    yield* all(samples.map((sample, at) => this.compare(sample, values[at])));
  }

  private *compare({ query, entry }: Sample, value: unknown): Steps<void> {
    const { core } = this;
    const { codec, counters } = core;
    // Both values go through the serializer, as what it leaves out is no difference.
    const encode = (it: unknown) => (it === undefined && query.takesAbsent ? undefined : codec.encode(it));
    const [cached, current] = [encode(entry.absent ? undefined : codec.open(entry)), encode(value)];
    const decode = (payload: unknown) => payload && codec.decode(payload);
    const path = isDeepStrictEqual(cached, current) ? undefined : differenceOf(decode(cached), decode(current));
    counters.verified++;
    const name = entry.id + query.key;
    if (path === undefined || this.mismatched.has(name)) return;
    this.mismatched.add(name);
    try {
      yield new Promise((resolve) => setTimeout(resolve, GRACE));
      // A write that explains the difference is either still announced, or has replaced the entry.
      const found = yield* guardedRead(core, query, { skipsTier: true, heedsAll: true });
      if (found.kind !== 'entry' || found.id !== entry.id) return;
      const { source } = query.caller;
      yield* write(core, { source, scope: undefined }, { keys: [query.key], reach: [], puts: [] }, 1);
      counters.mismatches++;
      const problem = `now gives another value than cache ${JSON.stringify(core.name)} had for ${JSON.stringify(query.key)}: they differ at ${path}`;
      const message = `${source.label} ${problem}. The entry is evicted. Look for a write that has no @CacheEvict.`;
      core.reportInBackground(new CacheFault(`verify ${source.label}`, message), query.key);
    } finally {
      this.mismatched.delete(name);
    }
  }
}
