import { ALL_COLUMNS, columns } from './blog/reads.js';

/** There are enough articles that no text with an id in it is sent twice. */
export const SIZES = { users: 1000, articles: 30_000 };

const { users, articles } = ALL_COLUMNS;

/** Each statement is given the text that stands for each of its values: a placeholder or a literal. */
export const STATEMENTS = {
  read: {
    short: { values: (id) => [id], text: (id) => `SELECT id, title FROM articles WHERE id = ${id}` },
    long: {
      values: (id) => [id, 1],
      text: (id, limit) =>
        `SELECT ${columns('Article', articles, '_')}, ${columns('Article__author', users, '_')}
         FROM "articles" "Article" LEFT JOIN "users" "Article__author" ON "Article__author"."id"="Article"."author_id"
         WHERE (("Article"."id" = ${id})) ORDER BY "Article"."created_at" DESC LIMIT ${limit}`,
    },
  },
  write: {
    short: {
      values: (id) => [`Title ${id}`, id],
      text: (title, id) => `UPDATE articles SET title = ${title} WHERE id = ${id}`,
    },
    long: {
      values: (id) => [`Title ${id}`, 'What it is about.', 'Some other words. '.repeat(10), '2025-01-01 00:00Z', id],
      text: (title, description, body, time, id) =>
        `UPDATE "public"."articles" SET "title" = ${title}, "description" = ${description}, "body" = ${body},
         "updated_at" = ${time} WHERE ("public"."articles"."id" = ${id} AND 1=1)
         RETURNING ${columns('public"."articles', articles)}`,
    },
  },
};

/** Gives the arguments of `query`. */
export function statementFor({ verb, length, inText }, id) {
  const statement = STATEMENTS[verb][length];
  const values = statement.values(id);
  if (inText) return [statement.text(...values.map((value) => (typeof value === 'string' ? `'${value}'` : value)))];
  return [statement.text(...values.map((_, at) => `$${at + 1}`)), values];
}
