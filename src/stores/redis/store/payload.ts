import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import type { Content } from '../../../cache/store';
import type { Settings } from '../../../config/settings';
import type { MaybePromise } from '../../../contracts';
import { CacheFault } from '../../../observe/faults';
import { Pacer } from '../commands/pacer';
import { KIND } from './format';

const deflate = promisify(zlib.deflate);
const inflate = promisify(zlib.inflate);

/** zlib takes about 200 KB for each job from the moment it is asked, so a burst's jobs wait their turn. */
const zlibJobs = new Pacer(8);

export interface Packed {
  readonly kind: string;
  readonly payload: string | Buffer;
}

/** This function readies a value for Redis. It compresses a large one, off the event loop, if the value gains by it. */
export function pack(content: Content, { compressAbove }: Settings): MaybePromise<Packed> {
  const payload = content.payload as string | Buffer;
  if (content.absent) return { kind: KIND.absent, payload: 'null' };
  const isText = typeof payload === 'string';
  if (isText && !(payload as string & { isWellFormed(): boolean }).isWellFormed()) {
    throw new CacheFault(
      'lone surrogate',
      'A value was not stored: its serializer returned a string with a lone surrogate, which UTF-8 cannot encode.',
    );
  }
  const plain = { kind: isText ? KIND.text : KIND.bytes, payload };
  const size = compressAbove === Infinity ? 0 : Buffer.byteLength(payload);
  if (size <= compressAbove) return plain;
  return zlibJobs
    .run(1, () => deflate(payload))
    .then((deflated) =>
      deflated.length < size ? { kind: isText ? KIND.deflatedText : KIND.deflatedBytes, payload: deflated } : plain,
    );
}

/**
 * This function gives what the serializer wrote. It throws for an unknown kind, and past `maxValueSize`, however little
 * that took to store.
 */
export function unpack(kind: string, bytes: Buffer, { maxValueSize }: Settings): MaybePromise<string | Buffer> {
  if (kind === KIND.text || kind === KIND.absent) return bytes.toString();
  // The bytes are copied, as they are part of a much larger read from the socket.
  if (kind === KIND.bytes) return Buffer.from(bytes);
  if (kind !== KIND.deflatedText && kind !== KIND.deflatedBytes) throw new RangeError('Unknown kind of entry.');
  const inflated = zlibJobs.run(1, () => inflate(bytes, { maxOutputLength: maxValueSize }));
  return kind === KIND.deflatedText ? inflated.then(String) : inflated;
}
