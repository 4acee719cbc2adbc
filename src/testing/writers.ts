import { AsyncLocalStorage } from 'node:async_hooks';
import { run, settle, type Steps } from '../cache/steps';
import type { Hit } from '../cache/verify/compare';
import type { WriterCall } from '../cache/verify/hit-checker';
import { openTransaction } from '../cache/write/scope';

/** The list has the writers inside which a call is made. */
const enclosing = new AsyncLocalStorage<readonly WriterCall[]>();

/** These writers may have changed the database, and have yet to evict. */
export class WritersUnderWay {
  private readonly running = new Set<WriterCall>();
  /** These writers have returned, and their evictions wait for a transaction. */
  private deferred: WriterCall[] = [];

  *run(writer: WriterCall, steps: Steps<unknown>): Steps<unknown> {
    this.running.add(writer);
    try {
      return yield* settle(enclosing.run([...(enclosing.getStore() ?? []), writer], () => run(steps)));
    } finally {
      this.running.delete(writer);
      this.deferred = [...this.deferred, writer].filter(isDeferred);
    }
  }

  /** A writer explains no hit inside its own method or transaction: that one would be stale every time. */
  mayExplain({ core, query, entry }: Hit): boolean {
    const transaction = openTransaction(query.caller.scope);
    const others = [
      ...[...this.running].filter((writer) => !enclosing.getStore()?.includes(writer)),
      ...this.deferred.filter((writer) => isDeferred(writer) && openTransaction(writer.caller.scope) !== transaction),
    ];
    return others.some(({ caches, evictsTags }) => caches.includes(core) || (evictsTags && entry.tags.length > 0));
  }
}

const isDeferred = ({ caller }: WriterCall) => openTransaction(caller.scope) !== undefined;
