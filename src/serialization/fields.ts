import { inspect, type InspectOptions } from 'node:util';
import type { Shape } from './shape';

const LONG_ARRAY = 200;
const NAMED_ONLY: InspectOptions = { showHidden: true, maxArrayLength: 0, depth: 0, customInspect: false };

/** This stands in for the mutators of a frozen Map, Set, Date or RegExp. It is not data, so it is never a field. */
export function refuseChange(): never {
  throw new TypeError('This cached value is shared (shareValues) and cannot be changed. Change a copy.');
}

/** The fields are an object's own properties, enumerable or not, beyond what its built-in type holds. */
export function fieldNames(value: object, { builtIn }: Shape): string[] {
  if (builtIn?.family === 'binary') return [];
  const names = Object.getOwnPropertyNames(value);
  if (!builtIn) return names;
  if (builtIn.family === 'array') return names.filter((name) => name !== builtIn.slot);
  return names.filter(
    (name) =>
      name !== builtIn.slot &&
      !(name === 'constructor' && builtIn.family === 'date') &&
      Object.getOwnPropertyDescriptor(value, name)?.value !== refuseChange,
  );
}

export function hasSymbolKeys(value: object): boolean {
  return Object.getOwnPropertySymbols(value).length > 0;
}

/** A dense array has every element and no other named property. */
export function isDense(array: readonly unknown[]): boolean {
  if (array.length > LONG_ARRAY) {
    for (let index = 0; index < array.length; index++) if (!(index in array)) return false;
    // Listing the names makes a string for every element. Only `inspect` can leave the elements out.
    if (inspect(array, NAMED_ONLY) === inspect(new Array(array.length), NAMED_ONLY)) return true;
  }
  // Indices are listed first, then `length`, then whatever was added.
  const names = Object.getOwnPropertyNames(array);
  return names.length === array.length + 1 && names[array.length] === 'length';
}

/** This is true of a dense array with no symbol-keyed property. For a short array, one listing shows both. */
export function hasOnlyElements(array: readonly unknown[]): boolean {
  if (array.length > LONG_ARRAY) return isDense(array) && !hasSymbolKeys(array);
  const keys = Reflect.ownKeys(array);
  return keys.length === array.length + 1 && keys[array.length] === 'length';
}

/** Markers start with one `$`, so a property that starts with `$` gets another. */
export function escapeField(name: string): string {
  return name.startsWith('$') ? `$${name}` : name;
}

/** The property is defined as data, since an assignment would run inherited setters such as that of `__proto__`. */
export function defineField(target: object, name: string | symbol, value: unknown, enumerable = true): void {
  if (enumerable && !(name in target)) (target as Record<string | symbol, unknown>)[name] = value;
  else Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}
