import { ABSENT, changesIn, LIST, valueIn, type Fields, type Kind } from './kinds';
import { Snapshot } from './snapshot';

/** A pair is an object of the caller's and the one that a late method gets for it: a copy, or the object itself. */
export interface Pair {
  readonly original: never;
  readonly shown: never;
  readonly kind: Kind;
}

/**
 * `carryOver` repeats on the caller's object what the method has assigned to its copy, which held `before` and now
 * holds `after`. It gives false if the caller's own changes are in the way.
 */
export function carryOver({ original, kind }: Pair, before: Fields, after: Fields): boolean {
  const assigned = changesIn(before, after);
  const current = kind.fields(kind.read(original));
  const free = assigned.filter((name) => Object.is(valueIn(current, name), valueIn(before, name)));
  // To carry over part of a sort or a splice would repeat some elements and lose others.
  if (kind === LIST && free.length < assigned.length) return append(original, assigned, before, after);
  for (const name of free) kind.assign(original, name, valueIn(after, name));
  return free.length === assigned.length;
}

/** Two pushes are no conflict, though both have changed the length. */
function append(list: unknown[], assigned: unknown[], before: Fields, after: Fields): boolean {
  const indexes = assigned.filter((name) => name !== 'length');
  if (indexes.some((index) => valueIn(before, index) !== ABSENT)) return false;
  for (const index of indexes) LIST.assign(list, list.length, after.get(index));
  return true;
}

/** Where the method has put a copy into the caller's objects, at any depth, it meant the original. */
export function replaceCopies(pairs: readonly Pair[], originals: ReadonlyMap<unknown, unknown>): void {
  for (const { object, kind, contents } of new Snapshot(pairs.map(({ original }) => original)).parts) {
    if (originals.has(object) || !contents.some((value) => originals.has(value))) continue;
    const meant = kind.fields(contents.map((value) => originals.get(value) ?? value));
    for (const name of changesIn(kind.fields(contents), meant)) kind.assign(object, name, valueIn(meant, name));
  }
}
