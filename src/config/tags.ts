import { boundKey } from '../keys';
import { describe, mistake } from './options';

/** The number is bounded because every read of an entry checks each of its tags. */
const MOST_TAGS = 10_000;

/** `given` is one name or any collection of names. `null` stands for none. */
export function toTags(given: unknown, place: string, most = MOST_TAGS): string[] {
  const tags = new Set<string>();
  const add = (tag: unknown, depth: number) => {
    if (tag === null || tag === undefined) return;
    if (typeof tag === 'string' || typeof tag === 'number' || typeof tag === 'bigint') tags.add(boundKey(String(tag)));
    else if (depth < 3 && typeof tag === 'object' && Symbol.iterator in tag) {
      for (const each of tag as Iterable<unknown>) add(each, depth + 1);
    } else throw mistake(place, `needs strings or numbers as tags, not ${describe(tag)}.`);
    if (tags.size > most) throw mistake(place, `gives one entry more than ${most} tags. Use fewer, broader ones.`);
  };
  add(given, 0);
  return [...tags];
}
