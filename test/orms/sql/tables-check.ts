// jest loads this before every file of the suite. It records the statements that the file sends through `pg`, and
// then has PostgreSQL's own parser check the tables that hotspring finds in them.
import { createRequire } from 'node:module';

const statements = new Set<string>();

// The newest run has two copies of the driver.
for (const { Client } of new Set(['knex', 'typeorm'].map((name) => createRequire(require.resolve(name))('pg')))) {
  const { query } = Client.prototype;
  Client.prototype.query = function (...args) {
    const text = args[0]?.text ?? args[0];
    if (typeof text === 'string') statements.add(text);
    return query.apply(this, args);
  };
}

afterAll(async () => {
  if (statements.size === 0) return;
  const { differencesIn } = jest.requireActual<typeof import('./tables')>('./tables');
  expect(await differencesIn(statements)).toEqual([]);
});
