/** The example keeps to a schema of its own, which it makes afresh in each run. */
export const SCHEMA = `
  DROP SCHEMA IF EXISTS hotspring_blog CASCADE;
  CREATE SCHEMA hotspring_blog;

  CREATE TABLE hotspring_blog.authors (id integer PRIMARY KEY, name text NOT NULL);
  CREATE TABLE hotspring_blog.posts (
    id integer PRIMARY KEY,
    title text NOT NULL,
    author_id integer NOT NULL REFERENCES hotspring_blog.authors
  );

  INSERT INTO hotspring_blog.authors VALUES (1, 'Ada'), (2, 'Grace');
  INSERT INTO hotspring_blog.posts VALUES (1, 'Engines', 1), (2, 'Compilers', 2);
`;
