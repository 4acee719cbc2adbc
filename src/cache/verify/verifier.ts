// These timers go on under a test's fake ones, where closing would otherwise wait without end.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { CacheFault } from '../../observe/faults';
import type { CacheCore } from '../core';
import { runFor } from '../load/execution';
import { storedKey, type Caller } from '../read/query';
import { all, run, settle, type Steps } from '../steps';
import { write } from '../write/writes';
import { compare, currentValues, describeDifference, stillStands, type Hit } from './compare';
import { comparisonsOf } from './under-way';

/** The pause allows for a write that announces nothing, such as a call of `cache.evict` just after a commit. */
const GRACE = 100;
/** A method that hangs must not make samples pile up. */
const MOST_AT_ONCE = 1000;

const howToIgnore = (pattern: string) => `add '${pattern}' to verify's ignore`;

const verifiers = new WeakMap<CacheCore, Verifier>();

export function verifierOf(core: CacheCore): Verifier {
  return verifiers.get(core) ?? verifiers.set(core, new Verifier(core)).get(core)!;
}

/** A verifier checks one cache's freshness, by running the method again for some of its hits. */
class Verifier {
  /** Each call's samples are gathered for one tick, so that a batch runs its method once. */
  private readonly gathering = new Map<Caller, Hit[]>();
  private readonly mismatched = new Set<string>();
  private running = 0;

  constructor(private readonly core: CacheCore) {}

  afterHit(hit: Hit): void {
    const { core } = this;
    const { caller, again } = hit.query;
    if (Math.random() >= core.settings.verify.rate || !again || caller.scope?.transaction) return;
    const gathered = this.gathering.get(caller);
    if (gathered) return void gathered.push(hit);
    const underWay = comparisonsOf(core.faults);
    if (underWay.isClosing) return;
    const samples = [hit];
    this.gathering.set(caller, samples);
    const verified = nextTurn()
      .then(() => (this.gathering.delete(caller), run(this.verify(samples))))
      .catch((error: unknown) => core.reportInBackground(error, storedKey(core, hit.query)));
    underWay.add(verified, core.settings.maxWait + GRACE);
  }

  private *verify(samples: readonly Hit[]): Steps<void> {
    const { limiter } = this.core;
    if (limiter?.isFull || this.running >= MOST_AT_ONCE) return;
    let values: readonly unknown[] | undefined;
    this.running++;
    void limiter?.enter(false);
    try {
      const { result } = runFor([this.core], undefined, () => run(currentValues(samples)), limiter);
      values = (yield* settle(result)) as typeof values;
    } finally {
      this.running--;
      limiter?.leave();
    }
    if (values) yield* all(samples.map((sample, at) => this.check(sample, values[at])));
  }

  private *check(hit: Hit, value: unknown): Steps<void> {
    const { core } = this;
    const difference = compare(hit, value, core.settings.verify.ignore);
    const key = storedKey(core, hit.query);
    const name = hit.entry.id + key;
    if (!difference || this.mismatched.has(name)) return;
    this.mismatched.add(name);
    try {
      yield sleep(GRACE);
      if (!(yield* stillStands(hit))) return;
      const { source } = hit.query.caller;
      yield* write(core, { source, scope: undefined }, { keys: [key], reach: [], puts: [] }, 1);
      core.counters.mismatches++;
      const message = `${describeDifference(hit, difference, howToIgnore)} The entry is evicted.`;
      core.reportInBackground(new CacheFault(`verify ${source.label}`, message), key);
    } finally {
      this.mismatched.delete(name);
    }
  }
}
