import { fail } from '../error';

const BREAK = String.raw`\n\r\x85\u2028\u2029`;
const END = String.raw`(?=(?:\r\n|[${BREAK}])?$)`;

/** Each of these escapes stands for a set, and its capital letter for the complement. */
const SETS = new Map(
  Object.entries({
    d: '0-9',
    w: 'a-zA-Z0-9_',
    s: String.raw` \t-\r`,
    h: String.raw` \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000`,
    v: String.raw`\n-\r\x85\u2028\u2029`,
  }),
);

const PROPERTIES = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    Alpha: 'a-zA-Z',
    Digit: '0-9',
    Alnum: 'a-zA-Z0-9',
    XDigit: '0-9a-fA-F',
    Punct: String.raw`\x21-\x2f\x3a-\x40\x5b-\x60\x7b-\x7e`,
    Graph: String.raw`\x21-\x7e`,
    Print: String.raw`\x20-\x7e`,
    Cntrl: String.raw`\x00-\x1f\x7f`,
    Blank: String.raw` \t`,
    Space: String.raw` \t-\r`,
    javaLowerCase: String.raw`\p{Lowercase}`,
    javaUpperCase: String.raw`\p{Uppercase}`,
    javaWhitespace: String.raw`\s`,
  }),
);

const ANCHORS = new Map(
  Object.entries({ A: '^', z: '$', Z: END, b: '\\b', B: '\\B', R: String.raw`(?:\r\n|[\v\f${BREAK}])` }),
);
const CONTROLS = new Map(Object.entries({ t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 }));

export function badPattern(): never {
  fail('has a regular expression that is not valid. To match a character such as ( or *, put \\ before it.');
}

/** This rewrites a Java regular expression as a JavaScript one of the same meaning. */
export function translate(pattern: string): { source: string; flags: string; groups: ReadonlyMap<string, string> } {
  const translator = new Translator(pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, unquote));
  const source = translator.alternatives();
  if (translator.rest !== '') badPattern();
  return { source, flags: translator.foldsUnicode ? 'vi' : 'v', groups: translator.groups };
}

function unquote(escape: string, quoted: string | undefined): string {
  return quoted?.replace(/./gsu, (character) => `\\x{${character.codePointAt(0)!.toString(16)}}`) ?? escape;
}

class Translator {
  readonly groups = new Map<string, string>();
  foldsUnicode = false;
  /** Node 20 has no inline flags, so each atom is rewritten for those in force. */
  private flags = '';
  private captures = 0;
  private atomics = 0;

  constructor(public rest: string) {}

