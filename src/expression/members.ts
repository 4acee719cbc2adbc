import { types } from 'node:util';
import { isBuiltInFunction } from '../reflection';
import { fail } from './error';
import { beanProperty, capitalize, decapitalize, View } from './java/beans';
import { elementAt, Entry, lookUp } from './java/collections';
import { findMethod, findUniversalMethod } from './java/library';
import { TIME_METHODS } from './java/time/methods';
import { Time } from './java/time/time';
import { JavaType } from './java/types';
import { describe, elementsOf, isCollection, isList, isNumeric, isPlainObject } from './values/kinds';

type Callable = (...args: unknown[]) => unknown;

const FORBIDDEN = new Set([
  ...['constructor', 'prototype', '__proto__'],
  ...['__defineGetter__', '__defineSetter__', '__lookupGetter__', '__lookupSetter__'],
]);
const FORBIDDEN_ON_FUNCTIONS = /^(call|apply|bind|caller|arguments)$/;
const MUTATOR = /^(push|pop|shift|unshift|splice|fill|copyWithin|sort|reverse|add|delete|clear|(set|write|swap).*)$/;

/** `value.name` reads the property, or else calls a getter method in one of the forms that Spring looks for. */
export function readProperty(value: unknown, name: string): unknown {
  if (value instanceof JavaType) return value.constant(name);
  const found = member(value, name);
  if (isData(value, name, found)) return found;
  if (types.isMap(value) && value.has(name)) return lookUp(value, name);
  // Spring also reads `a.name` as `a.name()`, and `a.Name` as `a.name`.
  const isAccessor = !isPlainObject(value) && (found !== undefined || findMethod(value, name));
  if (isAccessor) return callAccessor(value, name, found);
  const lower = decapitalize(name);
  const data = member(value, lower);
  return isData(value, lower, data) ? data : viaGetter(value, name);
}

/** The index in `value[index]` may come from an argument, so it reaches no method other than a bean getter. */
export function readIndex(value: unknown, index: unknown): unknown {
  if (typeof value === 'string' || isList(value)) return elementAt(value, index);
  if (isCollection(value)) return elementAt(elementsOf(value), index);
  if (types.isMap(value)) return lookUp(value, index);
  if (index === null && isPlainObject(value)) return null;
  if (isNumeric(value) || typeof value === 'boolean' || !(typeof index === 'string' || isNumeric(index))) {
    fail(`cannot index ${describe(value)} with ${describe(index)}.`);
  }
  const name = String(index);
  const found = member(value, name);
  return isData(value, name, found) ? found : viaGetter(value, name);
}

/** `value.name(args)` tries Java's method for a built-in value, then the value's own, then a plain property. */
export function callMethod(value: unknown, name: string, args: unknown[]): unknown {
  if (value instanceof JavaType) return value.call(name, args);
  const java = findMethod(value, name);
  if (java) return java(value, args);
  const found = member(value, name);
  const isOwnMethod = typeof found === 'function' && !(name === 'toString' && isNative(found as Callable));
  if (isOwnMethod) return invoke(value, name, found as Callable, args);

  const property = args.length === 0 ? beanProperty(name) : undefined;
  const isGetter = property !== undefined && (typeof value === 'object' || typeof value === 'function');
  if (args.length === 0 && isData(value, name, found)) return found;
  for (const key of isGetter ? [property, capitalize(property)] : []) {
    const data = member(value, key);
    if (isData(value, key, data)) return data;
  }
  const universal = findUniversalMethod(value, name);
  if (universal) return universal(value, args);
  return isGetter && !isBuiltIn(value)
    ? absent(value)
    : fail(`calls ${name}(), which ${describe(value)} does not have.`);
}

/** A value lacks a property if `value.name` has nothing to read. One that holds null or undefined is not lacking. */
export function lacksProperty(value: unknown, name: string): boolean {
  if (value instanceof JavaType || (types.isMap(value) && value.has(name))) return false;
  return spellingsOf(name).every((each) => lacksMember(value, each));
}

export function lacksMember(value: unknown, name: string): boolean {
  return !(name in Object(value)) && !findMethod(value, name);
}

/** Any of these members may stand for the property. */
export function spellingsOf(name: string): string[] {
  return [name, decapitalize(name), `get${capitalize(name)}`, `is${capitalize(name)}`];
}

/** This is the only place where a name from an expression is read from a user's value. */
function member(value: unknown, name: string): unknown {
  if (FORBIDDEN.has(name) || (typeof value === 'function' && isFunctionMachinery(value, name))) {
    fail('accesses a constructor, a prototype or the internals of a function, which expressions may not use.');
  }
  return (value as Record<string, unknown>)[name];
}

function isFunctionMachinery(value: object, name: string): boolean {
  return FORBIDDEN_ON_FUNCTIONS.test(name) && !Object.getOwnPropertyDescriptor(value, name)?.writable;
}

/** An inherited function is a method, which can be called but never becomes a value. */
function isData(value: unknown, name: string, found: unknown): boolean {
  return typeof found === 'function' ? Object.hasOwn(value as object, name) : found !== undefined;
}

function viaGetter(value: unknown, name: string): unknown {
  if (name === 'class' && !isPlainObject(value)) return callMethod(value, 'getClass', []);
  for (const getter of name === '' ? [] : [`get${capitalize(name)}`, `is${capitalize(name)}`]) {
    if (findMethod(value, getter) || typeof member(value, getter) === 'function') return callMethod(value, getter, []);
  }
  return absent(value);
}

/** The language's own objects have fixed properties, so null would only hide a mistake and make keys collide. */
function absent(value: unknown): null {
  if (!(value instanceof View || value instanceof Entry || value instanceof Time)) return null;
  const choices = value instanceof Time ? [...TIME_METHODS.keys()] : Object.keys(value);
  fail(`reads a property that is not there. The choices are: ${choices.join(', ')}.`);
}

function callAccessor(value: unknown, name: string, found: unknown): unknown {
  if (typeof found === 'function' && found.length > 0 && !findMethod(value, name)) {
    fail(`reads "${name}", which is a method. Call it with its arguments.`);
  }
  return callMethod(value, name, []);
}

function invoke(value: unknown, name: string, method: Callable, args: unknown[]): unknown {
  if (isBuiltIn(value) && MUTATOR.test(name)) fail(`calls ${name}(), which would change ${describe(value)}.`);
  try {
    return Reflect.apply(method, value, args) ?? null;
  } catch (error) {
    if (!isNative(method) || args.some((arg) => typeof arg === 'function')) throw error;
    // JavaScript's own message may quote an argument.
    fail(`calls ${name}() with a value that it does not accept.`);
  }
}

function isBuiltIn(value: unknown): boolean {
  return isCollection(value) || types.isMap(value) || types.isDate(value);
}

const nativeness = new WeakMap<Callable, boolean>();

function isNative(method: Callable): boolean {
  let native = nativeness.get(method);
  if (native === undefined) {
    native = isBuiltInFunction(method);
    nativeness.set(method, native);
  }
  return native;
}
