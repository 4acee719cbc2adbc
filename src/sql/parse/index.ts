import { RecentMap } from '../../cache/recent-map';
import { scanCode } from './code';
import { readCommand } from './commands';
import { withoutLiterals } from './literals';
import { NotUnderstood, split, tokenize, type Dialect, type Token } from './tokens';
import { Statement } from './tree';
import { Parser } from './writes';

/** A longer text is not read at all. */
const LONGEST = 100_000;
/** The memo holds the statements of about twice this many characters. */
const MOST_REMEMBERED = 250_000;

const memos = {
  postgres: new RecentMap<string, Statement>(MOST_REMEMBERED),
  mysql: new RecentMap<string, Statement>(MOST_REMEMBERED),
};

/** The result has the statement, and the values that its parameters stand for. */
export function readStatement(sql: string, parameters: readonly unknown[], dialect: Dialect) {
  const sent = (parameters.length === 0 && sql.length <= LONGEST && withoutLiterals(sql, dialect)) || {
    sql,
    parameters,
  };
  return { statement: parseStatement(sent.sql, dialect), parameters: sent.parameters };
}

/** This function never throws. A statement that it cannot read says so. */
export function parseStatement(sql: string, dialect: Dialect): Statement {
  if (sql.length > LONGEST) return unknownStatement(`is longer than ${LONGEST} characters`);
  let statement = memos[dialect].get(sql);
  if (!statement) memos[dialect].set(sql, (statement = parse(sql, dialect)), sql.length);
  return statement;
}

export function unknownStatement(reason: string): Statement {
  return Object.assign(new Statement(), { isUnderstood: false, problem: reason, control: 'several' });
}

function parse(sql: string, dialect: Dialect): Statement {
  const statement = new Statement();
  const parser = new Parser(statement, dialect);
  try {
    const commands = split(tokenize(sql, dialect), ';').filter((tokens) => tokens.length > 0);
    const blocks = commands.map((tokens) => readOrScan(parser, tokens));
    if (commands.length === 1) statement.main = blocks[0];
    else if (statement.control) statement.control = 'several';
    return statement;
  } catch (error) {
    return Object.assign(unknownStatement(reasonOf(error)), { changesSchema: statement.changesSchema });
  }
}

/** A query that cannot be followed need not evict anything, if its words show that it only reads. */
function readOrScan(parser: Parser, tokens: readonly Token[]) {
  try {
    return readCommand(parser, tokens);
  } catch (error) {
    if (!parser.isQuery(tokens)) throw error;
    const code = scanCode(tokens, parser.dialect);
    if (code.writes.length > 0 || tokens.some(({ text }) => text === 'into')) throw error;
    parser.statement.problem = reasonOf(error);
    parser.statement.code.push(code);
    return undefined;
  }
}

const reasonOf = (error: unknown) => (error instanceof NotUnderstood ? error : new NotUnderstood()).reason;
