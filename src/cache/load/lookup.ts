import { CacheOverloadError } from '../../errors';
import { CacheFault } from '../../observe/faults';
import type { CacheCore } from '../core';
import { newId } from '../ids';
import { look, Miss, UNWANTED } from '../read/look';
import { hasEnded } from '../read/phase';
import { storedKey, templateOfQuery, type Query } from '../read/query';
import { settle, type Steps } from '../steps';
import { BEING_WRITTEN, vacancy, type Found, type Lease } from '../store';
import { TIMED_OUT, within } from '../timers';
import { watchIdleTransactions } from '../tracking/trackers';
import { testKit } from '../verify/hit-checker';
import { isUndone, openTransaction } from '../write/scope';
import { beginWait, dependenciesOf, isInsideLoad } from './execution';
import { Load } from './load';
import type { Outcome, PendingLoad } from './pending';
import { poll } from './poll';
import { next, type Position, type Event, type State } from './states';

/** A key that changes under us this many times in one call is loaded without the store. */
const MOST_ROUNDS = 16;
/** A transaction that has been idle for this many milliseconds may be waiting for the caller. */
const STALL = 200;

/** A lookup handles one key in one cache for one call. It does each state's I/O, and `next` decides what follows. */
export class Lookup {
  readonly key: string;
  /** The lookup answers with this value, or throws it if it has failed. */
  value: unknown;
  /** The lookup runs this load itself. */
  load: Load | undefined;
  /** The lookup waits for this load, or has done so in vain. */
  private joined: PendingLoad | undefined;
  private outcome: Promise<Outcome> | undefined;
  private position: Position;
  /** `found` is `undefined` while the store is out of reach. */
  found: Found | undefined;
  private rounds = 0;
  private deadline: number | undefined;
  private mayHoldConnection = false;
  /** The loads of this method and variant give what the call needs. */
  private readonly owner: string;
  private readonly name: string;
  private readonly loadsBefore: number;

  constructor(
    readonly core: CacheCore,
    readonly query: Query,
  ) {
    const shares = query.sync && !query.refresh && !core.store.keepsNothing;
    this.position = { state: 'reading', patience: shares ? 'anyone' : 'nobody' };
    this.owner = query.caller.source.label + (query.variant ? ` ${query.variant}` : '');
    this.key = storedKey(core, query);
    this.name = `${this.owner}\n${this.key}`;
    this.loadsBefore = core.loads.begun;
  }

  get state(): State {
    return this.position.state;
  }

  /** The statistics count only this first look. */
  *begin(): Steps<void> {
    this.see(yield* settle(look(this.core, this.query, true, afterLook, this)));
  }

  /** `beginWith` replaces `begin` for a caller that has made the first look already. */
  beginWith(miss: Miss): void {
    this.see(this.take(miss));
  }

  /** The lookup goes on until it has a value or a load to run, or has to `wait`. It never blocks on another's load. */
  *advance(mayWait: boolean): Steps<void> {
    for (;;) {
      const { state } = this.position;
      const waits = mayWait && this.query.caller.canWait;
      if (state === 'reading') this.see(yield* settle(look(this.core, this.query, false, afterLook, this)));
      else if (state === 'missed') {
        if (this.found?.kind === 'lease' && !openTransaction(this.query.caller.scope))
          yield* this.checkTags(this.found);
        this.see(this.classify(waits), waits);
      } else if (state === 'leasing') this.see(yield* this.lease(), waits);
      else if (state === 'sharing') this.see(yield* this.claim(false));
      else if (state === 'failed') throw this.value;
      else return;
    }
  }

  /** `beginWait` must be called as soon as the lookup is `waiting` or `joined`. `wait` may follow at any time. */
  beginWait(): void {
    this.deadline ??= performance.now() + this.core.settings.maxWait;
    if (this.state === 'joined') this.outcome = this.joined!.join();
  }

  async wait(): Promise<void> {
    // If the time has gone on the earlier slices of a batch, the loads that held those up have been reported.
    const hadTime = this.timeLeft() > 0 || this.core.settings.maxWait === 0;
    const event = await (this.state === 'joined' ? this.join(this.joined!) : this.watch());
    if (event === 'timeout') {
      this.deadline = undefined;
      if (hadTime && !this.mayHoldConnection) this.reportOverdue();
    }
    this.see(event);
  }

