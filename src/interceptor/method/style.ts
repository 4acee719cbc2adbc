import { hasMethods } from '../../config/options';
import { isObject } from '../../objects';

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
  readonly kind: 'async' | 'thenable' | 'observable' | 'plain' | 'unknown';
  /** `observableClass` is set if the return type names it. */
  readonly observableClass?: ObservableClass;
}

export function styleOf(returnType: unknown, isAsync: boolean, saysObservable: boolean): Style {
  // Compilers write Object for whatever they cannot name.
  const named = typeof returnType === 'function' && returnType.name !== 'Object' ? returnType : undefined;
  if (named?.name === 'Observable' && hasMethods(named.prototype, 'subscribe', 'pipe'))
    return { kind: 'observable', observableClass: named as ObservableClass };
  if (saysObservable || isAsync) return { kind: saysObservable ? 'observable' : 'async' };
  if (!named) return { kind: 'unknown' };
  return { kind: 'then' in Object(named.prototype) ? 'thenable' : 'plain' };
}

export function isObservable(value: unknown): value is Observable {
  return isObject(value) && 'subscribe' in value && hasMethods(value, 'subscribe', 'pipe', 'lift');
}
