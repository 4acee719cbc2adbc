import { events, type CacheEvents } from '../../observe/events';
import { PASS_THROUGH } from '../codec';
import type { CacheCore } from '../core';
import { allStand } from '../freshness/guarded-read';
import { dependenciesOn, dependenciesToStore } from '../freshness/nesting';
import { newId } from '../ids';
import { ABSENT } from '../read/look';
import { hasEnded } from '../read/phase';
import { storedKey, type Query, type StoreOptions } from '../read/query';
import { run, settle, type Steps } from '../steps';
import { NO_TAGS, vacancy, type Checkpoint, type Content, type Found, type HeldLease } from '../store';
import { isBeingWritten } from '../tracking/trackers';
import { warnOfEndlessEntry, withCollected } from '../tracking/verdict';
import { collectorOf, dependenciesOf, noteEndOfLoad } from './execution';
import { mayHide, oldValue } from './fallback';
import type { Execution, Outcome, PendingLoad } from './pending';

/** A grant is what the store has allowed a load. Without one the load runs, and nothing is stored. */
interface Grant {
  readonly found: Found;
  readonly checkpoint: Checkpoint;
  /** `lease` is `undefined` when the load runs under someone else's lease. */
  readonly lease: HeldLease | undefined;
  readonly stores: boolean;
}

const OVER: Outcome = { kind: 'over' };
const UNSHARED: Outcome = { kind: 'unshared value' };

/** A load is one run of the method for one key. Whoever makes one must end it with `finish`, `fail` or `drop`. */
export class Load implements PendingLoad {
  state: PendingLoad['state'] = 'starting';
  writes = 0;
  order = 0;
  previous: PendingLoad | undefined;
  execution: Execution | undefined;
  /** `duration` is how long the method took. With `shared`, another load of the execution has accounted for that. */
  duration = 0;
  shared = false;
  private granted: Grant | undefined;
  /** Unlike `execution`, this stays when the load has been given up, as its method may still give a value. */
  private ran: Execution | undefined;
  private released = false;
  private waiters: { outcome: Promise<Outcome>; resolve: (outcome: Outcome) => void } | undefined;

  constructor(
    readonly core: CacheCore,
    readonly query: Query,
    readonly name: string,
    joinable: boolean,
  ) {
    if (joinable) core.loads.add(this);
  }

  get key(): string {
    return storedKey(this.core, this.query);
  }

  get parent(): Execution | undefined {
    return this.query.caller.parent;
  }

  get id(): string | undefined {
    return this.granted && (this.granted.lease ?? this.granted.found).id;
  }

  grant(grant: Grant): this {
    this.granted = grant;
    return this;
  }

  start(execution: Execution): void {
    this.execution = this.ran = execution;
    this.state = 'running';
    this.order = ++this.core.loads.begun;
    this.writes = this.core.loads.writes;
  }

  join(): Promise<Outcome> {
    if (!this.waiters) {
      let resolve!: (outcome: Outcome) => void;
      this.waiters = { outcome: new Promise((settle) => (resolve = settle)), resolve };
    }
    return this.waiters.outcome;
  }

  end(outcome: Outcome): void {
    this.state = 'ended';
    if (this.execution) noteEndOfLoad(this.execution, this);
    this.execution = undefined;
    this.core.loads.remove(this);
    this.answer(outcome);
  }