  alternatives(): string {
    let source = '';
    while (!/^(\)|$)/.test(this.skipSpace())) source += this.take(/^\|/) ? '|' : this.quantify(this.atom());
    return source;
  }

  private quantify(atom: string): string {
    this.skipSpace();
    const [, count, mode = ''] = this.take(/^([*+?]|\{\d+(?:,\d*)?\})([?+])?/) ?? [];
    if (count === undefined) return atom;
    if (atom === '') badPattern();
    return mode === '+' ? this.atomic(`(?:${atom})${count}`) : `(?:${atom})${count}${mode}`;
  }

  /** A lookahead never backtracks, and the reference then consumes what it matched. */
  private atomic(source: string): string {
    const name = `a${this.atomics++}`;
    return `(?=(?<${name}>${source}))\\k<${name}>`;
  }

  private atom(): string {
    if (this.take(/^\(/)) return this.group();
    if (this.take(/^\./)) return this.flags.includes('s') ? '\\p{Any}' : `[^${BREAK}]`;
    if (this.take(/^\^/)) return this.flags.includes('m') ? `(?<![^${BREAK}])(?!$)` : '^';
    if (this.take(/^\$/)) return this.flags.includes('m') ? `(?![^${BREAK}])` : END;
    if (/^[*+?{]/.test(this.rest)) badPattern();
    const anchor = this.take(/^\\([AzZbBR])/)?.[1];
    if (anchor) return ANCHORS.get(anchor)!;
    const reference = this.take(/^\\(?:([1-9])|k<(\w+)>)/);
    if (reference) return `\\k<${this.groups.get(reference[1] ?? reference[2]!) ?? badPattern()}>`;
    return this.set() ?? this.range(this.character());
  }

  private group(): string {
    const outer = this.flags;
    const [, on, off = '', end] = this.take(/^\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/) ?? [];
    if (on !== undefined) this.flags = [...outer, ...on].filter((flag) => !off.includes(flag)).join('');
    if (this.flags.includes('U')) fail('uses the flag (?U), which is not supported. Use a class such as \\p{L}.');
    this.foldsUnicode ||= this.flags.includes('i') && this.flags.includes('u');
    if (end === ')') return '';
    const kind = end ? '?:' : (this.take(/^\?(>|<?[=!])/)?.[0] ?? this.capture());
    const body = this.alternatives();
    if (!this.take(/^\)/)) badPattern();
    this.flags = outer;
    return kind === '?>' ? this.atomic(body) : `(${kind}${body})`;
  }

  /** Every group gets a name, because those that `atomic` adds would shift the numbers. */
  private capture(): string {
    const number = String(++this.captures);
    const name = this.take(/^\?<([a-z][a-z\d]*)>/i)?.[1] ?? number;
    this.groups.set(number, `g${number}`).set(name, `g${number}`);
    return `?<g${number}>`;
  }

  private set(): string | undefined {
    if (this.take(/^\[/)) return this.brackets();
    const [, letter, name, initial] = this.take(/^\\([dwshv]|p(?=.))(?:(?<=p)(?:\{([\w=]+)\}|(\w)))?/i) ?? [];
    if (letter === undefined) return undefined;
    const members = SETS.get(letter.toLowerCase()) ?? property(name ?? initial ?? badPattern());
    return `[${letter === letter.toLowerCase() ? '' : '^'}${members}]`;
  }

  private brackets(): string {
    const negation = this.take(/^\^/) ? '^' : '';
    const operands: string[] = [];
    let members = '';
    do {
      this.skipSpace();
      if (this.take(/^&&/)) {
        operands.push(`[${members}]`);
        members = '';
      }
      members += this.set() ?? this.span();
    } while (!this.take(/^\]/));
    return `[${negation}${[...operands, `[${members}]`].join('&&')}]`;
  }

  private span(): string {
    const first = this.character();
    return this.range(first, this.take(/^-(?![[\]])/) ? this.character() : first);
  }

  /** Java's `(?i)` folds only ASCII letters. */
  private range(first: number, last = first): string {
    const span = (from: number, to: number) => `\\u{${from.toString(16)}}-\\u{${to.toString(16)}}`;
    const otherCase = (a: number, shift: number) => {
      const [from, to] = [Math.max(first, a), Math.min(last, a + 25)];
      return this.flags.includes('i') && from <= to ? span(from + shift, to + shift) : '';
    };
    return `[${span(first, last)}${otherCase(0x41, 32)}${otherCase(0x61, -32)}]`;
  }

  private character(): number {
    const hex = this.take(/^\\(?:x\{([\da-fA-F]+)\}|x([\da-fA-F]{2})|u([\da-fA-F]{4}))/);
    if (hex) return parseInt(hex.slice(1).join(''), 16);
    const octal = this.take(/^\\0([0-3]?[0-7]{1,2})/)?.[1];
    if (octal) return parseInt(octal, 8);
    const control = this.take(/^\\([tnfrae])/)?.[1];
    if (control) return CONTROLS.get(control)!;
    const literal = this.take(/^(?:\\([^a-zA-Z\d])|([^\\]))/u) ?? badPattern();
    return (literal[1] ?? literal[2]!).codePointAt(0)!;
  }

  private skipSpace(): string {
    if (this.flags.includes('x')) this.take(/^(\s|#.*)+/);
    return this.rest;
  }

  private take(token: RegExp): RegExpExecArray | null {
    const match = token.exec(this.rest);
    if (match) this.rest = this.rest.slice(match[0].length);
    return match;
  }
}

/** Java writes a category, a binary property and a script alike: `IsL`, `IsAlphabetic`, `IsLatin`. */
function property(name: string): string {
  const bare = name.replace(/^Is/, '');
  return PROPERTIES.get(name) ?? [`\\p{${bare}}`, `\\p{Script=${bare}}`].find(isValid) ?? badPattern();
}

function isValid(source: string): boolean {
  try {
    return new RegExp(source, 'v').source !== '';
  } catch {
    return false;
  }
}
