import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { IS_NEWEST } from './support';

const INSTALLED = join(__dirname, IS_NEWEST ? 'newest' : '', 'node_modules');

it.each(['typeorm', '@mikro-orm/core', 'mongoose', 'kysely', 'drizzle-orm/pg-core', '@nestjs/core'])(
  'loads %s from the packages of this run',
  (name) => expect(require.resolve(name)).toContain(INSTALLED),
);

it('loads the packages of this run in a forked process too', () => {
  const program = "require('bson'); Object.keys(require.cache).join()";
  const options = { cwd: __dirname, env: process.env, encoding: 'utf8' } as const;
  expect(execFileSync(process.execPath, ['-p', program], options)).toContain(join(INSTALLED, 'bson'));
});

it.each(['drizzle-orm/sql-js', 'drizzle-orm/libsql'])('lets %s find a driver that only one run installs', (name) => {
  expect(jest.requireActual(name)).toHaveProperty('drizzle');
});
