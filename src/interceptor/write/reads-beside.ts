import type { CacheCore } from '../../cache/core';
import { dependenciesOf } from '../../cache/load/execution';
import { look, Miss, UNWANTED } from '../../cache/read/look';
import { run, settle, type Steps } from '../../cache/steps';
import { namesOf, type Change } from '../../cache/store';
import { openTransaction } from '../../cache/write/scope';
import { beginPut, type PutStart, type Writer } from '../../cache/write/writes';
import type { MaybePromise } from '../../contracts';
import { reachOfArguments } from '../../keys';
import type { Call } from '../call';
import { templateOf } from '../reach/fills';
import type { Read } from '../read/read';
import { prepareFill, type PreparedWrite } from './put';

/** A target is one read's key in one cache, as it was at the call. */
interface Target {
  readonly read: Read;
  readonly core: CacheCore;
  readonly start: PutStart;
  /** The change has every name under which a write may overtake the read. */
  readonly change: Change;
  readonly reader: string | undefined;
}

/**
 * A call that has a put runs its method whatever its `@Cacheable` operations find, so it does not wait for them. A
 * lease would come too late for that, so after a miss they store as a put does.
 */
export class ReadsBesidePut {
  private readonly targets: readonly Target[];
  private readonly found: MaybePromise<boolean>;
  private readonly began = performance.now();

  constructor(
    private readonly call: Call,
    private readonly reads: readonly Read[],
    private readonly mistakes: unknown[],
  ) {
    this.targets = reads.flatMap((read) => {
      const reader = templateOf(read.operation, read.invocation);
      const change = { keys: [read.key], reach: reader ? reachOfArguments(read.args) : [], puts: [] };
      return read.caches.map((core) => ({ read, core, start: beginPut(core, call, read.tagged), change, reader }));
    });
    this.found = run(this.lookUp());
  }

  isHit(): Steps<boolean> {
    return settle(this.found);
  }

  /** Only `exists` makes the method wait, as it may rule the method out. */
  *mayExist(): Steps<boolean> {
    if (!this.reads.some(({ operation }) => operation.formulas.exists) || (yield* this.isHit())) return true;
    for (const read of this.reads) if (!(yield* read.mayExist())) return false;
    return true;
  }

  /** What one of the call's `puts` writes is left to that put, as two writes of it would count as overlapping. */
  prepare(value: unknown, writer: Writer, puts: readonly PreparedWrite[], usedEntries: boolean): PreparedWrite[] {
    const { call, reads, targets, mistakes } = this;
    dependenciesOf(call)?.require(reads);
    for (const { counters } of new Set(targets.map(({ core }) => core))) {
      counters.loads++;
      counters.loadTime += performance.now() - this.began;
    }
    return targets.flatMap(({ read, core, start, change, reader }) => {
      const names = namesOf(change);
      const collides = (put: PreparedWrite) => !put.change || namesOf(put.change).some((name) => names.includes(name));
      const terms = this.termsFor(read, value);
      if (!terms || core.collectsTags || (core.settings.trackNested && usedEntries)) return [];
      if (puts.some((put) => put.core === core && collides(put))) return [];
      const fill = prepareFill(
        { core, call, writer, start },
        change,
        [{ key: read.key, terms, reader }],
        value,
        mistakes,
      );
      return fill.change!.puts.length > 0 ? fill : [];
    });
  }

  private termsFor(read: Read, value: unknown) {
    try {
      const options = read.storeOptionsFor(value);
      return options?.veto === undefined && !openTransaction(this.call.scope) ? options : undefined;
    } catch (error) {
      return void this.mistakes.push(error);
    }
  }

  private *lookUp(): Steps<boolean> {
    const isEntry = (outcome: unknown) => outcome === UNWANTED || !(outcome instanceof Miss);
    try {
      for (const { read, core } of this.targets)
        if (yield* settle(look(core, read, true, isEntry, undefined))) return true;
    } catch (error) {
      this.mistakes.push(error);
    }
    return false;
  }
}
