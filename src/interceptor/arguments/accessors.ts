import { sourceOf } from '../../reflection/source';
import { shapeOfPrototype } from '../../serialization/shape';

const NONE: readonly string[] = [];
/** `return this.#id`, or what a compiler makes of that. Any other getter may change by itself, as with the time. */
const READS_A_FIELD = /\{\s*return\s+(?:this\.#[\w$]+|(?:\(0, ?[\w$.]+\)|[\w$.]+)\(this(?:,[^()]*)?\));?\s*\}$/;
const known = new WeakMap<object, readonly string[]>();

/** The properties with a getter and a setter that stand for a class's hidden fields. */
export function accessorsOf(object: object): readonly string[] {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (!prototype || shapeOfPrototype(prototype).opaque === undefined) return NONE;
  let names = known.get(prototype);
  if (!names) {
    const own = Object.getOwnPropertyNames(prototype).filter((name) => isField(prototype, name));
    known.set(prototype, (names = [...new Set([...own, ...accessorsOf(prototype)])]));
  }
  return names;
}

function isField(prototype: object, name: string): boolean {
  const property: { get?: object; set?: object } = Object.getOwnPropertyDescriptor(prototype, name)!;
  return !!property.get && !!property.set && READS_A_FIELD.test(sourceOf(property.get));
}

/** By its getter or its proxy, if need be. An object may be a new one each time, and so counts as `undefined`. */
export function scalarAt(object: object, name: string): unknown {
  try {
    const value: unknown = Reflect.get(object, name);
    return typeof value === 'object' || typeof value === 'function' ? undefined : value;
  } catch {
    return undefined;
  }
}
