import { types } from 'node:util';
import { isThenable } from '../../cache/steps';
import { inTransaction, rollbackMarker, suspectMarker } from '../../cache/write/scope';

/** A data layer adapts one library to `bindTransactions`. It knows a client by its shape, and loads no library. */
export interface DataLayer {
  /** This names the client to pass, for the error that lists them all. */
  readonly client: string;
  /** The target is the object that runs the client's transactions. It is `undefined` for another library's client. */
  targetOf(db: object): object | undefined;
  bind(this: void, target: object, binding: Binding): void;
}

type Callable = (...args: unknown[]) => unknown;

/** A hook runs in place of a method. `proceed` is the method, with its `this`. */
export type Hook = (this: unknown, proceed: Callable, ...args: unknown[]) => unknown;

/** Two modules may bind one client. It is hooked once, and stays hooked until both have undone their binding. */
const bound = new WeakMap<object, { binding: Binding; users: number }>();

/** The returned function gives up the caller's share in the binding. */
export function share(target: object, bind: DataLayer['bind']): () => void {
  const shared = bound.get(target) ?? { binding: new Binding(), users: 0 };
  if (shared.users === 0) bind(target, shared.binding);
  shared.users++;
  bound.set(target, shared);

  let undone = false;
  return () => {
    if (undone) return;
    undone = true;
    if (--shared.users > 0) return;
    shared.binding.undo();
    bound.delete(target);
  };
}

/** A binding holds the hooks of one client. They go on instances, so the library's other clients stay as they are. */
export class Binding {
  private active = true;
  private readonly removals: (() => void)[] = [];
  private readonly hooks = new WeakSet<object>();
  private readonly included = new WeakSet<object>();

  /** This binds a client that this one is built on, and that other bindings may have in common with it. */
  include(target: object, bind: DataLayer['bind']): void {
    if (this.included.has(target)) return;
    this.included.add(target);
    this.removals.push(share(target, bind));
  }

  /** This hooks one of the client's own objects, which gets its method back at `undo`. */
  hook(target: unknown, name: string, hook: Hook): void {
    const removal = this.hookDerived(target, name, hook);
    if (removal) this.removals.push(removal);
  }

  /**
   * This hooks an object that the client makes as it runs, without keeping it alive. It skips a method that is missing
   * or has its hook already, as on a connection that comes from a pool again.
   */
  hookDerived(target: unknown, name: string, hook: Hook): (() => void) | undefined {
    const method = read(target, name);
    if (typeof method !== 'function' || this.hooks.has(method)) return undefined;
    const isActive = () => this.active;
    function hooked(this: unknown, ...args: unknown[]): unknown {
      const proceed: Callable = (...given) => Reflect.apply(method as Callable, this, given);
      return isActive() ? hook.call(this, proceed, ...args) : proceed(...args);
    }
    this.hooks.add(hooked);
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

/** This hook is for a method that runs a whole transaction if it is given a callback. */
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
 * This hook is for a method that runs a statement. After one has failed, PostgreSQL answers a commit with a rollback,
 * which few clients report. So even if the error is caught, the transaction's puts must evict.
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

/** This hook is for a rollback by hand, after which the method around it may well resolve. */
export const rollback: Hook = (proceed, ...args) => (rollbackMarker()(), proceed(...args));

/** This is for a client that shows a rollback by hand only in the SQL that it sends. */
export function watchForRollback(sql: unknown): void {
  if (typeof sql === 'string' && /^\s*rollback\b/i.test(sql)) rollbackMarker()();
}

/** The hook passes what the method returns to `see`. */
export function onResult(see: (result: unknown) => void): Hook {
  return (proceed, ...args) => {
    const result = proceed(...args);
    see(result);
    return result;
  };
}

/** Each callback among the arguments is wrapped, so that `see` gets its first argument before it runs. */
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

/** Unlike `hasMethods`, this also accepts a function, which a Knex client is. */
export function offers(value: unknown, ...methods: string[]): boolean {
  return methods.every((name) => isCallable(read(value, name)));
}
