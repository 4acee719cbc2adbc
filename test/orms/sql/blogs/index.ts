import type { Blog, Dialect } from './blog';

export type { Blog, Dialect, Queries } from './blog';

export const ORMS = ['TypeORM', 'Knex', 'Kysely', 'Drizzle', 'Sequelize', 'MikroORM', 'Prisma'] as const;
export type Orm = (typeof ORMS)[number];

/** Only the ORM that is asked for is loaded, as in an application. */
export async function openBlog(orm: Orm, dialect: Dialect, url: string): Promise<Blog> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require(`./${orm.toLowerCase()}`).open(dialect, url);
}
