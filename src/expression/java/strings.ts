import { generatedLength } from '../limits';
import { asIndex, asInteger, asString, asVarargs } from '../values/convert';
import { format } from './format';
import { methods } from './methods';
import { matches, replace, split } from './regex';

export const STRING_METHODS = methods<string>({
  length: (text) => text.length,
  isEmpty: (text) => text === '',
  isBlank: (text) => text.trim() === '',
  charAt: (text, index) => text[asIndex(index, 0, text.length - 1)],
  codePointAt: (text, index) => text.codePointAt(asIndex(index, 0, text.length - 1)),
  toCharArray: (text) => text.split(''),
  getBytes: [0, 1, (text) => Array.from(new Int8Array(Buffer.from(text)))],
  lines: (text) => text.split(/\r\n?|\n/).filter((line, index, all) => line !== '' || index < all.length - 1),
  intern: (text) => text,

  contains: (text, part) => text.includes(asString(part)),
  startsWith: [
    1,
    2,
    (text, part, from = 0) => asInteger(from) >= 0 && text.startsWith(asString(part), asInteger(from)),
  ],
  endsWith: [1, 2, (text, part, end = text.length) => text.endsWith(asString(part), asInteger(end))],
  indexOf: [1, 2, (text, part, from = 0) => text.indexOf(asSought(part), asInteger(from))],
  lastIndexOf: [1, 2, (text, part, from = text.length) => text.lastIndexOf(asSought(part), asInteger(from))],
  contentEquals: (text, other) => text === asString(other),
  equalsIgnoreCase: (text, other) => other !== null && fold(text) === fold(asString(other)),
  compareTo: (text, other) => difference(text, asString(other)),
  compareToIgnoreCase: (text, other) => difference(fold(text), fold(asString(other))),

  // The argument is a Locale, which is ignored so that a key does not depend on it.
  toLowerCase: [0, 1, (text) => text.toLowerCase()],
  toUpperCase: [0, 1, (text) => text.toUpperCase()],
  strip: (text) => text.trim(),
  stripLeading: (text) => text.trimStart(),
  stripTrailing: (text) => text.trimEnd(),
  substring: [1, 2, substring],
  subSequence: [2, 2, substring],
  concat: [1, Infinity, (text, ...others) => text + others.map(asString).join('')],
  repeat,
  padStart: [1, 2, (text, width, pad = ' ') => text.padStart(generatedLength(asInteger(width)), asString(pad))],
  padEnd: [1, 2, (text, width, pad = ' ') => text.padEnd(generatedLength(asInteger(width)), asString(pad))],
  formatted: [0, Infinity, (text, ...args) => format(text, asVarargs(args))],

  replace: (text, from, to) => text.replaceAll(asString(from), asString(to).replaceAll('$', '$$$$')),
  replaceAll: (text, pattern, to) => replace(text, asString(pattern), asString(to), 'all'),
  replaceFirst: (text, pattern, to) => replace(text, asString(pattern), asString(to), 'first'),
  matches: (text, pattern) => matches(text, asString(pattern)),
  split: [1, 2, (text, pattern, limit = 0) => split(text, asString(pattern), asInteger(limit))],
});

export function repeat(text: string, times: unknown): string {
  const count = asIndex(times, 0, Number.MAX_SAFE_INTEGER);
  generatedLength(text.length * count);
  return text.repeat(count);
}

function substring(text: string, from: unknown, to: unknown = text.length): string {
  const start = asIndex(from, 0, text.length);
  return text.slice(start, asIndex(to, start, text.length));
}

/** Java's `indexOf` takes a number for a code point. */
function asSought(part: unknown): string {
  return typeof part === 'number' ? String.fromCodePoint(asIndex(part, 0, 0x10ffff)) : asString(part);
}

function fold(text: string): string {
  return text.replace(/./gsu, (letter) => {
    const upper = letter.toUpperCase();
    return (upper.length === letter.length ? upper : letter).toLowerCase();
  });
}

function difference(a: string, b: string): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    if (a[index] !== b[index]) return a.charCodeAt(index) - b.charCodeAt(index);
  }
  return a.length - b.length;
}
