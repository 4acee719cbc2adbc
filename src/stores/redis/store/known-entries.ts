import { RecentMap } from '../../../cache/recent-map';
import type { Stored } from './format';

/**
 * This records what a key's entry was like when this process last met it. It says what to ask Redis for, and never
 * answers.
 */
export interface Known {
  readonly tags: readonly string[];
  /** Its tags have their stamps under these keys. */
  readonly tagKeys: readonly string[];
  /** The head is the entry's text up to the value, and `stored` is what that text says. */
  readonly head?: string;
  readonly stored?: Stored;
  /** Its TTL ends at this time at the earliest, by `Date.now()`. */
  freshUntil?: number | undefined;
}

/** The limit is in characters of keys and heads, and allows about 30,000 entries with two tags each. */
const MOST_TEXT = 6_000_000;
/** This limit keeps one `MGET` short. */
export const MOST_KNOWN_TAGS = 100;

/**
 * A manager remembers the entries that have tags or are kept past their TTL. Knowing one saves a hit on it a second
 * question.
 */
export class KnownEntries extends RecentMap<string, Known> {
  constructor() {
    super(MOST_TEXT / 2);
  }

  note(key: string, known: Known): void {
    this.set(
      key,
      known,
      known.tagKeys.reduce((sum, each) => sum + each.length, key.length + (known.head?.length ?? 0)),
    );
  }
}
