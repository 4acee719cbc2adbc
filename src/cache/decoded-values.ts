import { copierFor, isMadeOfFields, isTyped, type Serializer } from '../serialization';
import { RecentMap } from './recent-map';

interface Decoded {
  readonly serializer: Serializer;
  readonly text: string;
  readonly copy: () => unknown;
}

/** The limit is in characters. The heap that they take is about three times that. */
const MOST_TEXT = 5_000_000;
const LONGEST_TEXT = 50_000;
/** An entry costs this much apart from its text. */
const OVERHEAD = 80;
/**
 * To keep a value costs more than to decode it, so only one in so many is kept. That soon covers the most read entries.
 * Far fewer are kept once there is no room left, or a large cache would pay all the time and gain nothing.
 */
const KEEP_EVERY = { withRoom: 13, without: 251 };

/**
 * A manager keeps the values with classes or dates that it has lately decoded, as a copy costs a fraction of restoring
 * one. They replace only the serializer: a value is given only for the very text that a store has just answered with.
 */
export class DecodedValues {
  private readonly byEntry = new RecentMap<number, Decoded>(MOST_TEXT / 2);
  private passedOver = 0;

  /** The result equals what `decode` would give for the entry's text. */
  open(id: string, serializer: Serializer, text: string, decode: (text: string) => unknown): unknown {
    // Plain JSON is parsed about as quickly as a value is found and copied.
    if (!isTyped(text) || text.length > LONGEST_TEXT) return decode(text);
    const hash = hashOf(id);
    const decoded = this.byEntry.get(hash);
    if (decoded?.serializer === serializer && decoded.text === text) return decoded.copy();
    const value = decode(text);
    if (++this.passedOver < (this.byEntry.hasBeenFull ? KEEP_EVERY.without : KEEP_EVERY.withRoom)) return value;
    this.passedOver = 0;
    const copy = isMadeOfFields(serializer, text) ? copierFor(serializer, text, value) : undefined;
    if (!copy) return value;
    this.byEntry.set(hash, { serializer, text, copy }, text.length + OVERHEAD);
    return copy();
  }
}

/** A `Map` finds a small integer much sooner than a new string. Two ids may share one, as the texts are compared. */
function hashOf(id: string): number {
  let hash = 0;
  for (let at = 0; at < id.length; at++) hash = (Math.imul(hash, 131) + id.charCodeAt(at)) & 0x3fffffff;
  return hash;
}

const byOwner = new WeakMap<object, DecodedValues>();

/** The caches of one manager share the bound. */
export function decodedValuesOf(owner: object): DecodedValues {
  return byOwner.get(owner) ?? byOwner.set(owner, new DecodedValues()).get(owner)!;
}
