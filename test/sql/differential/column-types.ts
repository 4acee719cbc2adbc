export type Dialect = 'postgres' | 'mariadb';
export type Value = string | number | bigint | boolean | null | Buffer | Value[];

export interface ColumnType {
  sql: string;
  /** Columns of one family can be compared, and share their values. */
  family: 'number' | 'huge' | 'text' | 'uuid' | 'time';
  /** Different values can be equal, so it is not defined which of them GROUP BY or DISTINCT gives. */
  folds?: boolean;
}

export const INT: ColumnType = { sql: 'int', family: 'number' };
export const BIGINT: ColumnType = { sql: 'bigint', family: 'number' };
export const TIME: ColumnType = { sql: 'timestamp(6)', family: 'time' };

const folding = (sql: string): ColumnType => ({ sql, family: 'text', folds: true });

export const TEXTS: Record<Dialect, ColumnType[]> = {
  postgres: [
    { sql: 'text', family: 'text' },
    { sql: 'varchar(3)', family: 'text' },
    ...['char(3)', 'citext', 'text COLLATE public.loose'].map(folding),
  ],
  mariadb: ['varchar(9)', 'varchar(3)', 'char(3)', 'varchar(9) COLLATE utf8mb4_bin'].map(folding),
};

export const RARE_KEYS: ColumnType[] = [
  { sql: 'uuid', family: 'uuid' },
  { sql: 'uuid', family: 'uuid' },
  { sql: 'bigint', family: 'huge' },
  { sql: 'decimal(4,1)', family: 'number' },
];

const WORDS = ['a', 'e', '1', 'ss', "o'k", 'x:*', 'B'];
const LOOKALIKES = ['á', 'É', '01', 'ß', 'O’k', 'x:\\', 'b'];

/** Each family has only this many values, so that statements often meet the same rows. */
export const VALUES = WORDS.length;

/** Gives the usual spelling of a family's nth value. The first is 1. */
export function nthValue({ family }: ColumnType, nth: number): string | number {
  if (family === 'number') return nth;
  // A double cannot tell some of these from their neighbours.
  if (family === 'huge') return String(2n ** 53n - 2n + BigInt(nth));
  if (family === 'uuid') return `abcdef00-0000-4000-8000-00000000000${nth}`;
  return family === 'time' ? `2020-01-0${nth} 00:00:00` : WORDS[nth - 1]!;
}

/** Gives other spellings, which the database may take as the same value when it compares or stores them. */
export function spellings(type: ColumnType, nth: number, dialect: Dialect): Value[] {
  const text = String(nthValue(type, nth));
  const only = (wanted: Dialect, ...values: Value[]) => (dialect === wanted ? values : []);
  switch (type.family) {
    case 'number':
      return [text, `0${text}`, ` ${text}`, `+${text}`, BigInt(nth), nth - 0.4, 0].concat(
        only('mariadb', `${text}abc`, `${text}.0`, `${text}e0`, true) as string[],
      );
    case 'huge':
      return [BigInt(text), `0${text}`, Number(text)];
    case 'uuid':
      return [text.toUpperCase(), text.replaceAll('-', ''), ...only('postgres', `{${text}}`)];
    case 'text':
      return [
        ...[text.toUpperCase(), `${text} `, `${text}    `, LOOKALIKES[nth - 1]!, ''],
        ...only('mariadb', 0, 1, Buffer.from(text)),
      ];
    default:
      return [text];
  }
}
