import { isDeepStrictEqual, types } from 'node:util';
import stringify from 'fast-json-stable-stringify';
import { isObject } from '../../objects';

/**
 * The result is the path where two values first differ, such as `result.address.city`, or `undefined` if they are
 * equal. It shows no value.
 */
export function differenceOf(cached: unknown, current: unknown): string | undefined {
  if (isEqual(cached, current)) return undefined;
  let path = 'result';
  for (const seen = new Set<unknown>(); isObject(cached) && isObject(current) && seen.size < 100;) {
    seen.add(cached);
    const [one, other] = [partsOf(cached), partsOf(current)];
    const differs = (step: string) =>
      !seen.has(one.get(step)) && (one.has(step) !== other.has(step) || !isEqual(one.get(step), other.get(step)));
    const step = [...one.keys(), ...other.keys()].find(differs);
    if (step === undefined) break;
    path += step;
    [cached, current] = [one.get(step), other.get(step)];
  }
  return path;
}

/** Some values, such as Temporal's, show their state only through `toJSON`. */
function isEqual(one: unknown, other: unknown): boolean {
  if (!isDeepStrictEqual(one, other)) return false;
  try {
    return stringify(one) === stringify(other);
  } catch {
    // The value has a cycle or a bigint, and so no JSON.
    return true;
  }
}

/** A `Map`'s keys and a name that is no identifier are data, so they are told by their position. */
function partsOf(value: object): Map<string, unknown> {
  if (ArrayBuffer.isView(value)) return new Map();
  if (Array.isArray(value) || types.isSet(value) || types.isMap(value)) {
    return new Map([...(value as Iterable<unknown>)].map((part, at) => [`[${at}]`, part]));
  }
  const stepTo = (name: string, at: number) => (/^[A-Za-z_$][\w$]{0,63}$/.test(name) ? `.${name}` : `[field ${at}]`);
  return new Map(Object.entries(value).map(([name, part], at) => [stepTo(name, at), part]));
}
