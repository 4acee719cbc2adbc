import type { CacheCore } from '../../cache/core';
import { testKit } from '../../cache/verify/hit-checker';
import type { Defaults } from './defaults';
import type { Operation } from './operation';
import type { Style } from './style';

/** A plan has a method's operations under one set of defaults, sorted by when they run. */
export class Plan {
  readonly reads: readonly Operation[];
  readonly writes: readonly Operation[];
  readonly isBatch: boolean;
  /** An operation is off because nothing gives it a manager. */
  readonly lacksManager: boolean;
  /**
   * `indexed` is the only cache, if all that a call does there is to look for its argument among this process's
   * entries.
   */
  readonly indexed: CacheCore | undefined;

  constructor(
    operations: readonly Operation[],
    readonly defaults: Defaults,
    style: Style,
  ) {
    // A batch orders its rows, and callers must be able to count on that when caching is off.
    this.reads = operations.filter(({ kind, off }) => kind === 'batch' || (kind === 'cacheable' && !off));
    this.writes = operations.filter(({ isWrite, off }) => isWrite && !off);
    this.isBatch = this.reads[0]?.kind === 'batch';
    this.lacksManager = !defaults.cacheManager && operations.some(({ off }) => off);
    const [read, ...others] = [...this.reads, ...this.writes];
    const [core, ...further] = read?.kind === 'cacheable' && read.hasDefaultKey ? (read.fixedCaches ?? []) : [];
    const isAlone = others.length + further.length === 0 && !read?.formulas.condition && style.kind !== 'observable';
    const isPlain = core && !core.isGuarded && !core.verifies && !core.settings.partition && !testKit.checker;
    if (isAlone && isPlain && core.store.byArgument) this.indexed = core;
  }
}
