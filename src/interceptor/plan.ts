import type { Defaults } from './defaults';
import type { Operation } from './operation';

/** A method's operations under one set of defaults. */
export class Plan {
  readonly operations: readonly Operation[];
  /** The only operation, if it is a `@Cacheable` on one cache that never changes. */
  readonly soleRead: Operation | undefined;
  readonly batch: Operation | undefined;

  constructor(
    operations: readonly Operation[],
    readonly defaults: Defaults,
  ) {
    // A batch orders its rows, and callers must be able to count on that when caching is off.
    this.operations = operations.filter((operation) => !operation.off || operation.kind === 'batch');
    const only = this.operations.length === 1 ? this.operations[0] : undefined;
    this.soleRead = only?.kind === 'cacheable' && only.fixedCaches?.length === 1 ? only : undefined;
    this.batch = only?.kind === 'batch' ? only : undefined;
  }
}
