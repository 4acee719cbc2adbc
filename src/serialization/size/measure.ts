import type { BuiltIn } from '../built-ins';
import type { Classes } from '../classes/classes';
import { CONSTANT, Constants } from '../classes/constants';
import { Makers } from '../classes/makers';
import { TooLargeError } from '../errors';
import { fieldNames, isDense } from '../fields';
import { keysLeftBy, type LibraryType, libraryTypeOf } from '../libraries';
import { MAX_VALUE_DEPTH } from '../plain';
import { shapeOf } from '../shape';
import { isTable } from './meter';

/** An object that is met again takes at least the length of `{"$ref":0}`. */
const REFERENCE = 10;
const SLICE = 65_536;
/** A cut through a surrogate pair makes two escapes of one character. */
const MOST_ADDED_BY_CUT = 8;
/** A sparse array can be billions long, so only so many holes are stepped over. */
const HOLES_AT_FIRST = 1_100_000;
const HOLES_FOR_EACH_ELEMENT = 4;
const INDEX = /^(?:0|[1-9]\d*)$/;
const MORE_THAN_A_BYTE = /[^ !#-[\]-~]/;

/**
 * This throws as soon as it is sure that a value's JSON takes more than `limit` bytes. It builds neither text nor tree,
 * and never counts a byte too many, so what fits is never refused. What cannot be stored at all is left to the encoder.
 */
export function assertWithin(limit: number, value: unknown, classes: Classes): void {
  new Measurement(limit, classes).value(value, 0);
}

class Measurement {
  private bytes = 0;
  private holesLeft = HOLES_AT_FIRST;
  private readonly seen = new Set<object>();
  private readonly makers = new Makers();
  private readonly constants = new Constants();

  constructor(
    private readonly limit: number,
    private readonly classes: Classes,
  ) {}

  value(value: unknown, depth: number): void {
    if (typeof value === 'string') this.text(value);
    else if (typeof value === 'object' && value !== null) this.reference(value, depth);
    else if (typeof value === 'bigint') this.add('{"$bigint":""}'.length + value.toString(16).length);
    else if (value === undefined) this.add('{"$undefined":true}'.length);
    else if (value === null || typeof value === 'number' || typeof value === 'boolean') this.add(`${value}`.length);
  }

  private add(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > this.limit) throw new TooLargeError(this.bytes);
  }

  private text(text: string): void {
    // The length comes first, as reading a string that was built by concatenation copies all of it.
    this.add(text.length + 2);
    if (!MORE_THAN_A_BYTE.test(text)) return;
    for (let start = 0; start < text.length; start += SLICE) {
      const slice = text.slice(start, start + SLICE);
      const cut = start + SLICE < text.length ? MOST_ADDED_BY_CUT : 0;
      this.add(Buffer.byteLength(JSON.stringify(slice)) - 2 - slice.length - cut);
    }
  }

  private reference(value: object, depth: number): void {
    if (this.seen.has(value)) return this.add(REFERENCE);
    if (depth >= MAX_VALUE_DEPTH) return;
    const before = this.bytes;
    this.seen.add(value);
    this.object(value, depth + 1);
    // Counting a tiny object again adds no more than a reference would, and there can be millions to remember.
    if (this.bytes - before <= REFERENCE) this.seen.delete(value);
  }

  private object(value: object, depth: number): void {
    const shape = shapeOf(value);
    const codec = this.classes.registered(Object.getPrototypeOf(value))?.codec;
    const type = codec ? undefined : libraryTypeOf(value, shape);
    if (type) return this.library(value, type, depth);
    if (!codec && this.constants.of(value, shape)) return this.add(CONSTANT.length);
    if (shape.opaque && !codec) return;
    // This counts the opening bracket. Each member then counts the comma or the bracket after it.
    this.add(shape.custom ? '{"$class":"",'.length + shape.name.length : 1);
    if (codec) {
      const data = attempt(() => codec.encode(value));
      return this.value(data, depth);
    }
    const isArray = Array.isArray(value);
    if (shape.builtIn && !isArray) this.content(value, shape.builtIn, depth);
    const counted = isArray || (!shape.builtIn && isTable(value)) ? this.elements(value, depth) : 0;
    if (isArray && counted === value.length && isDense(value)) return;
    for (const name of fieldNames(value, shape)) {
      if (counted > 0 && INDEX.test(name) && Number(name) < counted) continue;
      this.text(name);
      this.member(2, Object.getOwnPropertyDescriptor(value, name)!, depth);
    }
  }

  private library(value: object, type: LibraryType, depth: number): void {
    this.add('{"$class":"","$encoded":}'.length + type.name.length);
    const data = attempt(() => type.encode(value, this.makers));
    this.value(data, depth);
    for (const key of keysLeftBy(type, value)) {
      if (typeof key === 'string') this.text(key);
      this.member(2, Object.getOwnPropertyDescriptor(value, key)!, depth);
    }
  }

  /** This counts by index, as listing the names would make a string of each. It returns the index where it stopped. */
  private elements(owner: object, depth: number): number {
    const length = Array.isArray(owner) ? owner.length : Infinity;
    let index = 0;
    for (; index < length && this.holesLeft > 0; index++) {
      const element = Object.getOwnPropertyDescriptor(owner, index);
      this.holesLeft += element ? HOLES_FOR_EACH_ELEMENT : -1;
      if (element) this.member(length === Infinity ? `"${index}":,`.length : 1, element, depth);
    }
    return index;
  }

  private member(punctuation: number, property: PropertyDescriptor, depth: number): void {
    this.add(punctuation);
    if ('value' in property) this.value(property.value, depth);
  }

  private content(value: object, builtIn: BuiltIn, depth: number): void {
    this.add('"$":,'.length + builtIn.name.length);
    if (builtIn.family === 'binary') return this.add(Math.ceil((value as ArrayBuffer).byteLength / 3) * 4);
    for (const member of builtIn.members?.(value) ?? [builtIn.read(value)]) {
      if (builtIn.members) this.add(builtIn.name === 'Map' ? 2 : 1);
      this.value(member, depth);
    }
  }
}

/** The encoder calls the function again, and reports what it throws. */
function attempt(encode: () => unknown): unknown {
  try {
    return encode();
  } catch {
    return null;
  }
}
