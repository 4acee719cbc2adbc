import { reachOfArguments } from '../../keys';
import { warnOnce } from '../../observe/warnings';
import type { CacheCore } from '../core';
import type { Query } from '../load/query';
import type { Dependency } from '../store';

/** Every hit reads each of them. */
const MOST_DEPENDENCIES = 256;

/** The key, and the arguments by which writers reach it if it is a default one. */
export function namesOfQuery({ key, keyName, args }: Query): string[] {
  return keyName === undefined ? [key] : [key, ...reachOfArguments(args).map((texts) => texts.join(','))];
}

/** The entry with this id, and those that it was made from. */
export function dependenciesOn(
  core: CacheCore,
  query: Query,
  id: string,
  inner: readonly Dependency[] = [],
): Dependency[] {
  return [{ cache: core.name, core, id, names: namesOfQuery(query) }, ...inner];
}

/** The entries that one run of a method has used, at any depth. */
export class Dependencies {
  private readonly used = new Map<string, Dependency>();
  private readonly answered = new WeakSet<Query>();
  private isComplete = true;

  constructor(private readonly outer: Dependencies | undefined) {}

  add(query: Query, dependencies: readonly Dependency[]): void {
    this.answered.add(query);
    for (const each of this.used.size > MOST_DEPENDENCIES ? [] : dependencies) {
      this.used.set(`${each.id}${each.cache}::${each.names[0]}`, each);
    }
    this.outer?.add(query, dependencies);
  }

  /** For a cached call that has ended. If no entry stands for its answer, no write could void what is made from that. */
  require(queries: readonly Query[]): void {
    if (queries.some((query) => this.answered.has(query)) || queries.every(({ caches }) => caches.length === 0)) return;
    this.isComplete = false;
    this.outer?.require(queries);
  }

  get isEmpty(): boolean {
    return this.isComplete && this.used.size === 0;
  }

  /** What an entry of this cache is to record, or the reason why there can be none. */
  for(core: CacheCore, query: Query): Dependency[] | string {
    const used = [...this.used.values()];
    // Another process has to find them by name, and a user's cache does not show that an entry was replaced.
    const isKnown = ({ faults }: CacheCore) => (core.remote ? faults === core.faults : faults.manager !== undefined);
    const unknown = used.find((each) => each.core && !isKnown(each.core));
    if (used.length <= MOST_DEPENDENCIES && !unknown)
      return this.isComplete ? used : 'a call that it made was not cached';
    const { source } = query.caller;
    const problem = unknown
      ? `uses the cache ${JSON.stringify(unknown.cache)} of another manager, which trackNested cannot follow. Give both one manager`
      : `uses over ${MOST_DEPENDENCIES} entries, the most that trackNested follows. Use fewer, or tags in its place`;
    warnOnce(source, 'untracked-nesting', `${source.label} is not cached, as it ${problem}.`);
    return 'its nested calls cannot be tracked';
  }
}
