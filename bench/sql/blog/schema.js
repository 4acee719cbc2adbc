const SCHEMA = `
  CREATE TABLE users (
    id serial PRIMARY KEY,
    username varchar(40) NOT NULL UNIQUE,
    email varchar(255) NOT NULL UNIQUE,
    bio text NOT NULL DEFAULT '',
    image text,
    created_at timestamptz NOT NULL DEFAULT now(),
    updated_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE TABLE articles (
    id serial PRIMARY KEY,
    slug varchar(255) NOT NULL UNIQUE,
    title text NOT NULL,
    description text NOT NULL,
    body text NOT NULL,
    author_id integer NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL DEFAULT now(),
    updated_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE TABLE comments (
    id serial PRIMARY KEY,
    body text NOT NULL,
    article_id integer NOT NULL REFERENCES articles ON DELETE CASCADE,
    author_id integer NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE TABLE favourites (
    user_id integer REFERENCES users ON DELETE CASCADE,
    article_id integer REFERENCES articles ON DELETE CASCADE,
    PRIMARY KEY (user_id, article_id)
  );
  CREATE TABLE follows (
    follower_id integer REFERENCES users ON DELETE CASCADE,
    followed_id integer REFERENCES users ON DELETE CASCADE,
    PRIMARY KEY (follower_id, followed_id)
  );
  CREATE INDEX ON articles (author_id, created_at);
  CREATE INDEX ON articles (created_at);
  CREATE INDEX ON comments (article_id);
  CREATE INDEX ON favourites (article_id);`;

export const usernameOf = (id) => `user${id}`;
export const slugOf = (id) => `article-${id}`;

/** Makes the tables afresh. Each article has three comments and three favourites, and each user follows five. */
export async function createBlog(db, { users, articles }) {
  const anyUser = `1 + floor(random() * ${users})`;
  const anyArticle = `1 + floor(random() * ${articles})`;
  const time = `timestamptz '2020-01-01 00:00Z' + n * interval '1 minute'`;
  await db.query(`
    DROP TABLE IF EXISTS users, articles, comments, favourites, follows;
    ${SCHEMA}
    SELECT setseed(0.5);
    INSERT INTO users (username, email, bio)
      SELECT 'user' || n, 'user' || n || '@example.com', 'Writes now and then.' FROM generate_series(1, ${users}) n;
    INSERT INTO articles (slug, title, description, body, author_id, created_at)
      SELECT 'article-' || n, 'Article ' || n, 'What it is about.', repeat('Some words. ', 25), ${anyUser}, ${time}
      FROM generate_series(1, ${articles}) n;
    INSERT INTO comments (body, article_id, author_id, created_at)
      SELECT 'Well said.', ${anyArticle}, ${anyUser}, ${time} FROM generate_series(1, ${3 * articles}) n;
    INSERT INTO favourites
      SELECT ${anyUser}, ${anyArticle} FROM generate_series(1, ${3 * articles}) ON CONFLICT DO NOTHING;
    INSERT INTO follows
      SELECT 1 + n % ${users}, ${anyUser} FROM generate_series(1, ${5 * users}) n ON CONFLICT DO NOTHING;
    ANALYZE;`);
}
