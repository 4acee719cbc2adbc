import { currentExecution } from '../../cache/load/execution';
import { Load } from '../../cache/load/load';
import { each, promised, run } from '../../cache/steps';
import { hasMethods } from '../../config/options';
import { dataOf, isObject } from '../../objects';
import type { Call } from '../call';
import type { CachedMethod } from '../method/cached-method';
import { warnOfUncacheable } from './uncacheable';

/** Others wait at least this long for an Observable to complete once it has emitted. */
const PATIENCE = 250;
/** They wait this long for its first value, unless a run of the method has completed before. */
const PATIENCE_WITH_SILENCE = 1000;

/** A history is what a method's Observables have done in this process. */
interface History {
  /** This is the longest time from a first value to the completion. It is `undefined` until a run has completed. */
  longest: number | undefined;
  hasStayedOpen: boolean;
  /** The map counts the open runs by the name of their load. */
  readonly open: Map<string, number>;
}

const histories = new WeakMap<CachedMethod, History>();

/**
 * Nothing tells an Observable that stays open from one that is slow. A run that looks open therefore stops holding up
 * other subscribers, and is still stored if it completes after all. The watch must be made inside the method's run.
 */
export class OpenRunWatch {
  private readonly execution = currentExecution();
  private readonly loads: readonly Load[];
  private readonly history: History;
  private firstValueAt: number | undefined;
  private timer: NodeJS.Timeout | undefined;
  /** `aside` is set once the run looks open, and resolves when its loads hold up nobody. */
  private aside: Promise<unknown> | undefined;

  constructor(private readonly call: Call) {
    const loads = [...(this.execution?.loads ?? [])];
    this.loads = loads.filter((load): load is Load => load instanceof Load && load.query.caller === call);
    this.history = histories.get(call.source) ?? { longest: undefined, hasStayedOpen: false, open: new Map() };
    histories.set(call.source, this.history);
  }

  /** The run has emitted, and neither it nor an earlier one gives reason to expect an end. */
  get seemsEndless(): boolean {
    return !!this.aside && this.firstValueAt !== undefined && this.history.longest === undefined;
  }

  /** A Subject's values do not wait for a subscriber who is held up, so nobody is, until a run has completed. */
  onSubscribed(source: object): void {
    const { longest, hasStayedOpen } = this.history;
    if (longest !== undefined) return;
    if (hasStayedOpen || comesFromSubject(source)) this.stepAside();
    else if (this.loads.length > 0) this.stepAsideAfter(PATIENCE_WITH_SILENCE);
  }

  /** The run has emitted a value without completing. */
  onValue(): void {
    if (this.firstValueAt === undefined && this.loads.length > 0) {
      this.firstValueAt = performance.now();
      this.stepAsideAfter(Math.max(PATIENCE, 2 * (this.history.longest ?? 0)));
    }
    this.warnIfRepeated();
  }

  /** The run has too many values to store. */
  giveUp(): void {
    if (this.loads.length > 0) warnOfUncacheable(this.call.source, 'open');
    this.stepAside();
    void this.aside?.then(() => run(each(this.loads, (load) => load.drop('unshared value'))));
  }

  /** The run's outcome must wait for the result, if there is one, as its leases may be changing. */
  onEnd(how: 'completed' | 'failed' | 'left'): Promise<unknown> | undefined {
    const { history, firstValueAt } = this;
    clearTimeout(this.timer);
    if (how === 'completed')
      history.longest = Math.max(history.longest ?? 0, firstValueAt ? performance.now() - firstValueAt : 0);
    if (how === 'left' && this.seemsEndless) warnOfUncacheable(this.call.source, 'open');
    if (this.aside) this.count(-1);
    return this.aside;
  }

  private stepAsideAfter(patience: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => ((this.history.hasStayedOpen = true), this.stepAside()), patience).unref();
  }

  private stepAside(): void {
    if (this.aside || this.loads.length === 0) return;
    for (const limiter of this.execution!.limiters.splice(0)) limiter.leave();
    this.aside = promised(() => run(each(this.loads, (load) => load.stepAside())));
    this.count(1);
    this.warnIfRepeated();
  }

  private warnIfRepeated(): void {
    if (this.seemsEndless && this.history.open.get(this.loads[0]!.name)! > 1)
      warnOfUncacheable(this.call.source, 'open');
  }

  private count(change: number): void {
    const [{ open }, { name }] = [this.history, this.loads[0]!];
    const count = (open.get(name) ?? 0) + change;
    if (count > 0) open.set(name, count);
    else open.delete(name);
  }
}

/** An operator's Observable has the one before it as its `source`. */
function comesFromSubject(observable: unknown): boolean {
  for (let link = observable; isObject(link); link = dataOf(link, 'source'))
    if (hasMethods(link, 'next', 'complete')) return true;
  return false;
}
