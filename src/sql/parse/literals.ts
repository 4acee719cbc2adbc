import { isInWord, type Dialect } from './tokens';

interface Template {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

/** Escapes, comments and parameters are left to the tokenizer. */
const NEEDS_TOKENIZER = { postgres: /[\\$]|--|\/\*/, mysql: /[\\?#]|--|\/\*/ };
const [DOUBLE_QUOTE, SINGLE_QUOTE, ZERO, NINE, BACKTICK] = [34, 39, 48, 57, 96];

/**
 * Some ORMs put the values into the text. With those as parameters, such statements have one text again, which is
 * parsed once. The result means the same as the given text, and is `undefined` where that is not sure.
 */
export function withoutLiterals(sql: string, dialect: Dialect): Template | undefined {
  if (NEEDS_TOKENIZER[dialect].test(sql)) return undefined;
  const parameters: unknown[] = [];
  let [text, copied] = ['', 0];
  for (let at = 0; at < sql.length;) {
    const code = sql.charCodeAt(at);
    const start = at++;
    if (code === DOUBLE_QUOTE || code === BACKTICK) {
      at = sql.indexOf(sql[start]!, at) + 1;
      if (at === 0) return undefined;
      continue;
    }
    if (code === SINGLE_QUOTE) {
      while ((at = sql.indexOf("'", at) + 1) > 0 && sql[at] === "'") at++;
      if (at === 0 || isInWord(sql.charCodeAt(start - 1))) return undefined;
      parameters.push(sql.slice(start + 1, at - 1).replaceAll("''", "'"));
    } else if (isInWord(code)) {
      while (isInWord(sql.charCodeAt(at))) at++;
      const word = code >= ZERO && code <= NINE && sql.slice(start, at);
      if (!word || !/^(?:0|[1-9]\d*)$/.test(word)) continue;
      parameters.push(Number(word));
    } else continue;
    text += sql.slice(copied, start) + (dialect === 'mysql' ? '?' : `$${parameters.length} `);
    copied = at;
  }
  return { sql: text + sql.slice(copied), parameters };
}
