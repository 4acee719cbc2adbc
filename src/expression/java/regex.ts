import { LRUCache } from 'lru-cache';
import { fail } from '../error';
import { MAX_PATTERN_LENGTH } from '../limits';
import { badPattern, translate } from './regex-syntax';

interface Pattern {
  readonly whole: RegExp;
  readonly anywhere: RegExp;
  /** This maps the number and the name of each of Java's groups to its name in JavaScript. */
  readonly groups: ReadonlyMap<string, string>;
}

const patterns = new LRUCache<string, Pattern>({ max: 256, memoMethod: compile });

function compile(pattern: string): Pattern {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    fail(`has a regular expression longer than ${MAX_PATTERN_LENGTH} characters. Use a function.`);
  }
  const { source, flags, groups } = translate(pattern);
  try {
    return { whole: new RegExp(`^(?:${source})$`, flags), anywhere: new RegExp(source, `${flags}g`), groups };
  } catch {
    badPattern();
  }
}

export function matches(text: string, pattern: string): boolean {
  return patterns.memo(pattern).whole.test(text);
}

export function replace(text: string, pattern: string, replacement: string, which: 'all' | 'first'): string {
  const { anywhere, groups } = patterns.memo(pattern);
  let [result, end] = ['', 0];
  for (const match of text.matchAll(anywhere)) {
    result += text.slice(end, match.index) + expand(replacement, match, groups);
    end = match.index + match[0].length;
    if (which === 'first') break;
  }
  return result + text.slice(end);
}

function expand(replacement: string, match: RegExpMatchArray, groups: Pattern['groups']): string {
  return replacement.replace(/\\(.)|\$\{(\w+)\}|\$(\d+)|[\\$]/gs, (...parts: (string | undefined)[]) => {
    const [, escaped, name, digits = ''] = parts;
    if (escaped !== undefined) return escaped;
    // Java takes as many digits as still name a group.
    const number = groups.has(digits.slice(0, 2)) ? digits.slice(0, 2) : digits.slice(0, 1);
    const rest = digits.slice(number.length);
    if (number === '0') return match[0] + rest;
    const group = groups.get(name ?? number);
    if (!group) fail('has a replacement that names no group of its regular expression. Write \\$ for a dollar sign.');
    return (match.groups?.[group] ?? '') + rest;
  });
}

/** As in Java, a positive limit caps the number of parts, and zero drops the empty ones at the end. */
export function split(text: string, pattern: string, limit: number): string[] {
  const parts: string[] = [];
  let end = 0;
  for (const match of text.matchAll(patterns.memo(pattern).anywhere)) {
    if (parts.length === limit - 1) break;
    if (match.index === 0 && match[0] === '') continue;
    parts.push(text.slice(end, match.index));
    end = match.index + match[0].length;
  }
  if (parts.length === 0) return [text];
  parts.push(text.slice(end));
  while (limit === 0 && parts.at(-1) === '') parts.pop();
  return parts;
}
