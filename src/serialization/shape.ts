import { Stream } from 'node:stream';
import { isDeepStrictEqual, types } from 'node:util';
import { hasNativeCode, hasPrivateState, nameOf } from '../reflection';
import { BUILT_INS, type BuiltIn } from './built-ins';

/** A shape says what an object is, in any realm. */
export interface Shape {
  /** This is the name of the object's class. It is empty if the class has none. */
  readonly name: string;
  /** A custom class is the user's, rather than `Object` or a built-in. */
  readonly custom: boolean;
  /** The object is or extends this built-in. */
  readonly builtIn?: BuiltIn;
  /** If the object holds state that cannot be read, this names it in a phrase such as "a stream". */
  readonly opaque?: string;
}

export const PLAIN: Shape = { name: 'Object', custom: false };
export const BARE: Shape = { name: 'Object', custom: false };
export const PROXY: Shape = { name: 'Proxy', custom: false, opaque: 'a proxy' };

const WRITTEN_IN_JAVASCRIPT = new Set<unknown>([Buffer, URL, URLSearchParams]);
const shapes = new WeakMap<object, Shape>();

export function shapeOf(value: object): Shape {
  if (types.isProxy(value)) return PROXY;
  const shape = shapeOfPrototype(Object.getPrototypeOf(value) as object | null);
  const { builtIn, name } = shape;
  if (!builtIn || shape.opaque) return shape;
  if (!builtIn.is(value)) return { name, custom: true, opaque: `an imitation of ${builtIn.name}` };
  if (builtIn.family === 'binary' && hasExtraProperties(value)) {
    return { ...shape, opaque: `an instance of ${name} with properties of its own` };
  }
  // Fake timers make Dates of a subclass, which names the real Date in an own `constructor`.
  if (shape.custom && builtIn.family === 'date' && Object.hasOwn(value, 'constructor')) {
    return shapeOfPrototype((value.constructor?.prototype as object | undefined) ?? null);
  }
  return shape;
}

export function shapeOfPrototype(prototype: object | null): Shape {
  if (prototype === Object.prototype) return PLAIN;
  if (prototype === null) return BARE;
  let shape = shapes.get(prototype);
  if (!shape) shapes.set(prototype, (shape = examine(prototype)));
  return shape;
}

function examine(prototype: object): Shape {
  const parent = shapeOfPrototype(Object.getPrototypeOf(prototype) as object | null);
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type !== 'function') {
    // Query-string parsers make dictionaries that inherit from an empty object.
    if (parent === BARE && Reflect.ownKeys(prototype).length === 0) return BARE;
    const tag: unknown = Reflect.get(prototype, Symbol.toStringTag);
    if (tag === 'Generator' || tag === 'AsyncGenerator') return { name: '', custom: true, opaque: 'a generator' };
    const what = typeof tag === 'string' ? `an instance of ${tag}` : 'an object';
    return { name: '', custom: true, opaque: `${what} whose prototype belongs to no class` };
  }

  const name = nameOf(type);
  const opaque = (phrase: string): Shape => ({ name, custom: true, opaque: phrase });
  const instance = `an instance of ${name || 'an anonymous class'}`;
  if (WRITTEN_IN_JAVASCRIPT.has(type) || hasNativeCode(type)) {
    if (name === 'Object') return PLAIN;
    const builtIn = BUILT_INS.get(name);
    if (builtIn) return { name, custom: false, builtIn };
    return opaque(name === 'Promise' ? 'a promise' : `${instance} with native internal state`);
  }
  if (prototype instanceof Stream) return opaque('a stream');
  if (parent.opaque || hasPrivateState(type)) return opaque(`${instance} with hidden state`);
  if (parent.builtIn?.family === 'binary') return opaque(`${instance}, a subclass of ${parent.name}`);
  return { name, custom: true, builtIn: parent.builtIn };
}

function hasExtraProperties(binary: object): boolean {
  // Listing a typed array's keys would make a string for every element.
  return types.isTypedArray(binary)
    ? !isDeepStrictEqual(binary, binary.subarray())
    : Reflect.ownKeys(binary).length > 0;
}
