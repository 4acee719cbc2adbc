import { fail, failSyntax } from './error';
import { MAX_LENGTH, MAX_NESTING } from './limits';
import type { Operator } from './operators';
import { type Token, tokenize } from './tokens';
import { bareName, type Node, type Step } from './tree';

/** The levels run from the loosest to the tightest. As in Spring, comparisons and powers do not chain. */
const LEVELS: readonly { operators: readonly Operator[]; chains: boolean }[] = [
  { operators: ['==', '!=', '===', '!==', '<', '<=', '>', '>=', 'matches', 'between', 'instanceof'], chains: false },
  { operators: ['+', '-'], chains: true },
  { operators: ['*', '/', '%'], chains: true },
  { operators: ['^'], chains: false },
];

const SPELLINGS = new Map([
  ...Object.entries({ eq: '==', ne: '!=', lt: '<', le: '<=', gt: '>', ge: '>=', div: '/', mod: '%' }),
  ...Object.entries({ not: '!', '&&': 'and', '||': 'or' }),
]);

const CONSTANTS = new Map(Object.entries({ true: true, false: false, null: null, undefined: null }));

const NO_ASSIGNMENT = 'an expression cannot assign';
const NO_TEMPLATES = `There are no templates: join text with +, as in 'user:' + #id`;
const HINTS = new Map([
  ['=', `${NO_ASSIGNMENT}. To compare, write ==`],
  ['++', NO_ASSIGNMENT],
  ['--', NO_ASSIGNMENT],
  ['=>', 'an expression cannot hold a function. Use .![…] or .?[…], or give a function in place of the expression'],
  ['{', `unexpected "{". ${NO_TEMPLATES}`],
]);

export function parse(source: string): { tree: Node; variables: ReadonlySet<string>; texts: readonly string[] } {
  if (source.length > MAX_LENGTH) fail(`is longer than ${MAX_LENGTH} characters. Use a function.`);
  const tokens = tokenize(source);
  const parser = new Parser(tokens);
  const texts = tokens.flatMap(({ kind, value }) => (kind === 'literal' && typeof value === 'string' ? value : []));
  return { tree: parser.whole(), variables: parser.variables, texts };
}

class Parser {
  readonly variables = new Set<string>();
  private position = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  whole(): Node {
    const tree = this.expression();
    if (this.peek().kind !== 'end') this.unexpected('an operator or the end');
    return tree;
  }

  private expression(): Node {
    const value = this.logical('or', () => this.logical('and', () => this.operators(0)));
    const kind = this.accept('?:', '??');
    if (kind) return { kind, value, fallback: this.inner() };
    if (!this.accept('?')) return value;
    return { kind: 'ternary', test: value, then: this.innerUpTo(':'), otherwise: this.inner() };
  }

  private inner(read = () => this.expression()): Node {
    if (++this.depth > MAX_NESTING) fail(`is nested more than ${MAX_NESTING} levels deep. Use a function.`);
    const node = read();
    this.depth--;
    return node;
  }

  private innerUpTo(close: string): Node {
    const node = this.inner();
    this.expect(close);
    return node;
  }

  private logical(kind: 'and' | 'or', operand: () => Node): Node {
    const first = operand();
    const items = [first];
    while (this.accept(kind)) items.push(operand());
    return items.length > 1 ? { kind, items } : first;
  }

  private operators(index: number): Node {
    const level = LEVELS[index];
    if (!level) return this.unary();
    const first = this.operators(index + 1);
    const rest: [Operator, Node][] = [];
    do {
      const operator = this.accept(...level.operators);
      if (!operator) break;
      rest.push([operator, this.operators(index + 1)]);
    } while (level.chains);
    return rest.length > 0 ? { kind: 'operators', first, rest } : first;
  }

  private unary(): Node {
    const kind = this.accept('!', '-', '+');
    return kind ? { kind, operand: this.inner(() => this.unary()) } : this.path();
  }

  private path(): Node {
    const start = this.start();
    const steps: Step[] = start || this.peek().text === '[' ? [] : [this.member(false)];
    for (let step = this.step(); step; step = this.step()) steps.push(step);
    return start && steps.length === 0 ? start : { kind: 'path', start, steps };
  }

