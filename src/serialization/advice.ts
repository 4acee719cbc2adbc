import { Stream } from 'node:stream';
import { types } from 'node:util';
import { dataOf } from '../objects';
import { PROXY, type Shape } from './shape';

// Each refusal names a fix. test/serialization/advice.test.ts follows them.

export const LEAVE_OUT = 'Leave it out of the result';

/** Plain data has neither the `toJSON` of its class nor its decorators, which may have hidden a password. */
const PLAIN_DATA = 'Return plain data with the fields that callers may see';

function registration({ name }: Shape): string {
  const options = name ? 'type, encode, decode' : 'type, name, encode, decode';
  return `register its class in the cache's serializer: new JsonSerializer({ types: [{ ${options} }] })`;
}

export function fixForHiddenState(value: object, shape: Shape): string {
  if (shape === PROXY) return PLAIN_DATA;
  if (types.isPromise(value)) return 'Await it, and return its value';
  if (value instanceof Stream) return 'Read it, and return its data';
  const hasClass = typeof dataOf(Object.getPrototypeOf(value) as object, 'constructor') === 'function';
  if (hasClass) return `${PLAIN_DATA}, or ${registration(shape)}`;
  return "Return its data, such as an iterator's items or a protobuf message's bytes, and let the caller build it";
}

export function fixForAnonymousClass(shape: Shape): string {
  const generated = "For a generated protobuf class, encode gives the message's bytes, and decode parses them";
  return `Give the class a name, or ${registration(shape)}. ${generated}`;
}

/** A function in a property may close over the instance, so no copy can have it. */
export function fixForFunction(name: string, shape: Shape): string {
  if (shape.custom) return `Make it a method of the class, or ${registration(shape)}`;
  return name === 'toJSON'
    ? 'Return the result of toJSON(), because without toJSON callers would see the fields that it hides'
    : LEAVE_OUT;
}

export function fixForAccessor(shape: Shape): string {
  if (shape.custom) return `Declare it in the body of the class, or ${registration(shape)}`;
  return `Return a copy that has its value, such as ${shape.builtIn?.family === 'array' ? '[...list]' : '{ ...object }'}`;
}
