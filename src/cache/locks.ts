import { toMilliseconds } from '../config/duration';
import { callback, checkOptions, describe, expecting, mistake, type Check } from '../config/options';
import type { MaybePromise } from '../contracts';
import { CacheLockError } from '../errors';
import { toError } from '../observe/faults';
import { sleep } from './timers';

/** A release never throws. */
export type Release = () => MaybePromise<void>;

/** A manager keeps its locks behind this interface. */
export interface Locks {
  /** The result is `undefined` if someone has the lock. `onLost` is called at most once, and not after the release. */
  take(name: string, onLost: (why: string) => void): MaybePromise<Release | undefined>;
}

const LONGEST_PAUSE = 100;

const lockName = expecting<string>(
  'text of 1 to 200 characters',
  (name) => typeof name === 'string' && /^.{1,200}$/s.test(name),
);

const waitingTime: Check<number> = (value, place) => {
  const ms = toMilliseconds(value, place);
  if (ms < 0) throw mistake(place, `must be 0 or longer, not ${describe(value)}.`);
  return ms;
};

export async function runLocked<T>(
  locks: Locks,
  place: string,
  [givenName, givenAction, options = {}]: [name: unknown, action: unknown, options: unknown],
): Promise<T> {
  const name = lockName(givenName, `${place} name`);
  const action = callback<(signal: AbortSignal) => MaybePromise<T>>()(givenAction, `${place} fn`);
  const { wait = 0 } = checkOptions(options, { wait: waitingTime }, place);
  const lock = `Lock ${describe(name)}`;
  const controller = new AbortController();
  const onLost = (why: string) => controller.abort(new CacheLockError(`${lock} was lost: ${why}.`));

  for (let pause = 5, end = performance.now() + wait; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    let release;
    try {
      release = await locks.take(name, onLost);
    } catch (cause) {
      throw new CacheLockError(`${lock} could not be taken. ${toError(cause).message}`, { cause });
    }
    if (release) {
      try {
        return await action(controller.signal);
      } finally {
        await release();
      }
    }
    const left = end - performance.now();
    if (left <= 0) throw new CacheLockError(`${lock} is held by someone else${wait ? ` after ${wait} ms` : ''}.`);
    await sleep(Math.min(left, pause));
  }
}

/** These locks hold within this process, and so cannot be lost. */
export class InProcessLocks implements Locks {
  private readonly held = new Set<string>();

  take(name: string): Release | undefined {
    if (this.held.has(name)) return undefined;
    this.held.add(name);
    return () => void this.held.delete(name);
  }
}