  /** The result is `undefined` when the path begins with a member's name or an index. */
  private start(): Node | undefined {
    if (this.accept('(')) return this.innerUpTo(')');
    if (this.accept('{')) return this.braces();
    if (this.accept('#')) return this.variable();
    if (this.accept('@')) return this.bean();
    const { kind, text, offset } = this.peek();
    if (kind === 'literal') return { kind, value: this.next().value };
    if (text === '[') return undefined;
    if (kind !== 'name') this.unexpected('a value');
    const word = text.toLowerCase();
    if (CONSTANTS.has(word) && this.accept(word)) return { kind: 'literal', value: CONSTANTS.get(word) };
    if (word === 'new' && this.peek(1).kind === 'name') failSyntax(offset, '"new" is not supported. Use a function');
    return text === 'T' && this.peek(1).text === '(' ? this.type() : undefined;
  }

  private variable(): Node {
    const name = this.name('a parameter name, as in #id');
    this.variables.add(name);
    return { kind: 'variable', name };
  }

  /** A name with dots or dashes is quoted: `@'app.keys'`. */
  private bean(): Node {
    const isQuoted = typeof this.peek().value === 'string';
    return { kind: 'bean', name: isQuoted ? (this.next().value as string) : this.name('a name, as in @keys') };
  }

  private type(): Node {
    this.position += 2;
    const parts = [];
    do parts.push(this.name('a type name'));
    while (this.accept('.'));
    this.expect(')');
    return { kind: 'type', name: parts.join('.') };
  }

  private braces(): Node {
    if (this.accept('}')) return { kind: 'list', items: [] };
    const entries: [Node, Node][] = [];
    if (!this.accept(':')) {
      const first = this.inner();
      if (this.peek().text !== ':') return { kind: 'list', items: this.itemsFrom(first, '}') };
      entries.push(this.entry(first));
      while (this.accept(',')) entries.push(this.entry(this.inner()));
    }
    this.expect('}');
    return { kind: 'map', entries };
  }

  private entry(key: Node): [Node, Node] {
    this.expect(':');
    const name = bareName(key);
    return [name === undefined ? key : { kind: 'literal', value: name }, this.inner()];
  }

  private itemsFrom(first: Node, close: string): Node[] {
    const items = [first];
    while (this.accept(',')) items.push(this.inner());
    this.expect(close);
    return items;
  }

  private step(): Step | undefined {
    const dot = this.accept('.', '?.');
    const safe = dot === '?.';
    if (this.accept('[')) return { kind: 'index', safe, index: this.index() };
    if (!dot) return undefined;
    const kind = this.peek(1).text === '[' && (['!', '?', '^', '$'] as const).find((it) => it === this.peek().text);
    if (!kind) return this.member(safe);
    this.position += 2;
    return { kind, safe, body: this.innerUpTo(']') };
  }

  private index(): Node {
    const index = this.inner();
    if (this.peek().text === ',') failSyntax(this.peek().offset, 'a list is written in braces, as in {#a, #b}');
    this.expect(']');
    return index;
  }

  private member(safe: boolean): Step {
    const name = this.name('a property or method name');
    if (!this.accept('(')) return { kind: 'property', safe, name };
    return { kind: 'call', safe, name, args: this.accept(')') ? [] : this.itemsFrom(this.inner(), ')') };
  }

  private name(wanted: string): string {
    return this.peek().kind === 'name' ? this.next().text : this.unexpected(wanted);
  }

  private accept<T extends string>(...choices: readonly T[]): T | undefined {
    const text = this.peek().text.toLowerCase();
    const spelled = SPELLINGS.get(text) ?? text;
    const choice = choices.find((it) => it === spelled);
    if (choice) this.position++;
    return choice;
  }

  private expect(symbol: string): void {
    if (!this.accept(symbol)) this.unexpected(`"${symbol}"`);
  }

  private unexpected(wanted: string): never {
    const { kind, text, offset } = this.peek();
    const problem = `expected ${wanted}, but found ${kind === 'end' ? 'the end' : `"${text}"`}`;
    failSyntax(offset, HINTS.get(text) ?? (text === ':' && this.depth === 0 ? `${problem}. ${NO_TEMPLATES}` : problem));
  }

  private peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)]!;
  }

  private next(): Token {
    return this.tokens[this.position++]!;
  }
}
