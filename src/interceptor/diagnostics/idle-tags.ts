import { taggedByHand } from '../../cache/core';
import { isShortened } from '../../keys';
import { union } from '../../lists';
import { warnOnce } from '../../observe/warnings';
import type { Invocation } from '../evaluate/invocation';
import type { Operation } from '../method/operation';
import { taggingMethods } from '../method/registry';
import { ifElsewhere } from './idle-writes';
import { describeOutline, hasOutline, outlinesOf } from './key-shapes';

const MOST_CHECKED = 20;
const MOST_LISTED = 10;

/** This warns of an evicted tag whose fixed text no method of this process gives to an entry. */
export function warnOfIdleTags(write: Operation, { method }: Invocation, manager: object, tags: readonly string[]) {
  const options = taggingMethods(method.eraOfDefinition).flatMap((tagging) => tagging.tagsGiven());
  const given = options.flatMap((option) => outlinesOf(option, true));
  if (given.length === 0 || taggedByHand.has(manager)) return;
  // A tag that comes from an argument alone may well be one that nobody has.
  const written = outlinesOf(write.declaration.tags!, true).filter((outline) => outline.some(Boolean));
  for (const tag of tags.slice(0, MOST_CHECKED)) {
    const own = written.find((outline) => hasOutline(tag, outline));
    if (!own || isShortened(tag) || given.some((outline) => hasOutline(tag, outline))) continue;
    const known = union(given.map(describeOutline)).slice(0, MOST_LISTED).join(', ');
    const problem = `evicts the tag ${describeOutline(own)}, but no method in this process gives an entry that tag. The tags in use are ${known}`;
    const fix = 'Evict one of those tags, or add this tag to the @Cacheable method';
    warnOnce(method, 'idle-write', `${write.place} ${problem}. ${fix}. ${ifElsewhere('idle-write')}`, 'tags');
  }
}
