import { types } from 'node:util';
import { dataOf } from '../objects';
import { BARE, PLAIN, shapeOf } from '../serialization/shape';

const NONE: readonly never[] = Object.freeze([]);

export function isSignal(value: unknown): value is AbortSignal {
  // `instanceof` would run a proxy's traps.
  return typeof value === 'object' && value !== null && !types.isProxy(value) && value instanceof AbortSignal;
}

/** A signal counts if it is an argument, or a property of an argument that is a plain object. */
export function signalsIn(args: readonly unknown[]): readonly AbortSignal[] {
  if (!hasSignal(args)) return NONE;
  const signals = args.flatMap((arg) =>
    isSignal(arg) ? arg : signalFields(arg).map((name) => (arg as Record<string, AbortSignal>)[name]!),
  );
  return [...new Set(signals)];
}

/** This is true of a `Request`, or an instance such as a request's context, whose `signal` has aborted. */
export function hasAborted(arg: unknown): boolean {
  if (typeof arg !== 'object' || arg === null || types.isProxy(arg) || isPlain(arg)) return false;
  const signal = Reflect.get(arg, Symbol.toStringTag) === 'Request' ? (arg as Request).signal : dataOf(arg, 'signal');
  return isSignal(signal) && signal.aborted;
}

/**
 * The result is the arguments of the same call made with no signal, or `args` itself if it has none. A signal before
 * another argument leaves `undefined` in its place, since `find(signal, 1)` is not `find(1)`.
 */
export function withoutSignals(args: readonly unknown[]): readonly unknown[] {
  if (!hasSignal(args)) return args;
  const kept = Array.from(args, (arg) => (isSignal(arg) ? undefined : withoutSignalFields(arg)));
  const saysNothing = (index: number) =>
    kept[index] === undefined || (kept[index] !== args[index] && isEmpty(kept[index] as object));
  while (kept.length > 0 && saysNothing(kept.length - 1)) kept.pop();
  return kept;
}

/** A plain object that has signals is copied without them. Any other value is returned as it is. */
export function withoutSignalFields<T>(value: T): T {
  const names = signalFields(value);
  return names.length === 0 ? value : (omit(value as object, names) as T);
}

function hasSignal(args: readonly unknown[]): boolean {
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    if (typeof arg === 'object' && (isSignal(arg) || signalFields(arg).length > 0)) return true;
  }
  return false;
}

function signalFields(value: unknown): readonly string[] {
  return isPlain(value) ? Object.keys(value).filter((name) => isSignal(dataOf(value, name))) : NONE;
}

/** This is true of a plain object whose `signal` property holds a signal or `undefined`. */
export function hasSignalOption(arg: unknown): boolean {
  if (!isPlain(arg) || !Object.hasOwn(arg, 'signal')) return false;
  const signal = dataOf(arg, 'signal');
  return signal === undefined || isSignal(signal);
}

function isPlain(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  const shape = shapeOf(value);
  return shape === PLAIN || shape === BARE;
}

function isEmpty(value: object): boolean {
  return Reflect.ownKeys(value).length === 0;
}

export function omit(value: object, names: readonly string[]): object {
  const fields = Object.getOwnPropertyDescriptors(value);
  for (const name of names) delete fields[name];
  return Object.create(Object.getPrototypeOf(value) as object | null, fields) as object;
}
