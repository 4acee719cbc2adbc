import { clausesOf, type Clauses } from './clauses';
import { columnOf, conditionOf, operandOf } from './conditions';
import { readSources } from './sources';
import { hasWord, lastPart, NotUnderstood, split, type Dialect, type Token } from './tokens';
import { Block, type Clause, type Item, type Place, type Statement } from './tree';

const CLAUSES = [
  'into',
  'from',
  'where',
  'group',
  'having',
  'window',
  'order',
  ['limit', 'offset', 'fetch', 'for', 'lock'],
];
const SET_OPERATORS = ['union', 'intersect', 'except', 'minus'];
const MODIFIERS =
  /^(?:all|distinct|distinctrow|high_priority|straight_join|sql_(?:\w+_result|(?:no_)?cache|calc_found_rows))$/;
const WORDS_OF_LIMITS = ['all', 'null', 'first', 'next', 'row', 'rows', 'only', 'with', 'ties'];
const OPENERS = ['select', 'with', 'values', 'table'];
/** The rules take more than linear time in the number of a statement's queries. */
const MOST_QUERIES = 1000;
const NO_TOKENS: readonly Token[] = [];

/** A parser reads the commands of one statement into its tree. The subclass adds the writes. */
export abstract class QueryParser {
  private queries = 0;

  constructor(
    readonly statement: Statement,
    readonly dialect: Dialect,
  ) {}

  /** The result is `undefined` if the tokens are no write. */
  protected abstract readWrite(tokens: readonly Token[], block: Block): Block | undefined;

  /** This reads a query or a write, and gives its block if one block makes its whole result. */
  read(tokens: readonly Token[], place: Place | undefined, known = place?.block.commonTables ?? []): Block | undefined {
    if (++this.queries > MOST_QUERIES) throw new NotUnderstood('has too many queries');
    if (tokens[0]?.text === 'with') return this.readWith(tokens, place, known);
    const written = this.readWrite(tokens, new Block(place, known));
    if (written) return written;
    if (tokens[0]?.text === 'select' && !hasWord(tokens, ...SET_OPERATORS))
      return this.readSelect(tokens, place, known);
    const inner = this.placeBeside(place, known);
    const branches: Token[][] = [[]];
    tokens.forEach((token, at) => {
      const isQuantifier =
        SET_OPERATORS.includes(tokens[at - 1]?.text ?? '') && ['all', 'distinct'].includes(token.text);
      if (SET_OPERATORS.includes(token.text)) branches.push([]);
      else if (!isQuantifier) branches.at(-1)!.push(token);
    });
    for (const branch of branches) this.readBranch(branch, inner);
    return undefined;
  }

  isQuery(tokens: readonly Token[]): boolean {
    const [first, second] = tokens;
    if (first?.text !== '(') return OPENERS.includes(first?.text ?? '');
    const goesOn = !second || [...SET_OPERATORS, 'order', 'limit', 'offset', 'fetch', 'for'].includes(second.text);
    return goesOn && this.isQuery(first.children);
  }

