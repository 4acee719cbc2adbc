import type { Dependency } from '../store';

/** The number is limited because every hit reads each dependency. */
export const MOST_DEPENDENCIES = 256;

export interface Asked {
  readonly caches: readonly unknown[];
}

/** `Dependencies` collects the entries that one run of a method has used, at any depth. */
export class Dependencies {
  /** `isComplete` turns false once a cached call has been answered by no entry. */
  isComplete = true;
  private readonly used = new Map<string, Dependency>();
  private readonly answered = new WeakSet<Asked>();

  constructor(private readonly outer: Dependencies | undefined) {}

  get entries(): Dependency[] {
    return [...this.used.values()];
  }

  get isEmpty(): boolean {
    return this.isComplete && this.used.size === 0;
  }

  add(query: Asked, dependencies: readonly Dependency[]): void {
    this.answered.add(query);
    for (const each of dependencies) this.record(each);
    this.outer?.add(query, dependencies);
  }

  /** A cached call has ended. If no entry stands for its answer, no write could void what is made from that. */
  require(queries: readonly Asked[]): void {
    if (queries.every(({ caches }) => caches.length === 0)) return;
    this.isComplete &&= queries.some((query) => this.covers(query));
    this.outer?.require(queries);
  }

  protected record(dependency: Dependency): void {
    const { id, cache, names } = dependency;
    if (this.used.size <= MOST_DEPENDENCIES) this.used.set(`${id}${cache}::${names[0]}`, dependency);
  }

  protected covers(query: Asked): boolean {
    return this.answered.has(query);
  }
}
