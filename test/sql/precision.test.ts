import { ALL_DRIVERS, describeDrivers } from './rig';

const USER = 'SELECT * FROM users WHERE id = 1';
const BY_EMAIL = "SELECT id, name FROM users WHERE email = 'ada@x'";
const POSTS = 'SELECT * FROM posts WHERE author_id = 1 ORDER BY id';
const COUNT = 'SELECT count(*) AS n FROM likes WHERE post_id = 10';
const JOINED = 'SELECT p.*, u.name FROM posts p JOIN users u ON u.id = p.author_id WHERE p.id = 10';
const TOP = 'SELECT id, title FROM posts ORDER BY score DESC LIMIT 2';
const SECOND = 'SELECT id, title FROM posts ORDER BY id LIMIT 1 OFFSET 1';
const WITH_LIKES = `SELECT p.id, (SELECT count(*) FROM likes l WHERE l.post_id = p.id) AS n FROM posts p WHERE p.author_id = 1 ORDER BY p.id`;
const LEFT =
  'SELECT p.*, u.id AS uid, u.name FROM posts p LEFT JOIN users u ON u.id = p.author_id ORDER BY p.id LIMIT 2';
const SHIFTED = 'SELECT p.id FROM posts p LEFT JOIN likes l ON l.post_id = p.id ORDER BY p.id LIMIT 1 OFFSET 1';
const POPULAR = 'SELECT p.id FROM posts p LEFT JOIN likes l ON l.post_id = p.id GROUP BY p.id HAVING count(*) > 1';

const CASES = [
  [USER, "UPDATE users SET name = 'x' WHERE id = 1", 'evicted'],
  [USER, "UPDATE users SET name = 'x' WHERE id = 2", 'kept'],
  [USER, "UPDATE users SET name = 'x' WHERE id IN (2, 3)", 'kept'],
  [USER, "UPDATE users SET name = 'x' WHERE id = 2 OR id = 1", 'evicted'],
  [USER, "UPDATE users SET name = 'x' WHERE id = '01'", 'evicted'],
  [USER, "UPDATE users SET name = 'x' WHERE age BETWEEN 30 AND 40", 'evicted'],
  [USER, "UPDATE users SET name = 'x' WHERE age > 1000", 'kept'],
  [USER, "UPDATE users SET name = 'x' WHERE email = 'ada@x'", 'evicted'],
  [USER, "UPDATE users SET name = 'x' WHERE email = 'grace@x'", 'kept'],
  [USER, "INSERT INTO users (id, name) VALUES (4, 'x')", 'kept'],
  [USER, 'INSERT INTO users (id) SELECT id + 10 FROM users', 'kept'],
  [USER, 'DELETE FROM users WHERE id = 3', 'kept'],
  [USER, 'DELETE FROM posts', 'kept'],
  ['SELECT * FROM users WHERE id = 4', 'INSERT INTO users (id) VALUES (4)', 'evicted'],
  ['SELECT * FROM users WHERE id = 4', 'INSERT INTO users (id) VALUES (3.6)', 'evicted'],
  ['SELECT * FROM users WHERE id = 4', 'INSERT INTO users (id) VALUES (5)', 'kept'],
  ['SELECT * FROM users WHERE id = 4', 'UPDATE users SET id = id + 1 WHERE id = 3', 'evicted'],
  [BY_EMAIL, "UPDATE users SET name = 'x' WHERE id = 1", 'evicted'],
  [BY_EMAIL, "UPDATE users SET email = 'y@x' WHERE id = 2", 'kept'],
  [POSTS, "UPDATE posts SET title = 'x' WHERE id = 11", 'evicted'],
  [POSTS, "UPDATE posts SET title = 'x' WHERE id = 12", 'kept'],
  [POSTS, 'UPDATE posts SET author_id = 1 WHERE id = 12', 'evicted'],
  [POSTS, 'UPDATE posts SET author_id = 3 WHERE id = 12', 'kept'],
  [POSTS, 'INSERT INTO posts (id, author_id) VALUES (13, 1)', 'evicted'],
  [POSTS, 'INSERT INTO posts (id, author_id) VALUES (13, 2)', 'kept'],
  [POSTS, 'DELETE FROM posts WHERE id = 12', 'kept'],
  [POSTS, 'DELETE FROM users WHERE id = 1', 'evicted'],
  [POSTS, 'DELETE FROM users WHERE id = 2', 'kept'],
  ['SELECT * FROM posts WHERE id = 10', 'DELETE FROM users WHERE id = 1', 'evicted'],
  ['SELECT * FROM posts WHERE id = 10', 'DELETE FROM users WHERE id = 2', 'kept'],
  ['SELECT * FROM likes WHERE user_id = 1 AND post_id = 12', 'INSERT INTO likes VALUES (1, 11)', 'kept'],
  [COUNT, 'INSERT INTO likes VALUES (3, 10)', 'evicted'],
  [COUNT, 'DELETE FROM likes WHERE user_id = 1 AND post_id = 12', 'kept'],
  [COUNT, 'DELETE FROM likes WHERE user_id = 2', 'evicted'],
  [JOINED, "UPDATE users SET name = 'x' WHERE id = 1", 'evicted'],
  [JOINED, "UPDATE users SET name = 'x' WHERE id = 2", 'kept'],
  [JOINED, 'INSERT INTO users (id) VALUES (4)', 'kept'],
  [TOP, "UPDATE posts SET title = 'x' WHERE id = 10", 'kept'],
  [TOP, 'UPDATE posts SET score = 9 WHERE id = 10', 'evicted'],
  [TOP, 'DELETE FROM posts WHERE id = 10', 'kept'],
  [SECOND, "UPDATE posts SET title = 'x' WHERE id = 10", 'kept'],
  [SECOND, 'DELETE FROM posts WHERE id = 10', 'evicted'],
  [WITH_LIKES, 'INSERT INTO likes VALUES (3, 11)', 'evicted'],
  [WITH_LIKES, 'INSERT INTO likes VALUES (3, 12)', 'kept'],
  [LEFT, "UPDATE users SET name = 'x' WHERE id = 1", 'evicted'],
  [LEFT, "UPDATE users SET name = 'x' WHERE id = 2", 'kept'],
  [SHIFTED, 'INSERT INTO likes VALUES (3, 10)', 'evicted'],
  [POPULAR, 'INSERT INTO likes VALUES (3, 10)', 'evicted'],
  [LEFT, 'INSERT INTO users (id) VALUES (4)', 'kept'],
];