  /** This notes the names, calls and subqueries of an expression. */
  readExpression(tokens: readonly Token[], place: Place): void {
    const { statement } = this;
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at]!;
      if (token.kind === 'group') this.readGroup(token.children, place);
      else if (token.text === '@') statement.problem ??= this.dialect === 'mysql' ? 'uses a user variable' : undefined;
      else if (token.kind !== 'name') continue;
      else if (token.text === 'select' || token.text === 'table' || token.text === 'join') throw new NotUnderstood();
      else if (token.text === 'over') place.block.mixesRows = true;
      else if (tokens[at + 1]?.text !== '(') statement.references.push({ name: token, place });
      else statement.calls.push({ name: token, place });
    }
  }

  readGroup(tokens: readonly Token[], place: Place): void {
    if (this.isQuery(tokens)) this.read(tokens, place);
    else this.readExpression(tokens, place);
  }

  /** All that stands in a subquery has the clause of that subquery. */
  placeIn(block: Block, clause: Clause, item?: Item): Place {
    return block.place ? { block, clause: block.place.clause, item: block.place.item } : { block, clause, item };
  }

  protected readItems(tokens: readonly Token[], block: Block): void {
    block.items = split(tokens, ',').map((run) => {
      const hasAs = run.length > 2 && run.at(-2)!.text === 'as';
      const expression = hasAs ? run.slice(0, -2) : run;
      const column = expression.length === 1 && expression[0]!.text === '*' ? expression[0] : columnOf(expression);
      // Without AS, a last name may be a label too.
      const last = run.at(-1);
      const label = last && last.parts.length > 0 ? lastPart(last) : undefined;
      const item: Item = { column, label, reusedIn: undefined };
      if (column) this.statement.references.push({ name: column, place: this.placeIn(block, 'column', item) });
      else this.readExpression(expression, this.placeIn(block, 'expression', item));
      return item;
    });
  }

  protected readWhere(tokens: readonly Token[] | undefined, block: Block): void {
    if (!tokens) return;
    this.readExpression(tokens, this.placeIn(block, 'filter'));
    block.where = conditionOf(tokens, this.dialect);
  }

  /** What stands at this place is no part of the outermost block, and sees none of its sources. */
  protected placeBeside(place: Place | undefined, known: readonly string[]): Place {
    return this.placeIn(new Block(place, known), 'filter');
  }

  private readWith(tokens: readonly Token[], place: Place | undefined, outer: readonly string[]): Block | undefined {
    const isRecursive = tokens[1]?.text === 'recursive';
    let known = outer;
    for (let at = isRecursive ? 2 : 1; ; at++) {
      const name = tokens[at++];
      if (tokens[at]?.text === '(') at++;
      if (name?.parts.length !== 1 || tokens[at++]?.text !== 'as') throw new NotUnderstood();
      while (['not', 'materialized'].includes(tokens[at]?.text ?? '')) at++;
      const withIt = [...known, name.parts[0]!];
      this.read(tokens[at++]?.children ?? NO_TOKENS, this.placeBeside(place, isRecursive ? withIt : known));
      known = withIt;
      if (tokens[at]?.text !== ',') return this.read(tokens.slice(at), place, known);
    }
  }

  private readBranch(tokens: readonly Token[], place: Place): void {
    const [first] = tokens;
    if (first?.text === 'select') return void this.readSelect(tokens, place, place.block.commonTables);
    if (first?.text === 'values') return this.readExpression(tokens.slice(1), place);
    if (first?.text !== '(') throw new NotUnderstood();
    this.read(first.children, place);
    if (hasWord(tokens, 'for', 'lock', 'into')) throw new NotUnderstood();
    this.readExpression(tokens.slice(1), place);
  }

  private readSelect(tokens: readonly Token[], place: Place | undefined, known: readonly string[]): Block | undefined {
    const block = new Block(place, known);
    this.statement.blocks.push(block);
    const clauses = clausesOf(tokens.slice(1), CLAUSES);
    const from = clauses.get('from');
    if (from) readSources(this, from, block);
    this.readItems(this.withoutModifiers(clauses.get('')!, block), block);
    this.readWhere(clauses.get('where'), block);
    for (const word of ['group', 'having', 'window', 'order']) {
      const clause = clauses.get(word);
      if (clause) this.readBesideItems(clause, block, word);
    }
    const groups = clauses.get('group')?.slice(1) ?? (clauses.has('having') ? NO_TOKENS : undefined);
    block.groupBy = groups && split(groups, ',').flatMap((run) => columnOf(run) ?? []);
    this.readEnding(clauses, block);
    // These add rows in which a column does not show the row that it came from.
    return groups && hasWord(groups, 'rollup', 'cube', 'grouping') ? undefined : block;
  }

  private withoutModifiers(tokens: readonly Token[], block: Block): readonly Token[] {
    let at = 0;
    while (MODIFIERS.test(tokens[at]?.text ?? '')) at++;
    if (hasWord(tokens.slice(0, at), 'distinct', 'distinctrow')) block.isDistinct = block.mixesRows = true;
    if (tokens[at]?.text !== 'on') return tokens.slice(at);
    this.readExpression(tokens.slice(at + 1, at + 2), this.placeIn(block, 'filter'));
    return tokens.slice(at + 2);
  }

  /** These clauses may name an item by its label or its number. */
  private readBesideItems(tokens: readonly Token[], block: Block, word: string): void {
    const clause = word === 'order' ? 'order' : 'filter';
    const { references } = this.statement;
    const start = references.length;
    this.readExpression(tokens, this.placeIn(block, clause));
    const labels = new Set(references.slice(start).map(({ name }) => name.parts.length === 1 && lastPart(name)));
    // PostgreSQL labels an expression after a function or a column in it.
    const mayBeNamed = ({ column, label }: Item) => labels.has(label ?? '') || (!column && label === undefined);
    const hasNumber = word !== 'having' && hasValue(tokens);
    for (const item of block.items) if (hasNumber || mayBeNamed(item)) item.reusedIn ??= clause;
  }

  private readEnding(clauses: Clauses, block: Block): void {
    const { statement } = this;
    const [limit, offset, lock] = [clauses.get('limit'), clauses.get('offset'), clauses.get('for')];
    for (const tokens of [limit, offset, clauses.get('fetch')]) {
      if (!tokens) continue;
      if (tokens.some(({ kind, text }) => kind === 'name' && !WORDS_OF_LIMITS.includes(text)))
        throw new NotUnderstood();
      this.readExpression(tokens, this.placeIn(block, 'filter'));
      block.isLimited = true;
    }
    const skipped = offset ?? (limit && hasWord(limit, ',') ? split(limit, ',')[0] : undefined);
    if (skipped) block.offset = operandOf(skipped) ?? 'unknown';
    if (lock && !hasWord(lock.slice(0, 1), 'update', 'share', 'no', 'key')) throw new NotUnderstood();
    if (lock ?? clauses.has('lock')) statement.problem ??= 'locks rows';
    if (!clauses.has('into')) return;
    statement.problem ??= 'uses SELECT INTO';
    statement.changesSchema ||= this.dialect === 'postgres';
  }
}

const hasValue = (tokens: readonly Token[]): boolean =>
  tokens.some(
    ({ kind, children }) => kind === 'literal' || kind === 'parameter' || (children.length === 1 && hasValue(children)),
  );
