import { types } from 'node:util';
import { isShortened } from './bound';

/** The arguments of a default key start after a colon, with nothing or with the text of a value. */
const ARGUMENTS = /:(?:$|["[{]|(?:-?(?:\d[\d.e+-]{0,400}n?|Infinity)|NaN|true|false|null|undefined)(?:,|$))/g;
/** An e-mail address, a path or a printed object cannot be the name of a class and a method. */
const NO_NAME = /^\{|@|\/\//;
const MOST_SEARCHED = 10_000;

/**
 * A lookalike is an explicit key that a caller's text makes pass for a default key or a shortened one. `inputs` are
 * what the key was worked out from. `verbatim` says that the method's author has added nothing to them.
 */
export function isLookalike(text: string, inputs: readonly unknown[], verbatim: boolean): boolean {
  if (isShortened(text)) return true;
  const end = endOfMethodName(text);
  return end >= 0 && (verbatim || suppliesName(inputs, text, end));
}

/** The result is the place of the colon in `Users.findById:1`, or -1 for text that is no default key. */
function endOfMethodName(text: string): number {
  const dot = text.indexOf('.');
  if (dot <= 0 || text.indexOf(':') < dot) return -1;
  ARGUMENTS.lastIndex = dot;
  const end = ARGUMENTS.exec(text)?.index ?? -1;
  return end < 0 || NO_NAME.test(text.slice(0, end)) ? -1 : end;
}

/** The inputs supply the name if some text within them holds it, or has put its dot or its colon into the key. */
function suppliesName(inputs: readonly unknown[], text: string, end: number): boolean {
  const pending = [...inputs];
  let seen: Set<unknown> | undefined;
  for (const value of pending) {
    if (typeof value === 'string' && /[.:]/.test(value) && overlapsName(value, text, end)) return true;
    if (typeof value !== 'object' || value === null || seen?.has(value)) continue;
    (seen ??= new Set()).add(value);
    for (const member of membersOf(value)) if (pending.push(member) > MOST_SEARCHED) return true;
  }
  return false;
}

function overlapsName(input: string, text: string, end: number): boolean {
  const at = text.indexOf(input.trim());
  return (at >= 0 && at <= end) || input.toLowerCase().includes(text.slice(0, end).toLowerCase());
}

/** This runs no getter and no trap, as a method with a `key` may have arguments that are not safe to read. */
function membersOf(value: object): Iterable<unknown> {
  if (types.isProxy(value) || ArrayBuffer.isView(value)) return [];
  if (Array.isArray(value) || types.isSet(value) || types.isMap(value)) return value as Iterable<unknown>;
  if (value instanceof URL) return [value.href, ...value.searchParams.values()];
  if (value instanceof URLSearchParams) return value.values();
  return Object.keys(value).map((name): unknown => Object.getOwnPropertyDescriptor(value, name)?.value);
}
