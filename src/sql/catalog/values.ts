/** A key type says which values of a column are equal. */
export interface KeyType {
  /** Folded text ignores case. Both kinds of text ignore trailing spaces. */
  readonly kind: 'integer' | 'text' | 'folded text' | 'uuid';
  /** Two columns are compared as each of them is with a value only if they have one domain. */
  readonly domain: string;
  /** A lenient server cuts what is written to this range, or to this length. */
  readonly least?: number;
  readonly most?: number;
}

/** No other value has this text. */
export const NULL = '\0';

const LONGEST_TEXT = 1000;
const CASTS = new Map([
  ...['int', 'int2', 'int4', 'int8', 'integer', 'smallint', 'bigint'].map((name) => [name, 'integer'] as const),
  ['uuid', 'uuid'],
  ['text', 'text'],
  ['varchar', 'text'],
]);

/**
 * Values that the database takes for equal get one text, and so may a few others. The result is `undefined` if that
 * cannot be promised, as for `'01'` in a column of integers.
 */
export function textOf({ kind, domain }: KeyType, value: unknown, cast?: string): string | undefined {
  if (cast !== undefined && CASTS.get(cast) !== domain) return undefined;
  if (value === null) return NULL;
  // Drivers and servers both round large integers in places, so they are rounded here too.
  if (kind === 'integer') return isInteger(value) ? String(Number(value)) : undefined;
  if (typeof value !== 'string' || value.length > LONGEST_TEXT) return undefined;
  // Half a surrogate pair reaches the server as another character.
  if (kind === 'text') return /[\0\p{Cs}]/u.test(value) ? undefined : value.trimEnd();
  if (kind === 'folded text') return /^[ -~]*$/.test(value) ? value.trimEnd().toLowerCase() : undefined;
  const digits = value.replace(/[{}-]/g, '').toLowerCase();
  return /^[\da-f]{32}$/.test(digits) ? digits : undefined;
}

/** The result is true if a column stores the value of this text as it is. */
export function fits({ kind, least = -Infinity, most = Infinity }: KeyType, text: string): boolean {
  const size = kind === 'integer' ? Number(text) : text.length;
  return size >= least && size <= most;
}

function isInteger(value: unknown): boolean {
  if (typeof value === 'string') return /^(?:0|-?[1-9]\d{0,19})$/.test(value);
  return typeof value === 'bigint' || Number.isInteger(value);
}
