import { createHash } from 'node:crypto';

const MAX_BYTES = 256;
const KEPT_BYTES = MAX_BYTES - '#'.length - 64;

/** Node 20 has this method, but the ES2023 typings do not. */
type Text = string & { isWellFormed(): boolean };

/**
 * A key has at most 256 bytes. Longer text becomes its start and a SHA-256. Text with a lone surrogate is hashed too,
 * since UTF-8 writes them all as one character.
 */
export function boundKey(text: string): string {
  const fits = text.length * 3 <= MAX_BYTES || (text.length <= MAX_BYTES && Buffer.byteLength(text) <= MAX_BYTES);
  if (fits && (text as Text).isWellFormed()) return text;
  return `${keptStart(text)}#${createHash('sha256').update(text, 'utf16le').digest('hex')}`;
}

/** The result is true if `boundKey` may have made this text from another. */
export function isShortened(text: string): boolean {
  if (text.length < 65 || text.length > MAX_BYTES || !/^#[0-9a-f]{64}$/.test(text.slice(-65))) return false;
  // The kept start is full but for a character that did not fit, or else it had a lone surrogate.
  const bytes = Buffer.byteLength(text);
  return bytes <= MAX_BYTES && (bytes > MAX_BYTES - 4 || text.includes('\ufffd'));
}

/** For every key that starts with `prefix`, `boundKey(key)` starts with the result. */
export function boundPrefix(prefix: string): string {
  // In a key, half a character at the end may be completed.
  return keptStart(prefix.replace(/[\ud800-\udbff]$/, ''));
}

function keptStart(text: string): string {
  const bytes = Buffer.allocUnsafe(KEPT_BYTES);
  return bytes.toString('utf8', 0, bytes.write(text.slice(0, KEPT_BYTES + 1)));
}
