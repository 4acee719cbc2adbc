import { types } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import type { Settings } from '../config/settings';
import { CacheFault, labelOf } from '../observe/faults';
import { warnOnce } from '../observe/warnings';
import {
  copierFor,
  freezeDeep,
  SerializationError,
  serializeWithin,
  TooLargeError,
  UnknownClassError,
  type WriteTerms,
} from '../serialization';
import type { DecodedValues } from './decoded-values';
import type { Entry } from './store';

/** A codec turns values into what a store keeps, and back. */
export interface Codec {
  /** `encode` throws a fault if the value could not be restored, and may do so once it is too large to store. */
  encode(value: unknown): unknown;
  /** Unlike `encode`, it goes on while the heap has room, as waiters get copies of a value too large to store. */
  encodeForWaiters(value: unknown): unknown;
  /** The result is a fault if the payload is too large to store. */
  tooLarge(payload: unknown): CacheFault | undefined;
  decode(payload: unknown): unknown;
  /** `open` decodes an entry's payload, and may make the entry quicker to read next time. */
  open(entry: Entry): unknown;
}

/** A user's own cache gets values as they are. */
export const PASS_THROUGH: Codec = {
  encode: (value) => value,
  encodeForWaiters: (value) => value,
  tooLarge: () => undefined,
  decode: (payload) => payload,
  open: (entry) => entry.payload,
};

/** Encoding takes several times the size of its text, and each copy takes more. */
const SHARE_OF_FREE_HEAP = 1 / 32;

export class SerializingCodec implements Codec {
  private readonly terms: WriteTerms;

  constructor(
    private readonly cacheName: string,
    private readonly settings: Settings,
    private readonly decoded: DecodedValues,
  ) {
    this.terms = { limit: settings.maxValueSize, onNamesake: (name) => this.warnOfNamesake(name) };
  }

  encode(value: unknown): string | Buffer {
    return this.serialize(value, this.terms);
  }

  encodeForWaiters(value: unknown): string | Buffer {
    const room = getHeapStatistics().total_available_size * SHARE_OF_FREE_HEAP;
    return this.serialize(value, room > this.terms.limit ? { ...this.terms, limit: room } : this.terms);
  }

  tooLarge(payload: string | Buffer): CacheFault | undefined {
    const { maxValueSize } = this.settings;
    if (payload.length * 3 <= maxValueSize || Buffer.byteLength(payload) <= maxValueSize) return undefined;
    return this.sizeFault(`${Buffer.byteLength(payload)} bytes`);
  }

  decode(payload: string | Buffer): unknown {
    try {
      return this.settings.serializer.deserialize(typeof payload === 'string' ? payload : Buffer.from(payload));
    } catch (cause) {
      if (cause instanceof UnknownClassError) throw cause;
      throw this.fault(`could not read an entry (${labelOf(cause)}), and treats it as a miss.`, cause);
    }
  }

  open(entry: Entry): unknown {
    if (entry.copy) return entry.copy();
    const payload = entry.payload as string | Buffer;
    if (!entry.home && typeof payload === 'string')
      return this.decoded.open(entry.id, this.settings.serializer, payload, this.decodeText);
    const value = this.decode(payload);
    if (!entry.home) return value;
    entry.copy = this.shortcut(payload, value) ?? this.decoder(payload);
    entry.payload = undefined;
    return entry.copy();
  }

  private readonly decodeText = (text: string) => this.decode(text);

  private serialize(value: unknown, terms: WriteTerms): string | Buffer {
    let payload: unknown;
    try {
      payload = serializeWithin(this.settings.serializer, value, terms);
    } catch (cause) {
      if (cause instanceof TooLargeError) throw this.sizeFault(`${cause.bytes} bytes or more`);
      const why = cause instanceof SerializationError ? cause.message : `its serializer threw ${labelOf(cause)}.`;
      throw this.fault(`did not store a value: ${why}`, cause);
    }
    if (typeof payload === 'string') return payload;
    // The bytes are copied, as a serializer may hand over the caller's own.
    if (types.isUint8Array(payload)) return Buffer.from(payload);
    throw this.fault('did not store a value: serialize() must return a string or a Buffer.');
  }

  private shortcut(payload: string | Buffer, value: unknown): (() => unknown) | undefined {
    if (this.settings.shareValues && freezeDeep(value)) return () => value;
    return copierFor(this.settings.serializer, payload, value);
  }

  private decoder(payload: string | Buffer): () => unknown {
    return () => this.decode(payload);
  }

  private warnOfNamesake(name: string): void {
    const message =
      `Cache ${JSON.stringify(this.cacheName)} stores instances of ${name}, and several classes have that name, as after ` +
      'a hot reload or with a class for each tenant. This process tells the classes apart. Other processes may miss these entries, ' +
      'or restore the wrong class until they have seen both. Give each class a unique name, or return plain data.';
    warnOnce(this, 'value-class-name', message, name);
  }

  private sizeFault(size: string): CacheFault {
    const problem = `did not store a value of ${size}, as its maxValueSize is ${this.settings.maxValueSize}`;
    const message = `Cache ${JSON.stringify(this.cacheName)} ${problem}. Raise maxValueSize, or cache a smaller value.`;
    return new CacheFault(`${this.cacheName} maxValueSize`, message);
  }

  private fault(problem: string, cause?: unknown): CacheFault {
    const message = `Cache ${JSON.stringify(this.cacheName)} ${problem}`;
    // Array indexes differ from one value to the next, but the fault is the same.
    return new CacheFault(this.cacheName + problem.replace(/\d+/g, ''), message, cause ? { cause } : undefined);
  }
}
