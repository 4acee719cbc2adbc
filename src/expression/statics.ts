import { beanProperty, capitalize, classOf, View } from './java/beans';
import { callMethod, lacksMember, lacksProperty, readProperty, spellingsOf } from './members';
import { isPlainObject } from './values/kinds';

// In Java an instance also has its class's static members. Here the target does, where it has no such member itself.

/** This looks for `target.name` in the class, once the instance has given null for it. */
export function staticProperty(target: object, name: string): unknown {
  return lacksProperty(target, name) ? staticOf(target, name) : null;
}

function staticOf(target: object, name: string): unknown {
  const found = findStatic(target, spellingsOf(name));
  if (!found) return null;
  return found.isMethod ? callMethod(found.type, found.name, []) : readProperty(found.type, found.name);
}

/** Spring reads `targetClass.NAME` as a static member. The result is `undefined` for any other property or value. */
export function classConstant(value: unknown, target: object, name: string): unknown {
  if (!(value instanceof View) || !lacksProperty(value, name) || !value.equals(classOf(target))) return undefined;
  return (typeof target === 'function' ? readProperty(target, name) : staticOf(target, name)) ?? undefined;
}

/** `target.name(…)` is called on the instance, or on its class if only that has the member. */
export function receiverOf(target: object, name: string): object {
  if (!lacksMember(target, name)) return target;
  const property = beanProperty(name);
  if (property === undefined) return findStatic(target, [name])?.type ?? target;
  const names = [name, property, capitalize(property)];
  return (names.every((each) => lacksMember(target, each)) && findStatic(target, names)?.type) || target;
}

export function hasStatic(target: object, property: string): boolean {
  return findStatic(target, spellingsOf(property)) !== undefined;
}

function findStatic(target: object, names: readonly string[]) {
  if (typeof target === 'function' || isPlainObject(target)) return undefined;
  const type: unknown = (Object.getPrototypeOf(target) as object).constructor;
  if (!isClass(type)) return undefined;
  for (const name of names) {
    for (let holder: unknown = type; isClass(holder); holder = Object.getPrototypeOf(holder)) {
      const member = Object.getOwnPropertyDescriptor(holder, name);
      // Every class has a `name` and a `length`, though its author wrote neither.
      if (!member || ((name === 'name' || name === 'length') && member.writable === false)) continue;
      return { type, name, isMethod: typeof member.value === 'function' && !member.enumerable };
    }
  }
  return undefined;
}

/** The second test rules out `Function.prototype`, which is a function too. */
function isClass(value: unknown): value is object {
  return typeof value === 'function' && typeof Object.getPrototypeOf(value) === 'function';
}
