export type Dialect = 'postgres' | 'mysql';

/** The reason follows "a statement that", and holds nothing of the statement's own text. */
export class NotUnderstood extends Error {
  constructor(readonly reason = 'has a form that hotspring does not know') {
    super(reason);
  }
}

/** Every token has the same fields, which keeps the parser quick. */
export interface Token {
  /** A label is a name after `AS` or `::`, which stands for no column. A group is what brackets enclose. */
  kind: 'name' | 'label' | 'literal' | 'parameter' | 'mark' | 'group';
  /** This is a bare word in lower case, a mark, or a group's opening bracket. It is `''` for anything else. */
  text: string;
  /** A name has these parts between its dots. PostgreSQL's are in lower case unless they were quoted. */
  parts: readonly string[];
  /** A group has its tokens here, and the name of a call has those of its arguments. */
  children: readonly Token[];
  /** This is a parameter's index, or a literal's value if that is certain. It is `true` for a name that may be a text. */
  value: string | number | boolean | undefined;
}

const NONE: readonly never[] = [];
const DEEPEST = 100;
/** PostgreSQL cuts a longer name. */
const LONGEST_NAME = 63;
const WORD = /[\w$\u0080-\uffff]+/y;
const NUMBER = /^(?:\d+(?:e\d*)?|0x[\da-f]+|0b[01]+)$/i;
const DOLLAR_QUOTE = /\$(?:[a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy;
const LINE_END = { postgres: /[\n\r]|$/g, mysql: /\n|$/g };
const COMMENT_MARK = /\/\*|\*\//g;
const KEYWORDS_AFTER_AS = new Set(['select', 'with', 'values', 'table', 'materialized', 'not']);

export function tokenize(sql: string, dialect: Dialect): readonly Token[] {
  return new Tokenizer(sql, dialect).readUntil('', 0);
}

class Tokenizer {
  private at = 0;
  private parameters = 0;
  private readonly isMySql: boolean;

  constructor(
    private readonly sql: string,
    private readonly dialect: Dialect,
  ) {
    this.isMySql = dialect === 'mysql';
  }

  readUntil(closing: string, depth: number): Token[] {
    if (depth > DEEPEST) throw new NotUnderstood('is nested too deeply');
    const { sql } = this;
    const tokens: Token[] = [];
    while (this.at < sql.length) {
      const code = sql.charCodeAt(this.at);
      if (code <= 32) {
        this.at++;
        continue;
      }
      const char = sql[this.at]!;
      if (char === closing) return (this.at++, tokens);
      if (char === '(' || char === '[') {
        this.at++;
        const children = this.readUntil(char === '(' ? ')' : ']', depth + 1);
        if (char === '(' && tokens.at(-1)?.kind === 'name') tokens.at(-1)!.children = children;
        tokens.push(token('group', char, NONE, children));
      } else if (char === '"' || char === '`') this.readQuotedName(char, tokens);
      else if (char === "'") tokens.push(this.readText(this.isMySql));
      else if (char === '$' && !this.isMySql) tokens.push(this.readDollar());
      else if (isInWord(code)) this.readWord(tokens);
      else if (!this.skipComment(char)) this.readMark(char, tokens);
    }
    if (closing) throw new NotUnderstood();
    return tokens;
  }

  private readWord(tokens: Token[]): void {
    const word = this.match(WORD)!;
    if (word.charCodeAt(0) <= 57 && word[0] !== '$') {
      if (!NUMBER.test(word)) throw new NotUnderstood();
      return void tokens.push(literal(/^(?:0|[1-9]\d*)$/.test(word) ? Number(word) : undefined));
    }
    const lower = word.toLowerCase();
    const next = this.sql[this.at];
    if (!this.isMySql && lower === 'e' && next === "'") return void tokens.push(this.readText(true));
    if (!this.isMySql && lower === 'u' && next === '&') throw new NotUnderstood();
    this.addName(tokens, this.isMySql ? word : lower, lower);
  }

  private readQuotedName(quote: string, tokens: Token[]): void {
    // MySQL takes double quotes for a name or for a text, by the session's mode.
    const mayBeText = this.isMySql && quote === '"';
    const name = this.addName(tokens, this.readQuoted(quote, mayBeText), '');
    if (mayBeText) name.value = true;
  }

  private addName(tokens: Token[], whole: string, word: string): Token {
    const part = this.isMySql || whole.length <= LONGEST_NAME ? whole : whole.slice(0, LONGEST_NAME);
    const before = tokens[tokens.length - 1];
    const owner = before?.text === '.' ? tokens[tokens.length - 2] : undefined;
    if (owner && owner.parts.length > 0) {
      if (owner.parts.length > 3) throw new NotUnderstood();
      tokens.pop();
      owner.parts = [...owner.parts, part];
      owner.text = '';
      return owner;
    }
    const isLabel =
      before?.text === '::' || owner?.kind === 'group' || (before?.text === 'as' && !KEYWORDS_AFTER_AS.has(word));
    const name = token(isLabel ? 'label' : 'name', isLabel ? '' : word, [part], NONE);
    tokens.push(name);
    return name;
  }

  private readMark(char: string, tokens: Token[]): void {
    if (')]{}\\'.includes(char)) throw new NotUnderstood();
    const pair = char + this.sql[++this.at];
    if (pair === '::' || pair === '||' || pair === ':=' || pair === '@@') {
      this.at++;
      tokens.push(token('mark', pair, NONE, NONE));
    } else if (char === '?' && this.isMySql) tokens.push(parameter(this.parameters++));
    else if (char === '*' && tokens.at(-1)?.text === '.') this.addName(tokens, '*', '');
    else tokens.push(token('mark', char, NONE, NONE));
  }

  private readText(hasEscapes: boolean): Token {
    const text = this.readQuoted("'", hasEscapes);
    return literal(text.includes('\\') ? undefined : text);
  }

  private readQuoted(quote: string, hasEscapes: boolean): string {
    const { sql } = this;
    const start = this.at + 1;
    let isDoubled = false;
    for (let end = sql.indexOf(quote, start); end >= 0; end = sql.indexOf(quote, end + 1)) {
      let backslashes = 0;
      while (hasEscapes && sql[end - 1 - backslashes] === '\\') backslashes++;
      if (backslashes % 2 === 1) continue;
      if (sql[end + 1] === quote) {
        isDoubled = true;
        end++;
        continue;
      }
      this.at = end + 1;
      return isDoubled ? sql.slice(start, end).replaceAll(quote + quote, quote) : sql.slice(start, end);
    }
    throw new NotUnderstood();
  }

  private readDollar(): Token {
    const quote = this.match(DOLLAR_QUOTE);
    if (quote === undefined) return parameter(Number(this.match(WORD)!.slice(1)) - 1);
    const end = this.sql.indexOf(quote, this.at);
    if (end < 0) throw new NotUnderstood();
    const text = this.sql.slice(this.at, end);
    this.at = end + quote.length;
    return literal(text);
  }

  private skipComment(char: string): boolean {
    const { sql, at, isMySql } = this;
    const isDashes = char === '-' && sql[at + 1] === '-' && !(isMySql && sql.charCodeAt(at + 2) > 32);
    if (isDashes || (isMySql && char === '#')) return this.match(LINE_END[this.dialect]) !== undefined;
    if (char !== '/' || sql[at + 1] !== '*') return false;
    if (isMySql && /^M?!/.test(sql.slice(at + 2, at + 4))) throw new NotUnderstood('has an executable comment');
    this.at += 2;
    for (let depth = 1; depth > 0;) {
      const mark = this.match(isMySql ? /\*\//g : COMMENT_MARK);
      if (mark === undefined) throw new NotUnderstood();
      depth += mark === '/*' ? 1 : -1;
    }
    return true;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.sql);
    if (found) this.at = pattern.lastIndex;
    return found?.[0];
  }
}

export function isInWord(code: number): boolean {
  const lower = code | 32;
  return (lower >= 97 && lower <= 122) || (code >= 48 && code <= 57) || code === 95 || code === 36 || code > 127;
}

function token(kind: Token['kind'], text: string, parts: readonly string[], children: readonly Token[]): Token {
  return { kind, text, parts, children, value: undefined };
}

function literal(value: string | number | undefined): Token {
  return { kind: 'literal', text: '', parts: NONE, children: NONE, value };
}

function parameter(index: number): Token {
  return { kind: 'parameter', text: '', parts: NONE, children: NONE, value: index };
}

/** The result has the runs of tokens between the separators. */
export function split(tokens: readonly Token[], separator: string): Token[][] {
  const runs: Token[][] = [[]];
  for (const each of tokens) {
    if (each.text === separator) runs.push([]);
    else runs[runs.length - 1]!.push(each);
  }
  return runs;
}

/** The catalog has all names in lower case, so names that differ only in case count as one. */
export function lastPart(name: Token): string {
  return name.parts[name.parts.length - 1]!.toLowerCase();
}

export function hasWord(tokens: readonly Token[], ...words: string[]): boolean {
  return tokens.some(({ text }) => words.includes(text));
}
