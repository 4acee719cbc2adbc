/** A lookup gives a member that no promise has. */
export type Lookup = (name: string | symbol) => unknown;

const LOOKUP = Symbol('lookup');
const PROTOCOLS: readonly unknown[] = [Symbol.iterator, Symbol.asyncIterator];
/** Node, rxjs, test runners and loggers ask any value for these, and so say nothing about what the caller expects. */
const PROBES = /^(?:\$[$_]|@|__)|^(?:length|lift|schedule|toJSON|inspect|domain|asymmetricMatch|nodeType|tagName)$/;

const fallback = new Proxy(Object.create(Promise.prototype) as object, {
  get(base, name, promise: { [LOOKUP]?: Lookup }): unknown {
    const isMember = typeof name === 'string' ? !(name in base) && !PROBES.test(name) : PROTOCOLS.includes(name);
    return isMember ? promise[LOOKUP]?.(name) : Reflect.get(base, name, promise);
  },
});

// `await` finds the constructor here, ahead of the proxy, and treats the promise as any other.
const PROTOTYPE = Object.create(fallback, {
  constructor: { value: Promise, configurable: true, writable: true },
}) as object;

/** The promise, which must be one of our own, gets every member that it lacks from `lookup`. */
export function withMembers<T>(promise: Promise<T>, lookup: Lookup): Promise<T> {
  defineOn(promise, LOOKUP, lookup);
  return Object.setPrototypeOf(promise, PROTOTYPE) as Promise<T>;
}

/** `await` does not call the `then` of a promise whose constructor is `Promise`, so this hides the constructor. */
export function replaceThen(promise: object, then: (...handlers: unknown[]) => unknown): void {
  defineOn(promise, 'constructor', undefined);
  defineOn(promise, 'then', then);
}

export function defineOn(promise: object, name: string | symbol, value: unknown): void {
  Object.defineProperty(promise, name, { value, configurable: true, writable: true });
}

/** The caller hears of the promise's failure by another way, so that must not count as unhandled. */
export function markHandled(promise: Promise<unknown>): void {
  void Promise.prototype.then.call(promise, undefined, () => {});
}
