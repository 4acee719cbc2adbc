import { dependenciesOf } from '../../cache/load/execution';
import { look, Miss, UNWANTED } from '../../cache/read/look';
import { run, settle, type Steps } from '../../cache/steps';
import { namesOf } from '../../cache/store';
import { openTransaction } from '../../cache/write/scope';
import { beginPut, type PutStart, type Writer } from '../../cache/write/writes';
import type { MaybePromise } from '../../contracts';
import type { Call } from '../call';
import { templateOf } from '../reach/fills';
import type { Read } from '../read/read';
import { prepareFill, type PreparedWrite } from './put';

/**
 * This class runs the `@Cacheable` operations of a call that has a put. Its method runs whatever they find, so it does
 * not wait for them. A lease would come too late for that, so after a miss they store as a put does.
 */
export class ReadsBesidePut {
  private readonly starts: readonly (readonly PutStart[])[];
  private readonly isHit: MaybePromise<boolean>;
  private readonly began = performance.now();

  constructor(
    private readonly call: Call,
    private readonly reads: readonly Read[],
    private readonly mistakes: unknown[],
  ) {
    this.starts = reads.map(({ caches, tagged }) => caches.map((core) => beginPut(core, call, tagged)));
    this.isHit = run(this.lookUp());
  }

  /** Only `exists` makes the method wait, as it may rule the method out. */
  *mayExist(): Steps<boolean> {
    if (!this.reads.some(({ operation }) => operation.formulas.exists) || (yield* settle(this.isHit))) return true;
    for (const read of this.reads) if (!(yield* read.mayExist())) return false;
    return true;
  }

  /** A key that one of the call's `puts` writes is left to that, as two writes of it would count as overlapping. */
  prepare(value: unknown, writer: Writer, puts: readonly PreparedWrite[], usedEntries: boolean): Steps<void> {
    const { call, reads, mistakes } = this;
    const loadTime = performance.now() - this.began;
    const fills = reads.flatMap((read, at) => {
      const terms = this.termsFor(read, value);
      const { key, operation, invocation } = read;
      const destination = terms && { key, terms, reader: templateOf(operation, invocation) };
      return read.caches.flatMap((core, index) => {
        const isPut = puts.some((put) => put.core === core && (!put.change || namesOf(put.change).includes(key)));
        if (!destination || isPut || (core.settings.trackNested && usedEntries)) return [];
        const target = { core, writer, start: this.starts[at]![index]! };
        const { change, steps } = prepareFill(
          target,
          { keys: [key], reach: [], puts: [] },
          [destination],
          value,
          mistakes,
        );
        return change!.puts.length > 0 ? [steps] : [];
      });
    });
    const { isHit } = this;
    return (function* () {
      if (yield* settle(isHit)) return;
      dependenciesOf(call)?.require(reads);
      for (const { counters } of new Set(reads.flatMap(({ caches }) => caches))) {
        counters.loads++;
        counters.loadTime += loadTime;
      }
      for (const steps of fills) yield* steps;
    })();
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
      for (const read of this.reads) {
        for (const core of read.caches) if (yield* settle(look(core, read, true, isEntry, undefined))) return true;
      }
    } catch (error) {
      this.mistakes.push(error);
    }
    return false;
  }
}
