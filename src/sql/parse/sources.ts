import { conditionOf } from './conditions';
import { hasWord, lastPart, NotUnderstood, type Dialect, type Token } from './tokens';
import type { Block, Clause, Place, Source, Statement, TableName } from './tree';

/** A `FROM` needs these members of the parser, for the subqueries and expressions in it. */
interface Parser {
  readonly statement: Statement;
  readonly dialect: Dialect;
  isQuery(tokens: readonly Token[]): boolean;
  read(tokens: readonly Token[], place: Place): unknown;
  readExpression(tokens: readonly Token[], place: Place): void;
  placeIn(block: Block, clause: Clause): Place;
}

const JOIN_WORDS = ['natural', 'left', 'right', 'full', 'inner', 'cross', 'outer'];
/** MySQL itself joins no more than about this many. */
const MOST_SOURCES = 64;
const INDEX_HINTS = ['use', 'force', 'ignore'];

/** This adds the entries of a `FROM` to the block. */
export function readSources(parser: Parser, tokens: readonly Token[], block: Block): void {
  let run: Token[] = [];
  let join: Token[] = [];
  for (const token of tokens) {
    if (token.text !== ',' && token.text !== 'join' && token.text !== 'straight_join') {
      run.push(token);
      continue;
    }
    const next: Token[] = [];
    while (token.text === 'join' && JOIN_WORDS.includes(run.at(-1)?.text ?? '')) next.push(run.pop()!);
    readJoined(parser, run, join, block);
    [run, join] = [[], next];
  }
  readJoined(parser, run, join, block);
}

function readJoined(parser: Parser, tokens: readonly Token[], join: readonly Token[], block: Block): void {
  const isLeft = hasWord(join, 'left');
  const place = parser.placeIn(block, isLeft ? 'left join' : 'filter');
  const end = tokens.findIndex(({ text }) => text === 'on' || text === 'using');
  const source = readSource(parser, end < 0 ? tokens : tokens.slice(0, end), place);
  const condition = end < 0 ? [] : tokens.slice(end + 1);
  // A second condition belongs to an earlier join, which then has this one nested in it.
  if (hasWord(join, 'right', 'full') || hasWord(condition, 'on', 'using')) block.hasIrregularJoin = true;
  block.isNatural ||= hasWord(join, 'natural');
  block.mergesColumns ||= block.isNatural || hasWord(tokens, 'using');
  parser.readExpression(
    condition.filter(({ text }) => text !== 'on' && text !== 'using'),
    place,
  );
  if (!source) return;
  source.isLeftJoined = isLeft;
  if (tokens[end]?.text === 'on') source.on = conditionOf(condition, parser.dialect);
}

/** The result is `undefined` for a join in brackets, whose sources are added one by one. */
function readSource(parser: Parser, given: readonly Token[], place: Place): Source | undefined {
  const { block } = place;
  const hasPrefix = given.length > 1 && parser.dialect === 'postgres' && given[0]!.text === 'only';
  const tokens = hasPrefix || given[0]?.text === 'lateral' ? given.slice(1) : given;
  const [first, second] = tokens;
  if (first?.text === '(' && !parser.isQuery(first.children)) {
    if (second) throw new NotUnderstood();
    block.hasIrregularJoin = true;
    return void readSources(parser, first.children, block);
  }
  if (first?.text === '(') {
    parser.read(first.children, place);
    return addSource(block, undefined, undefined, tokens.slice(1));
  }
  if (first?.kind !== 'name') throw new NotUnderstood();
  if (second?.text === '(') {
    parser.readExpression([first, second], place);
    return addSource(block, undefined, first, tokens.slice(tokens[3]?.text === 'ordinality' ? 4 : 2));
  }
  const isCommon = first.parts.length === 1 && block.commonTables.includes(first.parts[0]!);
  const isNone = isCommon || (parser.dialect === 'mysql' && first.text === 'dual');
  return addSource(block, isNone ? undefined : tableOf(parser.statement, first), first, tokens.slice(1));
}

/** `rest` may have an alias, new names for the columns, and MySQL's index hints. */
export function addSource(block: Block, table: TableName | undefined, name: Token | undefined, rest: readonly Token[]) {
  const hint = rest.findIndex(
    ({ text }, at) => INDEX_HINTS.includes(text) && hasWord(rest.slice(at + 1, at + 2), 'index', 'key'),
  );
  const [label = name, columns, ...others] = (hint < 0 ? rest : rest.slice(0, hint)).filter(
    ({ text }) => text !== 'as',
  );
  const isSound = label?.parts.length !== 0 && (!columns || columns.text === '(') && others.length === 0;
  if (!isSound || (columns && label!.text === 'partition')) throw new NotUnderstood();
  const alias = label?.parts.at(-1);
  const source: Source = { table, alias, block, renamesColumns: !!columns, isLeftJoined: false, on: undefined };
  if (block.sources.push(source) > MOST_SOURCES) throw new NotUnderstood('joins too many tables');
  return source;
}

export function tableOf(statement: Statement, name: Token | undefined): TableName {
  if (name?.kind !== 'name') throw new NotUnderstood();
  const table = tableNameOf(name);
  statement.tables.push(table);
  return table;
}

export function tableNameOf(name: Token): TableName {
  return { schema: name.parts.at(-2)?.toLowerCase(), name: lastPart(name) };
}
