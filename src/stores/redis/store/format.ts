import { ID_LENGTH, newId } from '../../../cache/ids';

// An entry's key holds this, as docs/internals/stored-format.md describes. The script reads the same offsets.
//
//   {"hs1":"<kind><generation><id>",<details,>"value":<payload>}

export const GENERATION_LENGTH = 8;

export const KIND = {
  text: 't',
  bytes: 'b',
  deflatedText: 'T',
  deflatedBytes: 'B',
  absent: 'a',
  lease: 'l',
  /** This gives a put on an empty key something to compare with. To readers the key is still empty. */
  pin: 'p',
} as const;

export interface Details {
  /** A hit renews this TTL. The script finds it only in first place, with `grace` next. */
  idle?: number | undefined;
  grace?: number | undefined;
  version?: string | undefined;
  /** This is the variant. The field's name must not start as `value` does. */
  for?: string | undefined;
  tags?: readonly string[] | undefined;
  /** This has the stamp of all tags, then that of each tag, joined. */
  stamps?: string | undefined;
  /** The entry was made from these entries. Each has its cache, id and names. */
  uses?: readonly (readonly string[])[] | undefined;
  owner?: string | undefined;
  tagsAt?: number | undefined;
}

export interface Stored {
  readonly kind: string;
  readonly generation: string;
  readonly id: string;
  /** The details are `undefined` if they, or the rest of the entry, are damaged. */
  readonly details: Details | undefined;
  readonly payloadAt: number;
}

const OPENING = '{"hs1":"';
const VALUE = ',"value":';
const ID_AT = OPENING.length + 1 + GENERATION_LENGTH;
const DETAILS_AT = ID_AT + ID_LENGTH + 1;
const PLAIN_PAYLOAD_AT = DETAILS_AT + VALUE.length;
const LABEL = /^\{"hs1":"([\w-])([\w-]{8})([\w-]{10})"$/;
const CLOSING = Buffer.from('}');
const NO_DETAILS: Details = {};

export function newGeneration(): string {
  return newId().slice(0, GENERATION_LENGTH);
}

export function format(kind: string, generation: string, id: string, details?: Details): string;
export function format(
  kind: string,
  generation: string,
  id: string,
  details: Details | undefined,
  payload: string | Buffer,
): string | Buffer;
export function format(
  kind: string,
  generation: string,
  id: string,
  details?: Details,
  payload: string | Buffer = 'null',
): string | Buffer {
  const listed = details ? JSON.stringify(details).slice(1, -1) : '';
  const head = `${OPENING}${kind}${generation}${id}"${listed && ','}${listed}${VALUE}`;
  return typeof payload === 'string' ? `${head}${payload}}` : Buffer.concat([Buffer.from(head), payload, CLOSING]);
}

/** The result is `undefined` for what is not ours, or is of a format that this version does not know. */
export function parse(bytes: Buffer): Stored | undefined {
  const [, kind, generation, id] = LABEL.exec(bytes.toString('latin1', 0, DETAILS_AT)) ?? [];
  if (kind === undefined) return undefined;
  const valueAt = bytes.indexOf(VALUE, DETAILS_AT);
  const whole = valueAt >= 0 && bytes.at(-1) === CLOSING[0];
  const details = whole ? parseDetails(bytes.toString('utf8', DETAILS_AT + 1, valueAt)) : undefined;
  return { kind, generation: generation!, id: id!, details, payloadAt: valueAt + VALUE.length };
}

/** The commonest entry, which is text with no details, starts with these bytes. */
export function plainOpening(generation: string): Buffer {
  return Buffer.from(`${OPENING}${KIND.text}${generation}`);
}

/**
 * This is the quick way to read such an entry. It gives its whole text, or `undefined` if the bytes are anything else.
 */
export function plainText(bytes: Buffer, opening: Buffer): string | undefined {
  // The byte after `,"v` tells "value" from "version".
  if (bytes[DETAILS_AT + 2] !== 0x76 || bytes[DETAILS_AT + 3] !== 0x61) return undefined;
  for (let at = 0; at < ID_AT; at++) if (bytes[at] !== opening[at]) return undefined;
  if (bytes[bytes.length - 1] !== 0x7d) return undefined;
  const text = bytes.toString();
  return text[PLAIN_PAYLOAD_AT - 1] === ':' ? text : undefined;
}

/**
 * This is the quick way to read an entry of text that has been parsed before. It gives `undefined` unless the entry
 * starts with `head`.
 */
export function textWithHead(bytes: Buffer, head: string): string | undefined {
  if (bytes[OPENING.length] !== 0x74 || bytes[bytes.length - 1] !== 0x7d) return undefined;
  const text = bytes.toString();
  return text.slice(0, head.length) === head ? text : undefined;
}

export function generationIn(text: string | Buffer): string {
  const [from, to] = [ID_AT - GENERATION_LENGTH, ID_AT];
  return typeof text === 'string' ? text.slice(from, to) : text.toString('latin1', from, to);
}

export const plainId = (text: string) => text.slice(ID_AT, ID_AT + ID_LENGTH);
export const plainPayload = (text: string) => text.slice(PLAIN_PAYLOAD_AT, -1);

function parseDetails(listed: string): Details | undefined {
  if (listed === '') return NO_DETAILS;
  try {
    const details = JSON.parse(`{${listed}}`) as Details;
    const { tags = [], stamps = '', grace = 0, uses = [] } = details;
    const isUse = (use: readonly string[]) => use.length > 2 && use.every((part) => typeof part === 'string');
    const sound =
      tags.every((tag) => typeof tag === 'string') &&
      typeof stamps === 'string' &&
      Number.isFinite(grace) &&
      uses.every(isUse);
    return sound ? details : undefined;
  } catch {
    return undefined;
  }
}
