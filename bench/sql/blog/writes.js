import { slugOf, usernameOf } from './schema.js';

/**
 * The blog's writes, each in the manner of the library that its comment names. `share` is its percentage of the
 * writes, and `tables` include those that it cascades to.
 */
export const WRITES = {
  // Sequelize
  'new comment': {
    share: 30,
    tables: ['comments'],
    async run(db, blog) {
      const { rows } = await db.query(
        `INSERT INTO "comments" ("id","body","article_id","author_id","created_at") VALUES (DEFAULT,$1,$2,$3,$4)
         RETURNING "id","body","article_id","author_id","created_at";`,
        ['I agree.', blog.article(), blog.user(), blog.now()],
      );
      blog.comments.push(rows[0]);
    },
  },
  // Drizzle
  favourite: {
    share: 22,
    tables: ['favourites'],
    async run(db, blog) {
      const pair = [blog.user(), blog.article()];
      const text = 'insert into "favourites" ("user_id", "article_id") values ($1, $2) on conflict do nothing';
      const { rowCount } = await db.query(text, pair);
      if (rowCount > 0) blog.favourites.push({ user_id: pair[0], article_id: pair[1] });
    },
  },
  // Knex
  unfavourite: {
    share: 8,
    tables: ['favourites'],
    async run(db, blog) {
      const { user_id, article_id } = blog.takeAny(blog.favourites);
      await db.query('delete from "favourites" where "user_id" = $1 and "article_id" = $2', [user_id, article_id]);
    },
  },
  // TypeORM
  'edit article': {
    share: 12,
    tables: ['articles'],
    async run(db, blog) {
      const edition = blog.now().getTime();
      await db.query(
        `UPDATE "articles" SET "title" = $1, "body" = $2, "updated_at" = CURRENT_TIMESTAMP WHERE "id" IN ($3)
         RETURNING "updated_at"`,
        [`Title ${edition}`, `Body ${edition}`, blog.article()],
      );
    },
  },
  // TypeORM
  'new article': {
    share: 8,
    tables: ['articles'],
    async run(db, blog) {
      const slug = slugOf(blog.addArticle());
      await db.query('START TRANSACTION');
      await db.query(
        `INSERT INTO "articles"("slug", "title", "description", "body", "author_id", "created_at", "updated_at")
         VALUES ($1, $2, $3, $4, $5, $6, DEFAULT) RETURNING "id", "created_at", "updated_at"`,
        [slug, 'A new article', 'What it is about.', 'Some words.', blog.user(), blog.now()],
      );
      await db.query('COMMIT');
    },
  },
  // Prisma
  'edit profile': {
    share: 8,
    tables: ['users'],
    async run(db, blog) {
      const now = blog.now();
      await db.query(
        `UPDATE "public"."users" SET "bio" = $1, "updated_at" = $2 WHERE ("public"."users"."id" = $3 AND 1=1)
         RETURNING "public"."users"."id", "public"."users"."username", "public"."users"."email",
         "public"."users"."bio", "public"."users"."image", "public"."users"."created_at", "public"."users"."updated_at"`,
        [`Bio ${now.getTime()}`, now, blog.anyUser()],
      );
    },
  },
  // Sequelize
  'delete comment': {
    share: 5,
    tables: ['comments'],
    run: (db, blog) => db.query(`DELETE FROM "comments" WHERE "id" = ${blog.takeAny(blog.comments).id}`),
  },
  // By hand
  'sign-up': {
    share: 5,
    tables: ['users'],
    async run(db, blog) {
      const name = usernameOf(blog.addUser());
      await db.query('INSERT INTO users (username, email) VALUES ($1, $2) RETURNING id', [name, `${name}@example.com`]);
    },
  },
  // Kysely
  'delete article': {
    share: 2,
    tables: ['articles', 'comments', 'favourites'],
    run: (db, blog) => db.query('delete from "articles" where "id" = $1', [blog.removeArticle()]),
  },
};
