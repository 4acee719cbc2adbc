import fc from 'fast-check';
import { parseStatement } from '../../src/sql/parse';

const tablesOf = (sql, dialect) =>
  parseStatement(sql, dialect)
    .tables.map(({ name }) => name)
    .sort()
    .join(' ');
const writtenBy = (sql, dialect) =>
  parseStatement(sql, dialect)
    .writes.map(({ target }) => target.table.name)
    .join(' ');

describe('the tables of a statement', () => {
  it.each([
    ['SELECT extract(year FROM at), x IS DISTINCT FROM y FROM a, "B" b', 'a b'],
    [
      'SELECT 1 AS from FROM (a JOIN (b CROSS JOIN c) ON true) LEFT JOIN LATERAL (SELECT 1 FROM d) e ON true',
      'a b c d',
    ],
    ['WITH a AS (SELECT * FROM a), c AS (SELECT * FROM a, b) SELECT * FROM c', 'a b'],
    [
      'WITH RECURSIVE r AS (SELECT 1 FROM a UNION ALL SELECT 1 FROM r) (SELECT * FROM r) EXCEPT (SELECT 1 FROM b)',
      'a b',
    ],
    ["SELECT '\\', E'\\' FROM x', $q$ FROM y $q$ /* FROM /* z */ z */ FROM a -- , z", 'a'],
    ['SELECT (a).*, 1. FROM a', 'a'],
    ['UPDATE ONLY a SET n = (SELECT 1 FROM b) FROM c WHERE EXISTS (SELECT FROM d)', 'a b c d'],
  ])('are found in PostgreSQL: %s', (sql, tables) => {
    expect([tablesOf(sql, 'postgres'), parseStatement(sql, 'postgres').problem]).toEqual([tables, undefined]);
  });

  it.each([
    ["SELECT '\\' FROM x', \"FROM y\", 1--1 FROM `a` USE INDEX (i) STRAIGHT_JOIN b # , z", 'a b'],
    ['SELECT 1 FROM DUAL WHERE 1 IN (SELECT 1 FROM db.a LIMIT 1, 2)', 'a'],
  ])('are found in MySQL: %s', (sql, tables) => {
    expect([tablesOf(sql, 'mysql'), parseStatement(sql, 'mysql').problem]).toEqual([tables, undefined]);
  });
});

describe('a write', () => {
  it.each([
    ['postgres', 'WITH gone AS (DELETE FROM a RETURNING *) INSERT INTO b SELECT * FROM gone', 'a b'],
    ['postgres', 'EXPLAIN (ANALYZE) UPDATE a SET n = 1', 'a'],
    ['postgres', 'SELECT 1; TRUNCATE TABLE a, ONLY b CASCADE; COPY c FROM STDIN', 'a b c'],
    ['postgres', 'MERGE INTO a USING b ON true WHEN MATCHED THEN DELETE', 'a'],
    ['postgres', 'REFRESH MATERIALIZED VIEW CONCURRENTLY a', 'a'],
    ['mysql', 'UPDATE a JOIN b ON a.id = b.id SET a.n = 1, b.n = 2', 'a b'],
    ['mysql', 'DELETE FROM x USING a x JOIN b USING (id)', 'a b'],
    ['mysql', 'ANALYZE REPLACE LOW_PRIORITY a SET n = 1', 'a'],
  ])('is found in %s: %s', (dialect, sql, tables) => expect(writtenBy(sql, dialect)).toBe(tables));

  it.each([
    ['postgres', 'EXECUTE prepared'],
    ['postgres', "COMMIT PREPARED 'x'"],
    ['postgres', 'WITH x AS (DELETE FROM a) SELECT * FROM b TABLESAMPLE system (1)'],
    ['mysql', 'SELECT 1 /*!; DELETE FROM a */'],
    ['mysql', 'BEGIN NOT ATOMIC DELETE FROM a; END'],
    ['mysql', 'SET STATEMENT max_statement_time = 1 FOR DELETE FROM a'],
    ['mysql', "LOAD DATA INFILE 'x' INTO TABLE a"],
  ] as const)('may be anything in %s: %s', (dialect, sql) =>
    expect(parseStatement(sql, dialect).isUnderstood).toBe(false),
  );
});

describe('the parser', () => {
  it.each([
    ['deep', `SELECT ${'('.repeat(40_000)}1${')'.repeat(40_000)}`, /nested too deeply/],
    ['long', `SELECT ${'1, '.repeat(5_000_000)}1`, /longer than/],
    ['wide', `DELETE FROM a USING ${'a, '.repeat(30_000)}a`, /too many tables/],
    ['made of many queries', `${'WITH a AS (SELECT 1) '.repeat(4000)}DELETE FROM a`, /too many queries/],
  ])('gives up on a statement that is too %s', (_, sql, problem) => {
    expect(parseStatement(sql, 'postgres')).toMatchObject({
      isUnderstood: false,
      problem: expect.stringMatching(problem),
    });
  });

  it('shows no text of a statement in what it says of it', () => {
    const words =
      "select from where insert into update set delete with as on join ( ) , ; = ' \" ` $1 ? /* -- . * hidden 'hidden' explain create temp".split(
        ' ',
      );
    const statements = fc.array(fc.constantFrom(...words), { maxLength: 12 }).map((list) => list.join(' '));
    fc.assert(
      fc.property(statements, fc.constantFrom('postgres', 'mysql'), (sql, dialect) => {
        expect(parseStatement(sql, dialect).problem ?? '').not.toMatch(/hidden/i);
      }),
      { seed: 20, numRuns: 3000 },
    );
  });
});
