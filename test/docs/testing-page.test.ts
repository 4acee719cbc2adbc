import { describeRedis, startRedis } from '../support';
import { describePostgres, startPostgres } from '../support/postgres';
import { parse, programsOf } from './pages';
import { runBlock } from './run-block';

/** An example asks for a server by reading the variable that holds its URL. */
const SERVERS = [
  { variable: 'TEST_REDIS_URL', suite: describeRedis, start: startRedis },
  { variable: 'TEST_DATABASE_URL', suite: describePostgres, start: startDatabase },
];

async function startDatabase() {
  const postgres = await startPostgres();
  await postgres.admin.query('CREATE TABLE users (id integer PRIMARY KEY, name text)');
  return postgres;
}

// The page's examples are jest tests, so they run as they stand.
for (const { code, line } of programsOf(parse('docs/guides/testing.md'))) {
  const server = SERVERS.find(({ variable }) => code.includes(variable));

  (server?.suite ?? describe)(`docs/guides/testing.md:${line}`, () => {
    if (server) {
      beforeAll(async () => {
        process.env[server.variable] = (await server.start()).url;
      }, 60_000);
    }
    runBlock(code, { jest });
  });
}