  /** The value is stored if it may be, and each waiter gets a copy. The result is true if the load was overtaken. */
  *finish(value: unknown, given: StoreOptions): Steps<boolean> {
    const { core, query, ran } = this;
    const hasCollected = !!ran && !!(ran.tags ?? ran.transactions ?? core.settings.trackQueries);
    const options = this.withDependencies(
      hasCollected ? yield* withCollected(core, query.caller.source, ran, given, !!this.granted) : given,
    );
    const ttl = options.veto === undefined && this.granted?.stores ? core.ttlOf(query.key, value, options) : 0;
    const needsCheck = options.tags?.length || options.dependencies?.length;
    // Tags and dependencies are checked once, now: that vouches only for callers who are here already.
    if (needsCheck && this.state !== 'ended') this.state = 'closed';

    const faults: unknown[] = [];
    let outcome = OVER;
    let content: Content | undefined;
    try {
      if (ttl > 0 || this.waiters) {
        outcome = UNSHARED;
        const { codec } = core;
        const payload = options.absent ? 'null' : this.waiters ? codec.encodeForWaiters(value) : codec.encode(value);
        const copy = () => (options.absent ? ABSENT : codec.decode(payload));
        // A user's cache may keep its callers apart, as by request, so each of them has to ask it for the value.
        if (codec !== PASS_THROUGH) outcome = { kind: 'value', copy };
        if (ttl > 0) content = this.contentOf(payload, ttl, options);
      }
    } catch (fault) {
      if (ttl > 0) faults.push(fault);
    }

    let stored = false;
    try {
      stored = yield* this.store(content);
      if (!stored && this.waiters && (yield* this.tagsEvicted(options.tags))) outcome = OVER;
      const origins = !stored && core.settings.trackQueries ? ran?.collector!.origins : undefined;
      const used = [...(options.dependencies ?? []), ...(origins ?? [])];
      if (this.waiters && !(yield* allStand(core, used, { skipsTier: true }))) outcome = OVER;
    } catch (fault) {
      faults.push(fault);
      // A waiter may have come after an eviction that only the store knows of.
      if (needsCheck) outcome = OVER;
    }
    if (stored) {
      core.counters.puts++;
      this.previous?.answer(OVER);
      if (query.caller.parent ?? this.waiters) outcome = this.withEntries(outcome, content!);
    }
    if (core.settings.trackQueries) collectorOf(this.parent)?.noteRun(query, given.tags ?? NO_TAGS);
    yield* this.release(stored);
    // No waiter knew the tags, so only a read of the entry shows it a write of them that is under way.
    if (hasCollected && core.settings.strict) outcome = stored ? OVER : UNSHARED;
    if (hasCollected && isBeingWritten(options.tags ?? NO_TAGS)) outcome = UNSHARED;
    this.end(options.veto === given.veto ? outcome : UNSHARED);
    if (stored) this.publish('stored', undefined, options.tags);
    else this.publish('not-stored', this.whyNot(options, ttl, faults));
    for (const fault of faults) core.report(fault, 'put', this.key);
    return !stored && !!content && faults.length === 0;
  }

  /** `fail` ends a load whose method threw. The result copies the old value, if `staleIfError` hides the error. */
  *fail(error: unknown, isReload: boolean): Steps<(() => unknown) | undefined> {
    const { core, query } = this;
    const found = this.granted?.found;
    const hides = found?.kind === 'entry' && !query.refresh && mayHide(core, error);
    if (this.state !== 'ended') this.state = 'closed';
    if (hides) core.loads.noteFailure(this.key, found);
    else if (!query.refresh) yield* this.removeOldValue();
    yield* this.release(false);
    const copy = hides && !isReload ? yield* oldValue(core, query, found) : undefined;
    if (!copy && core.settings.trackQueries) collectorOf(this.parent)?.noteRun(query, NO_TAGS);
    const isPrivate = this.ran?.transactions ?? (core.settings.trackQueries && this.ran?.collector?.refusal);
    this.end(isPrivate ? UNSHARED : copy ? { kind: 'value', copy } : { kind: 'error', error });
    this.publish('failed', copy && 'the stale value is served');
    return copy;
  }

  /** The load ends with nothing to share. If its method goes on, it may still replace an entry that nobody else has. */
  *drop(kind: 'over' | 'unshared value' = 'over'): Steps<void> {
    if (this.state === 'ended') return;
    this.state = 'closed';
    yield* this.release(false);
    this.end({ kind });
  }

  /** Nobody waits for the load any more. It may still be stored, under a lease whose owner no other caller has. */
  *stepAside(): Steps<void> {
    const { core, key, granted } = this;
    if (this.state !== 'running') return;
    this.state = 'closed';
    this.answer(UNSHARED);
    if (!granted?.lease) return;
    try {
      const found = yield* settle(core.store.read(key));
      if (found.kind !== 'lease' || found.id !== granted.lease.id) return yield* this.drop();
      const request = { id: newId(), owner: `${found.owner} (open)`, refresh: false };
      // `acquire` may move a checkpoint on, and the load still has to be judged by its first.
      const own = vacancy(found.id, found.seen, 'its load has stepped aside');
      const lease = yield* settle(core.store.acquire(key, own, request, { ...granted.checkpoint }));
      if (!lease || this.released) return yield* settle(lease?.end(false));
      this.granted = { ...granted, lease };
      yield* settle(granted.lease.end(true));
    } catch {
      yield* this.drop();
    }
  }