describeDrivers(ALL_DRIVERS, (rig) => {
  it('evicts a read by the writes that may change it, and keeps it through the others', async () => {
    await rig.start();
    const tables = ['users', 'posts', 'likes'];
    for (const table of tables) await rig.query(`CREATE TABLE first_${table} AS SELECT * FROM ${table}`);
    const outcomes = [];
    for (const [read, write] of CASES) {
      outcomes.push([read, write, await rig.effectOf(write, read)]);
      for (const table of tables.toReversed()) await rig.query(`DELETE FROM ${table}`);
      for (const table of tables) await rig.query(`INSERT INTO ${table} SELECT * FROM first_${table}`);
    }
    expect(outcomes).toEqual(CASES);
  });

  it('reads values from parameters as it does from the text', async () => {
    await rig.start();
    const rename = (id) => () => rig.query('UPDATE users SET name = $1 WHERE id = $2', [`x${id}`, id]);
    expect(await rig.effectOf(rename(2), 'SELECT * FROM users WHERE id = $1', ['1'])).toBe('kept');
    expect(await rig.effectOf(rename('1'), 'SELECT * FROM users WHERE id = $1', [1])).toBe('evicted');
  });

  it('gives up the values of a key rather than have too many tags', async () => {
    await rig.start();
    const read = rig.cached(
      async () => {
        for (let id = 0; id < 150; id++) await rig.query('SELECT * FROM users WHERE id = $1', [id]);
        return rig.query('SELECT name FROM users WHERE id = 1');
      },
      'tracked',
      'many',
    );
    await read();
    expect(rig.manager.getCache('tracked').inspect('many').tags.length).toBeLessThan(20);
    await rig.query("UPDATE users SET name = 'x' WHERE id = 1");
    expect(await read()).toEqual([{ name: 'x' }]);
  });

  it('keeps the values of a statement out of its tags', async () => {
    await rig.start();
    const secret = 'top=secret sql:all';
    await rig.cached(() => rig.query('SELECT * FROM users WHERE email = $1', [secret]), 'tracked', 'key')();
    expect(rig.manager.getCache('tracked').inspect('key').tags.join()).not.toMatch(/top|secret/);
  });
});

describeDrivers(['mysql2'], (rig) => {
  it('counts the rows of a group beside the one whose key it shows', async () => {
    await rig.start();
    const read = 'SELECT id, count(*) AS n FROM posts GROUP BY author_id ORDER BY id';
    expect(await rig.effectOf('DELETE FROM posts WHERE id = 11', read)).toBe('evicted');
  });
});
