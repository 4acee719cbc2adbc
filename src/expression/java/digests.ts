import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { wrongType } from '../values/convert';
import type { Statics } from './methods';

/** Text counts as UTF-8, and a list as what `getBytes()` gives. */
function bytesOf(value: unknown): string | Uint8Array {
  if (typeof value === 'string' || types.isUint8Array(value)) return value;
  // Any other number would be cut to a byte, and different lists would share a digest.
  const isByte = (item: unknown) => typeof item === 'number' && item === (item << 24) >> 24;
  return Array.isArray(value) && value.every(isByte)
    ? Uint8Array.from(value)
    : wrongType(value, 'a string or its bytes');
}

const hex = (algorithm: string) => (value: unknown) => createHash(algorithm).update(bytesOf(value)).digest('hex');

/** These are the methods of `DigestUtils` in Spring and in Apache Commons Codec. */
export const DIGEST_UTILS: Statics = {
  md5DigestAsHex: hex('md5'),
  md5Hex: hex('md5'),
  shaHex: hex('sha1'),
  sha1Hex: hex('sha1'),
  sha256Hex: hex('sha256'),
  sha384Hex: hex('sha384'),
  sha512Hex: hex('sha512'),
};
