import { types } from 'node:util';
import { isThenable } from '../../cache/steps';
import { inTransaction, rollbackMarker, suspectMarker } from '../../cache/write/scope';

/** What `bindTransactions` knows of one library. Clients are known by their shape, so no library is ever loaded. */
export interface DataLayer {
  /** What to pass, for the error that lists them all. */
  readonly client: string;
  /** The object that runs the client's transactions, or `undefined` if it is not of this library. */
  targetOf(db: object): object | undefined;
  bind(target: object, binding: Binding): void;
}

type Callable = (...args: unknown[]) => unknown;

/** Runs in place of a method. `proceed` is the method, with its `this`. */
export type Hook = (proceed: Callable, ...args: unknown[]) => unknown;

/** The hooks of one `bindTransactions`. They go on instances, so other clients of the library stay as they are. */
export class Binding {
  private active = true;
  private readonly removals: (() => void)[] = [];

  /** For the client's own objects, which get their method back at `undo`. */
  hook(target: unknown, name: string, hook: Hook): void {
    const removal = this.hookDerived(target, name, hook);
    if (removal) this.removals.push(removal);
  }

  /** For what the client makes as it goes, which must not be kept alive. A method that is missing is left out. */
  hookDerived(target: unknown, name: string, hook: Hook): (() => void) | undefined {
    const method = read(target, name);
    if (typeof method !== 'function') return undefined;
    const isActive = () => this.active;
    function hooked(this: unknown, ...args: unknown[]): unknown {
      const proceed: Callable = (...given) => Reflect.apply(method as Callable, this, given);
      return isActive() ? hook(proceed, ...args) : proceed(...args);
    }
    const holder = target as object;
    const before = Object.getOwnPropertyDescriptor(holder, name);
    Object.defineProperty(holder, name, { value: hooked, writable: true, configurable: true });
    return () => {
      // If someone has wrapped the hook in turn, it stays there and does nothing.
      if (read(holder, name) !== hooked) return;
      if (before) Object.defineProperty(holder, name, before);
      else Reflect.deleteProperty(holder, name);
    };
  }

  undo(): void {
    this.active = false;
    for (const remove of this.removals.splice(0)) remove();
  }
}

/** For a method that runs a whole transaction if it is given a callback. */
export const transactional: Hook = (proceed, ...args) =>
  args.some(isCallable) ? inTransaction(() => proceed(...watchingFailure(args))) : proceed(...args);

/** The rollback begins when the callback fails, a round trip before the transaction's own promise rejects. */
export function watchingFailure(args: readonly unknown[]): unknown[] {
  const markRollback = rollbackMarker();
  const watched = (callback: Callable) =>
    function (this: unknown, ...given: unknown[]) {
      try {
        const result = callback.apply(this, given);
        if (types.isPromise(result)) result.catch(markRollback);
        return result;
      } catch (error) {
        markRollback();
        throw error;
      }
    };
  return args.map((arg) => (isCallable(arg) ? watched(arg) : arg));
}

/**
 * For a method that runs a statement. After one has failed, PostgreSQL answers a commit with a rollback, which few clients
 * report. So even if the error is caught, the transaction's puts must evict.
 */
export const statement: Hook = (proceed, ...args) => {
  const markSuspect = suspectMarker();
  const result = proceed(...args);
  if (!isThenable(result)) return result;
  return result.then(undefined, (error: unknown) => {
    markSuspect();
    throw error;
  });
};

/** For a rollback by hand, after which the method around it may well resolve. */
export const rollback: Hook = (proceed, ...args) => (rollbackMarker()(), proceed(...args));

/** A hook that shows `see` what the method returns. */
export function onResult(see: (result: unknown) => void): Hook {
  return (proceed, ...args) => {
    const result = proceed(...args);
    see(result);
    return result;
  };
}

/** The arguments, with a callback that first shows `see` what it is given. */
export function onCallback(args: readonly unknown[], see: (given: unknown) => void): unknown[] {
  const watched = (callback: Callable) =>
    function (this: unknown, ...given: unknown[]) {
      see(given[0]);
      return callback.apply(this, given);
    };
  return args.map((arg) => (isCallable(arg) ? watched(arg) : arg));
}

export function isCallable(value: unknown): value is Callable {
  return typeof value === 'function';
}

export function read(value: unknown, name: string | symbol): unknown {
  return (value as Record<string | symbol, unknown> | null | undefined)?.[name];
}

/** Unlike `hasMethods`, it takes a function too, which a Knex client is. */
export function offers(value: unknown, ...methods: string[]): boolean {
  return methods.every((name) => isCallable(read(value, name)));
}