  /** A load may be left if its caller has gone, or may go at `softTimeout`. */
  get mayBeLeft(): boolean {
    const { softTimeout } = this.core.settings;
    return hasEnded(this.query.caller) || (softTimeout !== Infinity && this.granted?.found.kind === 'entry');
  }

  /** The load is given up after this long. One that can lose its caller has no waiter to take it over. */
  get timeLimit(): number {
    const { hardTimeout, maxWait } = this.core.settings;
    // The callers that came with it time out first, rather than begin a load that they have no time for.
    return Math.min(hardTimeout + Math.min(hardTimeout / 10, 25), this.mayBeLeft ? maxWait : Infinity);
  }

  private withDependencies(options: StoreOptions): StoreOptions {
    const dependencies = this.ran?.dependencies;
    if (!this.core.settings.trackNested || !dependencies) return options;
    const used = dependenciesToStore(this.core, this.query.caller.source, dependencies);
    return typeof used === 'string' ? { ...options, veto: used } : { ...options, dependencies: used };
  }

  private contentOf(payload: unknown, ttl: number, options: StoreOptions): Content {
    const { core } = this;
    const content = core.contentOf(payload, ttl, options, false);
    const origins = core.settings.trackQueries ? this.ran?.collector!.origins : undefined;
    if (origins && ttl === Infinity) warnOfEndlessEntry(core);
    if (origins?.length) content.originsStand = () => run(allStand(core, origins, { skipsTier: true }));
    return content;
  }

  /** What is made from this value, by its caller or a waiter, depends on the entry that was stored. */
  private withEntries(outcome: Outcome, content: Content): Outcome {
    const entries = dependenciesOn(this.core, this.query, content);
    dependenciesOf(this.query.caller)?.add(this.query, entries);
    return outcome.kind === 'value' ? { ...outcome, entries } : outcome;
  }

  answer(outcome: Outcome): void {
    this.waiters?.resolve(outcome);
    this.waiters = undefined;
  }

  private *store(content: Content | undefined): Steps<boolean> {
    if (!this.granted?.stores) return false;
    const { found, lease, checkpoint } = this.granted;
    // A reload that finds nothing to store must not leave the old value standing.
    if (!content && !(lease && found.kind === 'entry')) return false;
    const replaces = found.kind === 'entry' || this.query.refresh;
    const filled = yield* settle(this.core.store.fill(this.key, this.id!, content, checkpoint, replaces));
    return filled && content !== undefined;
  }

  /** An error that may not be hidden, such as "not found", discredits the old value, which must not hide the next. */
  private *removeOldValue(): Steps<void> {
    try {
      yield* this.store(undefined);
    } catch {
      // The method's error is the one that the caller needs.
    }
  }

  private *tagsEvicted(tags: readonly string[] | undefined): Steps<boolean> {
    if (!tags?.length) return false;
    const since = this.granted?.checkpoint.tagsAt;
    // A load with a grant has no position only if nobody expected it to add tags.
    if (since === undefined) return !!this.granted || this.writes !== this.core.loads.writes;
    return yield* settle(this.core.store.tagsEvicted(since, tags));
  }

  private *release(filled: boolean): Steps<void> {
    if (this.released) return;
    this.released = true;
    try {
      yield* settle(this.granted?.lease?.end(filled));
    } catch {
      // A lease that cannot be given back expires by itself.
    }
  }

  private whyNot(options: StoreOptions, ttl: number, faults: unknown[]): string {
    if (faults.length > 0) return 'see the errorHandler';
    if (options.veto !== undefined) return options.veto;
    if (!this.granted)
      return 'the cache is unreachable, or the call ran in a transaction, during a strict write or inside its own load';
    if (!this.granted.stores) return 'another method is loading this key';
    return ttl > 0
      ? 'a put or an eviction happened during the load, or its lock on the key expired'
      : 'its ttl is 0, or null is not cached';
  }

  private publish(outcome: CacheEvents['hotspring:load']['outcome'], reason?: string, tags?: readonly string[]): void {
    if (!events.load.hasSubscribers) return;
    const subject = this.core.subject(this.key, this.query.caller.source, this.duration);
    events.load.publish({ ...subject, outcome, reason, shared: this.shared, ...(tags?.length && { tags }) });
  }
}
