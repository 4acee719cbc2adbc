/** A list up to this long is searched in less time than a `Set` takes to make. */
const SHORT = 12;

export function isSameList(one: readonly unknown[], other: readonly unknown[]): boolean {
  return one === other || (one.length === other.length && one.every((each, at) => Object.is(each, other[at])));
}

export const NONE: readonly never[] = [];

/** `collect` joins the lists that the elements give. The built-in `flatMap` takes several times as long. */
export function collect<T, U>(list: readonly T[], listOf: (element: T) => readonly U[] | undefined): U[] {
  const all: U[] = [];
  for (const element of list) for (const each of listOf(element) ?? NONE) all.push(each);
  return all;
}

/** The result has each element once, at its first place. */
export function distinct<T>(list: readonly T[]): T[] {
  if (list.length > SHORT) return [...new Set(list)];
  const kept: T[] = [];
  for (const element of list) if (!kept.includes(element)) kept.push(element);
  return kept;
}

/** Of the elements that have one text, the last is kept, at the place of the first. */
export function distinctBy<T>(list: readonly T[], textOf: (element: T) => string): readonly T[] {
  if (list.length < 2) return list;
  const byText = new Map<string, T>();
  for (const element of list) byText.set(textOf(element), element);
  return [...byText.values()];
}

export function union<T>(...lists: (readonly T[] | undefined)[]): T[] {
  return distinct(collect(lists, (list) => list));
}

/** `append` adds an element to the list that a map has under this key, and begins that list if there is none. */
export function append<K, T>(lists: Map<K, T[]>, key: K, element: T): void {
  if (!lists.get(key)?.push(element)) lists.set(key, [element]);
}
