import { types } from 'node:util';
import { dataOf } from '../../objects';
import { usesInstance } from '../../reflection';
import { keysLeftBy, lacking, type LibraryType, libraryTypeOf } from '../libraries';
import { shapeOf, shapeOfPrototype } from '../shape';

/** A reading is a getter, or a method with no arguments such as `toJSON`. */
export interface Reading {
  readonly name: string;
  readonly read: (this: object) => unknown;
}

const CONVERSIONS = new Set<PropertyKey>(['toJSON', 'toString', 'valueOf', Symbol.toPrimitive]);
/** A getter with two random results would seem to differ in all of these rounds once in 4 ** 12 times. */
const ROUNDS = 12;
const MOST_PARTS = 2000;

/** The readings of the base classes are included. */
export function readingsOf(prototype: object): Reading[] {
  const readings: Reading[] = [];
  const met = new Set<PropertyKey>();
  for (let link = prototype; shapeOfPrototype(link).custom; link = Object.getPrototypeOf(link) as object) {
    for (const key of Reflect.ownKeys(link)) {
      if (met.size === met.add(key).size) continue;
      const member: { get?: unknown; value?: unknown } = Object.getOwnPropertyDescriptor(link, key)!;
      const read = member.get ?? (CONVERSIONS.has(key) ? member.value : undefined);
      if (typeof read !== 'function' || !usesInstance(read)) continue;
      readings.push({ name: member.get ? String(key) : `${String(key)}()`, read: read as Reading['read'] });
    }
  }
  return readings;
}

/** This compares a copy with its original. A reading that varies by itself, as with the clock, does not differ. */
export function differs({ read }: Reading, original: object, copy: object): boolean {
  // A promise cannot be compared, and on the caller's instance it might go on to load a relation.
  if (outcomeOf(read, copy) === undefined) return false;
  for (let round = 0; round < ROUNDS; round++) {
    const [before, restored, after] = [original, copy, original].map((instance) => outcomeOf(read, instance));
    if (before === restored || before !== after) return false;
  }
  return true;
}

/** The text has what an instance shows of its state: its fields, and the outcome of each reading. */
export function stateOf(instance: object): string {
  const fields = Object.keys(instance).map((name) => [name, dataOf(instance, name)]);
  const readings = readingsOf(Object.getPrototypeOf(instance) as object);
  const outcomes = readings.map(({ read }) => outcomeOf(read, instance));
  return JSON.stringify([sketchOf(instance), shapeOf(instance).opaque && sketchOf(fields), outcomes]);
}

/** The outcome is what a reading gives, as text to compare. It is `undefined` for a promise. */
function outcomeOf(read: Reading['read'], instance: object): string | undefined {
  const properties = Object.getOwnPropertyDescriptors(instance);
  try {
    const result = read.call(instance);
    if (!types.isPromise(result)) return sketchOf(result);
    // Nobody waits for the promise, and its rejection must not end the process.
    void Promise.prototype.then.call(result, undefined, () => {});
    return undefined;
  } catch {
    return 'throws';
  } finally {
    // A getter may count or memoize, and the caller gets the instance as the method made it.
    for (const key of Reflect.ownKeys(instance)) {
      if (!Object.hasOwn(properties, key)) Reflect.deleteProperty(instance, key);
    }
    for (const key of Reflect.ownKeys(properties)) Reflect.defineProperty(instance, key, properties[key as string]!);
  }
}

/** A sketch is the data near the top of a value. It leaves out identity and realm, which copies need not share. */
function sketchOf(root: unknown): string {
  const parts = [root];
  const lines: string[] = [];
  for (const part of parts) {
    if (typeof part !== 'object' || part === null) {
      lines.push(typeof part === 'function' ? 'function' : `${typeof part} ${String(part)}`);
      continue;
    }
    lines.push('object');
    for (const member of membersOf(part)) {
      if (parts.length >= MOST_PARTS) break;
      parts.push(member);
    }
  }
  return JSON.stringify(lines);
}

function* membersOf(value: object): Iterable<unknown> {
  const shape = shapeOf(value);
  const type = libraryTypeOf(value, shape);
  if (type) return yield* storedPartsOf(value, type);
  const { builtIn, opaque } = shape;
  if (opaque) return;
  if (builtIn) yield* builtIn.members?.(value) ?? [builtIn.read(value)];
  if (builtIn?.family === 'binary') return;
  for (const name of Object.keys(value)) yield* [name, Object.getOwnPropertyDescriptor(value, name)?.value];
}

/** A library's value also holds what it has worked out lazily, which a copy need not. */
function storedPartsOf(value: object, type: LibraryType): unknown[] {
  try {
    const data = type.encode(value, { memo: new Map(), labelOf: () => type.name, makerOf: lacking });
    return [data, ...keysLeftBy(type, value).map((key): unknown => Object.getOwnPropertyDescriptor(value, key)?.value)];
  } catch {
    // A getter made this value, and it could not have been stored.
    return [];
  }
}
