import { runInThisContext } from 'node:vm';
import fc from 'fast-check';

export const SEEDED = { seed: 20_240_102, numRuns: 500 };

export class Point {
  constructor(
    public x,
    public y,
  ) {}

  sum() {
    return this.x + this.y;
  }
}

export class Pair {
  constructor(
    public x,
    public y,
  ) {}
}

/** Evaluates source in Node's own realm, whose `Date`, `Map` and `Object` are not this test's. */
export const inNodeRealm = (source: string) => runInThisContext(`(${source})`);

/** The error that `run` throws. */
export function thrownBy(run: () => unknown): Error {
  try {
    run();
  } catch (error) {
    return error as Error;
  }
  throw new Error('Nothing was thrown.');
}

export function nested(depth: number, wrap = (inner): unknown => ({ inner })) {
  let value: unknown = 1;
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

/** Every object that can be reached from a value. */
export function objectsIn(value, found = new Set<object>()) {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  if (ArrayBuffer.isView(value)) return found;
  const members =
    value instanceof Map ? [...value].flat() : value instanceof Set ? [...value] : Object.values<unknown>(value);
  for (const member of members) objectsIn(member, found);
  return found;
}

const MARKERS = ['$', '$$', '$typed', '$class', '$ref', '$Date', '$Map', '$Set', '$Point', '$undefined', '$number'];
const MORE_MARKERS = ['$bigint', '$encoded', '$nonEnumerable', '$Array', '$$Date'];
const NAMES = ['a', 'b', 'x', 'y', '0', '1', '', '__proto__', 'toJSON', 'length', ...MARKERS, ...MORE_MARKERS];
const EPOCH = '1970-01-01T00:00:00.000Z';
const TEXTS = ['', '1', '1n', '-0', 'null', 'undefined', 'NaN', 'true', '1,1', '","', '"', '\\', '{}', '[]', 'AQ=='];

/** Few and easily confused, so that random values often differ in one detail only. */
export const lookalikes = fc.oneof(
  fc.constantFrom(...TEXTS, EPOCH, 'https://a.test/', '\ud800', '\ud801', '\ufffd'),
  fc.constantFrom(0, -0, 1, NaN, Infinity, -Infinity, 0n, 1n, true, false, null, undefined),
);

export const primitives = fc.oneof(lookalikes, fc.string({ unit: 'binary' }), fc.double(), fc.bigInt());

const bytes = fc.array(fc.integer({ min: 0, max: 2 }), { maxLength: 2 });
const builtIns = fc.oneof(
  fc.constantFrom(0, 1, -1e14).map((time) => new Date(time)),
  fc.constantFrom('', 'a').map((path) => new URL(`https://a.test/${path}`)),
  fc.tuple(fc.constantFrom('1', 'a/b'), fc.constantFrom('', 'gi')).map(([source, flags]) => new RegExp(source, flags)),
  bytes.map((items) => Buffer.from(items)),
  bytes.map((items) => Uint8Array.from(items)),
  bytes.map((items) => Float64Array.from(items)),
);

export function treesOf(leaves: fc.Arbitrary<unknown>, withCollections = true) {
  const few = { maxLength: 3 };
  return fc.letrec((tie) => {
    const value = tie('value');
    const plain = [
      fc.array(value, few),
      fc.array(fc.tuple(fc.constantFrom(...NAMES), value), few).map((entries) => Object.fromEntries(entries)),
    ];
    const others = [
      builtIns,
      fc.array(value, few).map((items) => new Set(items)),
      fc.array(fc.tuple(value, value), few).map((entries) => new Map(entries)),
      fc.tuple(fc.constantFrom(Point, Pair), value, value).map(([type, x, y]) => new type(x, y)),
    ];
    const branches = fc.oneof(...plain, ...(withCollections ? others : []));
    return { value: fc.oneof({ maxDepth: 4 }, leaves, { arbitrary: branches, weight: 2 }) };
  }).value;
}
