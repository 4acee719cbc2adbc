import { type Postgres, startPostgres as startWith } from '../../support/postgres';
import { obtain } from './programs';

export type { Postgres };

/** Makes the tables of prisma/schema.prisma anew. They are empty. */
export const TABLES = `
  DROP TABLE IF EXISTS posts, users;
  CREATE TABLE users (id integer PRIMARY KEY, name text NOT NULL, balance numeric NOT NULL DEFAULT 0);
  CREATE TABLE posts (id integer PRIMARY KEY, title text NOT NULL, author_id integer NOT NULL REFERENCES users);
`;

/** Installs PostgreSQL first, if the machine lacks it. */
export const startPostgres = () => startWith(obtain);
