import { Stream } from 'node:stream';
import { types } from 'node:util';
import { isThenable } from '../../cache/steps';
import { hasMethods } from '../../config/options';
import { dataOf, isObject, isPlain } from '../../objects';

export interface Observer {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

export interface Observable {
  subscribe(observer: Observer): { unsubscribe(): void };
}

export type ObservableClass = new (subscribe: (subscriber: Observer) => () => void) => Observable;

/** A style is how a method says that it answers: by its `async`, its emitted return type or its options. */
export interface Style {
  readonly kind: 'async' | 'thenable' | 'observable' | 'sequence' | 'plain' | 'unknown';
  /** `observableClass` is set if the return type names it. */
  readonly observableClass?: ObservableClass;
  /** The return type is `Promise` itself. */
  readonly isPromise?: boolean;
}

export function styleOf(returnType: unknown, isAsync: boolean, saysObservable: boolean): Style {
  // Compilers write Object for whatever they cannot name.
  const named = typeof returnType === 'function' && returnType.name !== 'Object' ? returnType : undefined;
  if (named?.name === 'Observable' && hasMethods(named.prototype, 'subscribe', 'pipe'))
    return { kind: 'observable', observableClass: named as ObservableClass };
  if (saysObservable) return { kind: 'observable' };
  const isPromise = named?.name === 'Promise';
  if (isAsync) return { kind: 'async', isPromise };
  if (!named) return { kind: 'unknown' };
  const prototype = Object(named.prototype) as object;
  if ('then' in prototype) return { kind: 'thenable', isPromise };
  if (named === Stream || prototype instanceof Stream || isWebStream(prototype)) return { kind: 'sequence' };
  // Only an instance shows whether it is an iterator or a query builder.
  return { kind: 'next' in prototype || 'execute' in prototype || named.name === 'Iterator' ? 'unknown' : 'plain' };
}

export function isObservable(value: unknown): value is Observable {
  return isObject(value) && 'subscribe' in value && hasMethods(value, 'subscribe', 'pipe', 'lift');
}

/** A sequence is an iterator or a stream. A collection, which can be read again and again, is none. */
export function isSequence(value: unknown): value is object {
  if (!isObject(value) || isThenable(value)) return false;
  if (value instanceof Stream || isWebStream(value)) return true;
  const hasNext = 'next' in value && hasMethods(value, 'next');
  if (Symbol.asyncIterator in value) return hasNext || Object.hasOwn(value, Symbol.asyncIterator);
  if (!hasNext || isObservable(value)) return false;
  if (Symbol.iterator in value) return (value as Iterable<unknown>)[Symbol.iterator]() === (value as object);
  return typeof dataOf(value, 'next') === 'function' && Object.values(value).every((it) => typeof it === 'function');
}

export function isWebStream(value: object): boolean {
  return 'locked' in value && (hasMethods(value, 'getReader') || hasMethods(value, 'getWriter'));
}

/** A bare promise is a native one of any realm, with no members but those that every promise has. */
export function isBarePromise(value: unknown): value is Promise<unknown> {
  if (!types.isPromise(value) || !isPlain(Object.getPrototypeOf(value) as object)) return false;
  return Object.getOwnPropertyNames(value).length === 0;
}