  /** The lookup asks for the right to reload the stale value it served, unless someone has that or has just failed. */
  *reload(): Steps<void> {
    const { loads } = this.core;
    const needless = loads.joinable(this.name, this.found) || loads.hasJustFailed(this.key, this.found!);
    this.see(needless ? 'refused' : yield* this.claim(true));
  }

  take(outcome: unknown): Event<'reading'> {
    if (outcome === UNWANTED) return 'unwanted value';
    const miss = outcome instanceof Miss ? outcome : undefined;
    this.found = miss?.found;
    this.value = miss ? miss.stale?.value : outcome;
    return !miss ? 'value' : miss.stale ? 'stale value' : 'no value';
  }

  private see(event: Event, mayWait = false): void {
    this.position = next(this.position, event, mayWait);
  }

  /** The result says who, if anybody, is loading the key. */
  private classify(mayWait: boolean): Event<'missed'> {
    const { core, query, name, found } = this;
    const { scope, parent } = query.caller;
    // Work that outlives a rollback may still hold what its transaction had saved.
    if (openTransaction(scope) || isUndone(scope)) return this.withoutLease('transaction', false);
    if (!query.hasValue && isInsideLoad(parent, core, name)) return this.withoutLease('own load', false);
    if (found?.kind === 'vacant' && found.reason === BEING_WRITTEN) return this.withoutLease('write', false);
    // With the store out of reach, a load that has begun may be older than another process's write.
    if (!found && core.settings.strict) return this.withoutLease('no store', false);
    const usable = found && this.rounds++ < MOST_ROUNDS;
    if (mayWait && this.position.patience !== 'nobody') {
      // A call that gives up on the store may still have seen there that an older load was evicted.
      const other = core.loads.joinable(name, found, usable ? Infinity : this.loadsBefore);
      if (other && other !== this.joined) return beginWait(parent, (this.joined = other)) ? 'load' : 'circle';
    }
    if (!usable) return this.withoutLease('no store', this.isJoinable);
    if (found.kind !== 'lease' || query.refresh) return 'vacancy';
    return this.mayStoreUnder(found) ? 'lease' : 'other lease';
  }

  private withoutLease<S>(event: S, joinable: boolean): S {
    this.load = new Load(this.core, this.query, this.name, joinable);
    return event;
  }

  private get isJoinable(): boolean {
    return this.position.patience !== 'nobody' || this.query.refresh || this.state === 'reloading';
  }

  private mayStoreUnder(found: Found): boolean {
    return found.kind !== 'lease' || found.owner === this.owner || !!this.query.hasValue;
  }

  /** A load whose tag was evicted will not be stored, so it is not worth waiting for. */
  private *checkTags(lease: Lease): Steps<void> {
    const tags = lease.tagsAt === undefined ? undefined : this.query.earlyTags();
    if (!tags?.length) return;
    try {
      if (yield* settle(this.core.store.tagsEvicted(lease.tagsAt!, tags))) {
        this.found = vacancy(lease.id, lease.seen, 'a tag was evicted');
      }
    } catch (error) {
      this.found = undefined;
      this.core.report(error, 'get', this.key);
    }
  }

  private *lease(): Steps<Event<'leasing'>> {
    const event = yield* this.claim(true);
    // An expired entry stays in place while it is reloaded, so only the refusal shows that someone has its lease.
    return event === 'refused' && this.found!.kind === 'entry' && !this.query.refresh ? 'lease' : event;
  }

