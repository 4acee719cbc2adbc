import { slugOf, usernameOf } from './schema.js';

const USER = ['id', 'username', 'email', 'bio', 'image', 'created_at', 'updated_at'];
const AUTHOR = ['id', 'username', 'bio', 'image'];
const ARTICLE = ['id', 'slug', 'title', 'description', 'body', 'author_id', 'created_at', 'updated_at'];
const COMMENT = ['id', 'body', 'article_id', 'author_id', 'created_at'];

/** A select list. With a `separator`, each column gets an alias that starts with its table's. */
export const columns = (table, names, separator) =>
  names.map((name) => `"${table}"."${name}"${separator ? ` AS "${table}${separator}${name}"` : ''}`).join(', ');
export const ALL_COLUMNS = { users: USER, articles: ARTICLE };

/**
 * The blog's reads, each in the manner of the library that its comment names. `share` is its percentage of the reads,
 * `pick` draws its argument, and `statement` gives its text and parameters.
 */
export const READS = {
  // TypeORM
  'user by id': {
    share: 12,
    tables: ['users'],
    pick: (blog) => blog.user(),
    statement: (id) => [
      `SELECT ${columns('User', USER, '_')} FROM "users" "User" WHERE (("User"."id" = $1)) LIMIT 1`,
      [id],
    ],
  },
  // Prisma
  'user by username': {
    share: 8,
    tables: ['users'],
    pick: (blog) => usernameOf(blog.user()),
    statement: (username) => [
      `SELECT ${columns('public"."users', USER)} FROM "public"."users"
       WHERE ("public"."users"."username" = $1 AND 1=1) LIMIT $2 OFFSET $3`,
      [username, 1, 0],
    ],
  },
  // Sequelize
  'article by id': {
    share: 8,
    tables: ['articles'],
    pick: (blog) => blog.article(),
    statement: (id) => [`SELECT "${ARTICLE.join('", "')}" FROM "articles" AS "Article" WHERE "Article"."id" = ${id};`],
  },
  // Knex
  'article by slug': {
    share: 10,
    tables: ['articles'],
    pick: (blog) => slugOf(blog.article()),
    statement: (slug) => ['select * from "articles" where "slug" = $1 limit $2', [slug, 1]],
  },
  // TypeORM
  'article by slug, with its author': {
    share: 16,
    tables: ['articles', 'users'],
    pick: (blog) => slugOf(blog.article()),
    statement: (slug) => [
      `SELECT ${columns('article', ARTICLE, '_')}, ${columns('author', AUTHOR, '_')} FROM "articles" "article"
       LEFT JOIN "users" "author" ON "author"."id"="article"."author_id" WHERE "article"."slug" = $1`,
      [slug],
    ],
  },
  // Sequelize
  'comments of an article, with their authors': {
    share: 14,
    tables: ['comments', 'users'],
    pick: (blog) => blog.article(),
    statement: (id) => [
      `SELECT ${columns('Comment', COMMENT)}, ${columns('author', AUTHOR, '.')} FROM "comments" AS "Comment"
       LEFT OUTER JOIN "users" AS "author" ON "Comment"."author_id" = "author"."id"
       WHERE "Comment"."article_id" = ${id} ORDER BY "Comment"."created_at" DESC LIMIT 20;`,
    ],
  },
  // Drizzle
  'count of favourites': {
    share: 10,
    tables: ['favourites'],
    pick: (blog) => blog.article(),
    statement: (id) => ['select count(*) from "favourites" where "favourites"."article_id" = $1', [id]],
  },
  // Kysely
  'articles by author': {
    share: 7,
    tables: ['articles'],
    pick: (blog) => blog.user(),
    statement: (id) => [
      `select "id", "slug", "title", "description", "created_at" from "articles" where "author_id" = $1
       order by "created_at" desc limit $2`,
      [id, 10],
    ],
  },
  // By hand
  'page of the newest, with authors': {
    share: 10,
    tables: ['articles', 'users'],
    pick: (blog) => blog.page(),
    statement: (page) => [
      `SELECT a.id, a.slug, a.title, a.description, a.created_at, u.username, u.image
       FROM articles a JOIN users u ON u.id = a.author_id ORDER BY a.created_at DESC LIMIT $1 OFFSET $2`,
      [10, 10 * page],
    ],
  },
  // By hand
  feed: {
    share: 5,
    tables: ['articles', 'follows', 'users'],
    pick: (blog) => blog.user(),
    statement: (id) => [
      `SELECT a.id, a.slug, a.title, a.description, a.created_at, u.username, u.image
       FROM articles a JOIN follows f ON f.followed_id = a.author_id JOIN users u ON u.id = a.author_id
       WHERE f.follower_id = $1 ORDER BY a.created_at DESC LIMIT 10`,
      [id],
    ],
  },
};
