import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { argumentText } from './canonical';
import { saysMoreThanItsText } from './libraries';
import { isLookalike } from './lookalikes';
import { elementsOf, isList, ownText } from './print';
import { withoutSignals } from './signals';
import { isPlainlyNoSort, sortsIn } from './sorts';
import { KeyError, Trail } from './trail';

// A variant tells apart calls whose keys have one text. It is stored with the entry, so what these functions give for
// a value must not change. It is '' for every ordinary call.

/** The hash has 96 bits, because a caller may choose the text. */
const HASH_LENGTH = 16;

/** A default key's variant is the order of each sort in the arguments. This throws only if `argumentsText` does. */
export function variantOfArguments(args: readonly unknown[]): string {
  let text = '';
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    if (typeof arg !== 'object' || arg === null || isPlainlyNoSort(arg)) continue;
    const trail = new Trail(index);
    const sorts = trail.walk(() => sortsIn(arg, trail));
    if (sorts) text += `${index}(${sorts})`;
  }
  return text && hash(text);
}

/**
 * This gives the variant of an explicit key. `text` is what `printKey` gave for it.
 *
 * @param args These are the arguments of the call. Without them, as on a cache's own methods, a key that spells a
 *   default key or a shortened one is meant to.
 * @param verbatim The key comes from an argument with no text of the author's around it.
 */
export function variantOfKey(value: unknown, text: string, args?: readonly unknown[], verbatim = false): string {
  if (typeof value === 'number') return '';
  const lookalike = args && isLookalike(text, args, verbatim) ? `text ${text}` : '';
  const lost = typeof value === 'object' && value !== null ? lostInPrint(value, args) : '';
  return lookalike || lost ? hash(lookalike + lost) : '';
}

/** The result differs for values that a default key or its variant tells apart. One with no key gives `undefined`. */
export function variantOfValue(value: unknown): string | undefined {
  try {
    return hash(argumentText(withoutSignals([value])[0], 0) + variantOfArguments([value]));
  } catch (error) {
    if (error instanceof KeyError) return undefined;
    throw error;
  }
}

/** The joined variant differs whenever either of the two does. */
export function joinVariants(first: string, second: string): string {
  return first && second ? hash(`${first.length} ${first}${second}`) : first || second;
}

function hash(text: string): string {
  return createHash('sha256').update(text, 'utf16le').digest('base64url').slice(0, HASH_LENGTH);
}

function lostInPrint(key: object, args: readonly unknown[] | undefined): string {
  // A generator's `[methodName, args]` means the flat list, and is fed by puts that write it so.
  const flat = Array.isArray(key) && key.at(-1) === args && args ? [...(key as unknown[]).slice(0, -1), ...args] : key;
  if (Array.isArray(flat) && flat.every(printsAsItself) && !isBlank(flat)) return '';
  const trail = new Trail('the key');
  return trail.walk(() => lostIn(flat, trail, false));
}

/** Numbers and their texts are one key on purpose, as are null and undefined. */
function printsAsItself(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && value !== 'null');
}

/** A list of one empty string prints as an empty list does. */
function isBlank(list: readonly unknown[]): boolean {
  return list.length === 1 && list[0] === '';
}

function lostIn(value: unknown, trail: Trail, nested: boolean): string {
  if (typeof value !== 'object' || value === null) return value === 'null' ? 'text' : '';
  const isMap = types.isMap(value);
  if (saysMoreThanItsText(value)) return variantOfValue(value) ?? '';
  // An instance prints as its own text, whatever its fields hold.
  if (!isMap && !isList(value)) return ownText(value) !== undefined ? '' : sortsIn(value, trail);
  const items = isMap ? [...value].flat() : [...elementsOf(value)];
  const lost = trail.inside(value, () => items.map((item) => lostIn(item, trail, true)));
  return (nested && !isMap) || isBlank(items) || lost.some(Boolean) ? `[${lost.length}:${lost.join()}]` : '';
}