  /**
   * `claim` readies a load. One that does not `acquire` the lease runs under the one that is there: whichever of the
   * two ends first is stored, and an eviction stops both.
   */
  private *claim(acquire: boolean): Steps<Event<'sharing'>> {
    const { core, query, key } = this;
    const { store } = core;
    const { refresh } = query;
    const found = this.found!;
    // The load is registered before the first round trip, so that this process's other callers join it and do not ask.
    const load = new Load(core, query, this.name, this.isJoinable);
    try {
      const reader = templateOfQuery(core, query);
      const checkpoint = yield* settle(store.beginLoad(found, reader, query.tagged || core.collectsTags, acquire));
      const request = { id: newId(), owner: this.owner, refresh };
      const lease = acquire ? yield* settle(store.acquire(key, found, request, checkpoint)) : undefined;
      const stores = acquire || this.mayStoreUnder(found);
      // The lease was read before the look for a load to join, and one in this process may have filled the key since.
      const doubtful = !acquire && stores && this.isJoinable && found.kind === 'lease';
      if (acquire ? lease : !doubtful || (yield* settle(store.poll(key, found))) === 'held') {
        this.load = load.grant({ found, checkpoint, lease, stores });
        return 'granted';
      }
      load.end({ kind: 'over' });
      return 'refused';
    } catch (error) {
      load.end({ kind: 'no store' });
      this.found = undefined;
      core.report(error, 'put', key);
      return 'no store';
    }
  }

  private async join(load: PendingLoad): Promise<Event<'joined'>> {
    const ended = this.outcome!;
    this.outcome = undefined;
    let outcome = await this.inTime(ended);
    // A load that is still queueing under maxConcurrentLoads has its own maxWait, and a second would fare no better.
    while (outcome === TIMED_OUT && load.state === 'starting') {
      outcome = await within(this.core.settings.maxWait, ended);
    }
    if (outcome === TIMED_OUT) return 'timeout';
    this.joined = undefined;
    if (outcome.kind === 'no store') this.found = undefined;
    else if (outcome.kind === 'error') {
      this.value = outcome.error;
      if (outcome.error instanceof CacheOverloadError) return 'overload';
      // An abort that came by a route that we cannot see is still somebody else's.
      if (this.position.patience === 'one more' && isAbort(outcome.error)) return 'unshared value';
    } else if (outcome.kind === 'value') {
      // The test kit compares only hits, so the waiter reads the entry.
      if (testKit.checker && outcome.entries) return 'over';
      try {
        this.value = outcome.copy();
        if (outcome.entries) dependenciesOf(this.query.caller)?.add(this.query, outcome.entries);
      } catch {
        return 'unshared value';
      }
    }
    return outcome.kind;
  }

  private async watch(): Promise<Event<'waiting'>> {
    const ending = await this.inTime(poll(this.core, this.key, this.found!, this.deadline!));
    return ending === TIMED_OUT || performance.now() >= this.deadline! ? 'timeout' : ending;
  }

  /** The caller may hold the very connection that the load needs, so it gives up early beside an idle transaction. */
  private inTime<T>(ending: Promise<T>): Promise<T | typeof TIMED_OUT> {
    const isStillIdle = watchIdleTransactions();
    if (!isStillIdle || this.timeLeft() <= STALL) return within(this.timeLeft(), ending);
    return within(STALL, ending).then((early) => {
      this.mayHoldConnection = early === TIMED_OUT && isStillIdle();
      return early !== TIMED_OUT || this.mayHoldConnection ? early : within(this.timeLeft(), ending);
    });
  }

  private reportOverdue(): void {
    const { core, query } = this;
    const { label } = query.caller.source;
    const overdue = `${this.found?.id} ${this.joined?.order} ${this.name}`;
    if (core.loads.overdue === overdue || hasEnded(query.caller)) return;
    core.loads.overdue = overdue;
    const waited = `waited maxWait (${core.settings.maxWait} ms) for another caller's load of ${JSON.stringify(this.key)} in cache ${JSON.stringify(core.name)}`;
    const advice = `Either that load is slow, or it needs something that the waiting callers hold, such as a pool's connections or a lock. Call the method before you take the connection or lock, or call it inside withCacheTransaction, or set sync: false on it.`;
    core.reportInBackground(new CacheFault(`maxWait ${label}`, `${label} ${waited}. ${advice}`), this.key);
  }

  private timeLeft(): number {
    return this.deadline! - performance.now();
  }
}

const afterLook = (outcome: unknown, lookup: Lookup) => lookup.take(outcome);
const isAbort = (error: unknown) => /^(Abort|Timeout)Error$/.test(`${(error as Partial<Error> | undefined)?.name}`);
