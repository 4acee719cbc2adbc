import { NotUnderstood, type Token } from './tokens';

/** The map has each clause's tokens by its first word. What stands before the first clause is under `''`. */
export type Clauses = ReadonlyMap<string, readonly Token[]>;

/**
 * This cuts a command at the words that open its clauses. A column may be named like one of them, so the words must
 * come in the given order. Those that are nested in a list of their own may come in any order.
 */
export function clausesOf(tokens: readonly Token[], order: readonly (string | readonly string[])[]): Clauses {
  let current: Token[] = [];
  const clauses = new Map([['', current]]);
  let reached = 0;
  tokens.forEach((token, at) => {
    const { kind, text } = token;
    const rank = kind === 'name' && text !== '' ? order.findIndex((words) => isAmong(text, words)) : -1;
    if (rank < 0 || !opensClause(tokens, at)) return void current.push(token);
    if (rank < reached || clauses.has(text)) throw new NotUnderstood();
    reached = rank;
    clauses.set(text, (current = []));
  });
  return clauses;
}

const isAmong = (word: string, words: string | readonly string[]) =>
  typeof words === 'string' ? word === words : words.includes(word);

function opensClause(tokens: readonly Token[], at: number): boolean {
  const [before, next] = [tokens[at - 1]?.text, tokens[at + 1]?.text];
  switch (tokens[at]!.text) {
    case 'from':
      return before !== 'distinct' || !['is', 'not'].includes(tokens[at - 2]?.text ?? '');
    case 'group':
    case 'order':
      return next === 'by';
    case 'window':
      return tokens[at + 2]?.text === 'as';
    case 'lock':
      return next === 'in';
    default:
      return true;
  }
}
