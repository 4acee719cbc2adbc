import { addSource, tableOf } from './sources';
import { hasWord, lastPart, NotUnderstood, split, type Token } from './tokens';
import { Block, type Statement, type Verb } from './tree';
import type { Parser } from './writes';

type Reader = (parser: Parser, tokens: readonly Token[]) => void;

const READERS = new Map<string, Reader>();

function on(verbs: string, reader: Reader): void {
  for (const verb of verbs.split(' ')) READERS.set(verb, reader);
}

/** This reads one command by its first word. The result is the block that makes its result, if one does. */
export function readCommand(parser: Parser, tokens: readonly Token[]): Block | undefined {
  const reader = READERS.get(tokens[0]!.text);
  if (!reader) return parser.read(tokens, undefined);
  reader(parser, tokens);
  return undefined;
}

function noteUnfollowed({ statement, dialect }: Parser, [verb]: readonly Token[]): void {
  statement.problem ??= `starts with ${verb!.text.toUpperCase()}`;
  // MySQL commits before many such commands.
  if (dialect === 'mysql' && verb!.text !== 'explain') noteControl(statement, 'several');
}

function refuse(_parser: Parser, [verb]: readonly Token[]): never {
  throw new NotUnderstood(`starts with ${verb!.text.toUpperCase()}, and does not show what it writes`);
}

function noteControl(statement: Statement, control: Statement['control']): void {
  statement.control = statement.control ? 'several' : control;
}

function readAsExpression(parser: Parser, tokens: readonly Token[]): void {
  parser.readExpression(tokens, parser.placeIn(new Block(undefined, []), 'filter'));
}

function writeWhole(parser: Parser, name: Token | undefined, ...verbs: Verb[]): void {
  parser.addVagueWrite(addSource(new Block(undefined, []), tableOf(parser.statement, name), name, []), ...verbs);
}

const opensQuery = (parser: Parser, token: Token) => parser.isQuery([token]) && token.text !== 'table';

const without = (tokens: readonly Token[], ...words: string[]) => tokens.filter(({ text }) => !words.includes(text));

// Drivers and ORMs send these to set up a connection, which may happen inside a load.
on('show reset discard savepoint release', () => {});

on('listen unlisten notify deallocate prepare close fetch move lock unlock', noteUnfollowed);
on('vacuum checkpoint reindex cluster optimize check checksum flush kill comment describe desc', noteUnfollowed);
on('execute load handler', refuse);

on('begin start', (parser, tokens) => {
  if (hasWord(tokens, 'atomic')) refuse(parser, tokens);
  noteControl(parser.statement, 'begin');
});

on('commit end', (parser, tokens) => {
  if (hasWord(tokens, 'prepared')) throw new NotUnderstood('commits a prepared transaction');
  noteControl(parser.statement, 'commit');
});

on('rollback abort', ({ statement }, tokens) => {
  if (!hasWord(tokens, 'to', 'prepared')) noteControl(statement, 'rollback');
});

on('xa', (parser, tokens) => {
  if (hasWord(tokens, 'commit')) refuse(parser, tokens);
});

on('use', ({ statement }, [, name]) => {
  if (name?.kind === 'name') statement.database = lastPart(name);
});

on('set', (parser, tokens) => {
  if (parser.dialect === 'postgres') return;
  if (tokens[1]?.text === 'statement') refuse(parser, tokens);
  const { problem } = parser.statement;
  readAsExpression(parser, tokens.slice(1));
  parser.statement.problem = problem;
});

on('call', (parser, tokens) => {
  const { statement } = parser;
  const [, name, ...rest] = tokens;
  if (name?.kind !== 'name') throw new NotUnderstood();
  statement.procedures.push(name);
  readAsExpression(parser, rest);
});

on('do', (parser, tokens) => {
  if (parser.dialect === 'mysql') readAsExpression(parser, tokens.slice(1));
  else parser.statement.changesSchema = true;
});

on('explain analyze analyse', (parser, tokens) => {
  noteUnfollowed(parser, tokens);
  const start = tokens.findIndex((token, at) => at > 0 && (RUNS.includes(token.text) || opensQuery(parser, token)));
  if (start > 0) readCommand(parser, tokens.slice(start));
});

const RUNS = ['insert', 'replace', 'update', 'delete', 'merge', 'execute', 'create', 'refresh', 'declare'];

on('declare', (parser, tokens) => {
  noteUnfollowed(parser, tokens);
  parser.read(tokens.slice(tokens.findIndex(({ text }) => text === 'for') + 1), undefined);
});

on('copy', (parser, tokens) => {
  noteUnfollowed(parser, tokens);
  if (tokens[1]?.text === '(') parser.read(tokens[1].children, undefined);
  else if (hasWord(tokens, 'from')) writeWhole(parser, tokens[1], 'insert');
});

on('truncate', (parser, tokens) => {
  for (const [name] of split(without(tokens.slice(1), 'table', 'only'), ',')) writeWhole(parser, name, 'truncate');
});

on('refresh', (parser, tokens) => writeWhole(parser, without(tokens.slice(3), 'concurrently')[0], 'insert'));

on('create alter drop rename grant revoke import reassign repair', (parser, tokens) => {
  const { statement } = parser;
  const [, first, second, third] = without(tokens, 'or', 'replace', 'global', 'local', 'if', 'not', 'exists');
  const isTemporary = first?.text === 'temp' || first?.text === 'temporary';
  if (second?.parts[0] === 'pg_temp' && first?.text === 'function')
    throw new NotUnderstood("makes a temporary function, as Sequelize's findOrCreate does");
  if (!isTemporary || third?.kind !== 'name') return void (statement.changesSchema = true);
  noteUnfollowed(parser, tokens);
  statement.temporaryTables.push(lastPart(third));
  const query = tokens.findIndex((token) => opensQuery(parser, token));
  if (query > 0) parser.read(tokens.slice(query), undefined);
});
