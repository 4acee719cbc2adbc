import { hasWord, lastPart, split, type Dialect, type Token } from './tokens';
import type { Code, Verb } from './tree';

const VERBS = new Map<string, readonly Verb[]>([
  ['insert', ['insert', 'update']],
  ['replace', ['insert', 'delete']],
  ['merge', ['insert', 'update', 'delete']],
  ['update', ['update']],
  ['delete', ['delete']],
  ['truncate', ['truncate']],
  ['refresh', ['insert']],
]);
const BEFORE_TARGETS =
  'into from only table ignore low_priority high_priority quick materialized view concurrently'.split(' ');
/** After these words a verb writes no further table, as in `FOR UPDATE` and `DO UPDATE`. */
const NOT_VERBS_AFTER = ['for', 'key', 'do'];
/** The search for each write's tables may go over the whole command. */
const MOST_WRITES = 200;
const DYNAMIC = ['execute', 'prepare', 'create', 'alter', 'drop', 'rename', 'copy', 'load', 'do'];
const STARTS = ['begin', 'then', 'else', 'loop', 'do', 'repeat', 'query', 'for', 'in', ':'];
/** In a command with one of these, any column of a trigger's row may receive a value. */
const RECEIVERS = ['call', 'for', 'foreach', 'diagnostics', 'alias'];

/** A scan knows no grammar, so it takes every name for whatever it may be. */
export function scanCode(tokens: readonly Token[], dialect: Dialect): Code {
  const code: Code = {
    names: [],
    calls: [],
    procedures: [],
    writes: [],
    assigns: new Set(),
    isDynamic: false,
    usesVariables: false,
  };
  for (const command of split(tokens, ';')) {
    const fills = command.some(({ text }, at) => text === 'into' && command[at - 1]?.text !== 'insert');
    scan(command, dialect, code, fills || hasWord(command, ...RECEIVERS));
  }
  return code;
}

function scan(tokens: readonly Token[], dialect: Dialect, code: Code, mayAssign: boolean): void {
  tokens.forEach((token, at) => {
    const [before, next] = [tokens[at - 1]?.text, tokens[at + 1]?.text];
    if (token.kind === 'group') scan(token.children, dialect, code, mayAssign);
    if (token.text === '@' && dialect === 'mysql') code.usesVariables = true;
    if (token.kind !== 'name') return;
    code.names.push(token);
    if (before === 'call') code.procedures.push(token);
    else if (next === '(') code.calls.push(token);
    const isFirst = before === undefined || STARTS.includes(before);
    if (DYNAMIC.includes(token.text) && isFirst && (token.text !== 'do' || dialect === 'postgres'))
      code.isDynamic = true;
    if (VERBS.has(token.text) && !NOT_VERBS_AFTER.includes(before ?? '')) noteWrite(tokens, at, dialect, code);
    else if (VERBS.has(token.text) && before === 'do' && dialect === 'mysql') noteWrite(tokens, at, dialect, code);
    noteAssignment(tokens, at, code, mayAssign);
  });
}

function noteWrite(tokens: readonly Token[], verbAt: number, dialect: Dialect, code: Code): void {
  if (code.writes.length >= MOST_WRITES) return void (code.isDynamic = true);
  const verb = tokens[verbAt]!.text;
  let at = verbAt + 1;
  while (BEFORE_TARGETS.includes(tokens[at]?.text ?? '')) at++;
  const first = tokens[at];
  const mayJoin = dialect === 'mysql' && (verb === 'update' || verb === 'delete');
  // A function, a column or a branch of MERGE may have the name of a verb.
  if (!first || (first.kind !== 'name' && !mayJoin) || ['set', 'when', 'values'].includes(first.text)) return;
  const end = tokens.findIndex(({ text }, place) => place > at && (text === 'set' || text === 'where'));
  const hasSeveral = verb === 'truncate' || mayJoin;
  const names = hasSeveral ? namesIn(tokens.slice(at, end < 0 ? undefined : end)) : [first];
  const isPlainInsert = verb === 'insert' && !hasWord(tokens.slice(at), 'update');
  code.writes.push({ names, verbs: isPlainInsert ? ['insert'] : VERBS.get(verb)! });
}

function namesIn(tokens: readonly Token[]): Token[] {
  return tokens.flatMap((token) => (token.kind === 'name' ? token : namesIn(token.children)));
}

function noteAssignment(tokens: readonly Token[], at: number, code: Code, mayAssign: boolean): void {
  const { parts, text } = tokens[at]!;
  const next = tokens[at + 1];
  const isAssigned = mayAssign || ['=', ':=', '['].includes(next?.text ?? '');
  const isRow = ['new', 'old'].includes(parts[0]!.toLowerCase());
  const returnsOther = text === 'return' && next && (tokens[at + 2] || !['new', 'old', 'null'].includes(next.text));
  if (returnsOther || (isRow && isAssigned && (parts.length !== 2 || parts[1] === '*'))) code.assigns = undefined;
  else if (isRow && isAssigned) code.assigns?.add(lastPart(tokens[at]!));
}
