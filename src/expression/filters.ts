import { fail } from './error';
import { entriesOf } from './java/collections';
import type { Filter } from './tree';
import { toBoolean } from './values/convert';
import { describe, elementsOf, isCollection, isMapLike } from './values/kinds';

/** A filter projects or selects over a list, a set, or a map's entries. */
export function filter(kind: Filter, value: unknown, body: (element: unknown) => unknown): unknown {
  if (isCollection(value)) {
    const elements = elementsOf(value);
    if (kind === '!') return elements.map(body);
    const selected = select(kind, elements, body);
    return kind === '?' ? selected : (selected[0] ?? null);
  }
  if (!isMapLike(value)) fail(`cannot apply .${kind}[…] to ${describe(value)}. It needs a list, a set or a map.`);
  const entries = entriesOf(value);
  if (kind === '!') return entries.map(body);
  const selected = select(kind, entries, body);
  return kind === '?' || selected.length > 0 ? new Map(selected.map((entry) => [entry.key, entry.value])) : null;
}

function select<T>(kind: Filter, elements: T[], body: (element: T) => unknown): T[] {
  const test = (element: T) => toBoolean(body(element));
  if (kind === '?') return elements.filter(test);
  const index = kind === '^' ? elements.findIndex(test) : elements.findLastIndex(test);
  return index < 0 ? [] : elements.slice(index, index + 1);
}
