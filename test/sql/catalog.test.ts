import { execFileSync } from 'node:child_process';
import { BLOG, describeDrivers } from './rig';

const USER = 'SELECT * FROM users WHERE id = 1';
const RENAME = (id) => `UPDATE users SET name = concat(name, 'x') WHERE id = ${id}`;
const AUDIT = 'CREATE TABLE audit (user_id integer)';

/** Another process runs the SQL, so no watch sees it. */
function fromOutside(url, sql) {
  const script = `const client = new (require('pg').Client)(process.argv[1]);
    client.connect().then(() => client.query(process.argv[2])).finally(() => client.end())`;
  execFileSync(process.execPath, ['-e', script, url, sql]);
}

describeDrivers(['pg', 'mysql2'], (rig) => {
  it('follows a view, for reads and for writes', async () => {
    await rig.start({
      schema: `${BLOG}; CREATE VIEW names AS SELECT id, name FROM users; CREATE VIEW outer_names AS SELECT * FROM names`,
    });
    expect(await rig.effectOf(RENAME(1), 'SELECT * FROM outer_names ORDER BY id')).toBe('evicted');
    expect(await rig.effectOf('DELETE FROM likes', 'SELECT * FROM outer_names ORDER BY id')).toBe('kept');
    expect(await rig.effectOf("UPDATE names SET name = 'y' WHERE id = 1", USER)).toBe('evicted');
  });

  it('follows a change of the schema at once', async () => {
    await rig.start();
    expect(await rig.effectOf('ALTER TABLE users ADD COLUMN city varchar(9)', USER)).toBe('evicted');
    await rig.query('CREATE TABLE cities (id integer PRIMARY KEY)');
    expect(await rig.effectOf('INSERT INTO cities VALUES (2)', 'SELECT * FROM cities WHERE id = 1')).toBe('kept');
  });

  it('keeps two databases apart', async () => {
    await rig.start();
    const url = await rig.createDatabase();
    const other = rig.openPool(url);
    await other.query(BLOG);
    const read = rig.cached(() => other.query(USER));
    await read();
    expect(rig.codes()).toEqual(['untracked-load']);
    await rig.watchToo({ connection: url });
    expect(await rig.effectOf(() => other.query(RENAME(1)), USER)).toBe('kept');
    await read();
    await other.query(RENAME(1));
    expect([await read(), await read(), read.runs]).toEqual([await other.query(USER), await other.query(USER), 3]);
  });

  it('evicts the tables that it is told of, with their cascades, and names those that it lacks', async () => {
    await rig.start();
    const evict = (name) => () => rig.watch.evictTables(name);
    expect(await rig.effectOf(evict('public."Users"'), 'SELECT * FROM posts WHERE id = 10')).toBe('evicted');
    expect(await rig.effectOf(evict('likes'), USER)).toBe('kept');
    await expect(evict('user')()).rejects.toThrow(/evictTables got "user", but the database "db\d+" has no such table/);
  });
});

describeDrivers(['pg'], (rig) => {
  const trigger = (timing, body) => `${BLOG}; ${AUDIT}; ALTER TABLE users ADD COLUMN updated_at timestamptz;
    CREATE FUNCTION run() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
    CREATE TRIGGER run ${timing} UPDATE ON users FOR EACH ROW EXECUTE FUNCTION run()`;

  it('keeps other rows through an updated_at trigger, and sees its column change', async () => {
    await rig.start({ schema: trigger('BEFORE', 'NEW.updated_at := now()') });
    expect(await rig.effectOf(RENAME(2), USER)).toBe('kept');
    expect(await rig.effectOf(RENAME(3), 'SELECT count(updated_at) FROM users')).toBe('evicted');
  });

  it('knows the moddatetime trigger, which is written in C', async () => {
    await rig.start({
      schema: `${BLOG}; CREATE EXTENSION moddatetime; ALTER TABLE users ADD COLUMN updated_at timestamp;
        CREATE TRIGGER run BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION moddatetime(updated_at)`,
    });
    expect(await rig.effectOf(RENAME(2), USER)).toBe('kept');
    expect(await rig.effectOf(RENAME(3), 'SELECT count(updated_at) FROM users')).toBe('evicted');
  });

  it('follows a trigger that writes another table', async () => {
    await rig.start({ schema: trigger('AFTER', 'INSERT INTO audit VALUES (NEW.id)') });
    expect(await rig.effectOf(RENAME(2), 'SELECT * FROM audit')).toBe('evicted');
    expect(await rig.effectOf(RENAME(2), USER)).toBe('kept');
  });

  it('evicts everything for a trigger that makes its own statements', async () => {
    await rig.start({ schema: trigger('AFTER', "EXECUTE 'DELETE FROM ' || 'likes'") });
    expect(await rig.effectOf(RENAME(2), 'SELECT * FROM likes')).toBe('evicted');
    expect(rig.codes()).toEqual(['unknown-write']);
  });

  it('follows functions that read and functions that write', async () => {
    await rig.start({
      schema: `${BLOG}; CREATE FUNCTION total() RETURNS bigint LANGUAGE sql STABLE RETURN (SELECT count(*) FROM likes);
        CREATE FUNCTION unlike(who integer) RETURNS void LANGUAGE sql AS 'DELETE FROM likes WHERE user_id = who'`,
    });
    expect(await rig.effectOf('SELECT unlike(1)', 'SELECT total()')).toBe('evicted');
    expect(await rig.effectOf('SELECT unlike(2)', USER)).toBe('kept');
  });

  it('takes a name after a table for a function only if the table has no such column', async () => {
    await rig.start({
      schema: `${BLOG}; CREATE FUNCTION email() RETURNS text LANGUAGE sql RETURN current_setting('role');
        CREATE FUNCTION total(users) RETURNS bigint LANGUAGE sql RETURN (SELECT count(*) FROM likes)`,
    });
    expect(await rig.effectOf('DELETE FROM likes', 'SELECT u.email, u.total FROM users u WHERE id = 1')).toBe(
      'evicted',
    );
  });

  it('takes a partition for its table', async () => {
    await rig.start({
      schema: `CREATE TABLE events (id integer PRIMARY KEY, n integer) PARTITION BY RANGE (id);
        CREATE TABLE early PARTITION OF events FOR VALUES FROM (0) TO (10);
        CREATE TABLE late PARTITION OF events DEFAULT`,
    });
    expect(await rig.effectOf('INSERT INTO early VALUES (1)', 'SELECT * FROM events WHERE id = 1')).toBe('evicted');
    expect(await rig.effectOf('INSERT INTO events VALUES (2)', 'SELECT * FROM early WHERE id = 1')).toBe('kept');
    expect(await rig.effectOf('UPDATE events SET id = 20 WHERE id = 2', 'SELECT count(*) FROM early')).toBe('evicted');
    expect(await rig.effectOf('TRUNCATE early', 'SELECT * FROM events WHERE id = 1')).toBe('evicted');
  });

  it('tells namesakes apart by their schemas, where the statements give those', async () => {
    await rig.start({
      schema: `${BLOG}; CREATE SCHEMA b; CREATE TABLE b.users (LIKE users INCLUDING ALL); INSERT INTO b.users TABLE users`,
    });
    const [rename, read] = [(table) => RENAME(1).replace('users', table), (table) => USER.replace('users', table)];
    expect(await rig.effectOf(rename('b.users'), read('public.users'))).toBe('kept');
    expect(await rig.effectOf(rename('public.users'), read('users'))).toBe('evicted');
    expect(await rig.effectOf(`SET LOCAL search_path = b; ${rename('users')}`, read('b.users'))).toBe('evicted');
    expect(await rig.effectOf(RENAME(2), USER)).toBe('kept');
  });

  it('keeps the keys of a table whose namesake has other columns, and follows its cascades', async () => {
    await rig.start({ schema: `${BLOG}; CREATE SCHEMA auth; CREATE TABLE auth.users (id uuid PRIMARY KEY)` });
    const [read, posts] = [USER.replace('users', 'public.users'), 'SELECT * FROM posts WHERE author_id = 2'];
    expect(await rig.effectOf(RENAME(2).replace('users', 'public.users'), read)).toBe('kept');
    expect(await rig.effectOf(RENAME(1), read)).toBe('evicted');
    expect(await rig.effectOf('DELETE FROM public.users WHERE id = 3', posts)).toBe('kept');
    expect(await rig.effectOf('DELETE FROM public.users WHERE id = 2', posts)).toBe('evicted');
  });

  it("follows a policy's tables, and warns that callers may differ", async () => {
    await rig.start({
      schema: `${BLOG}; ALTER TABLE posts ENABLE ROW LEVEL SECURITY; CREATE POLICY liked ON posts USING (id IN (SELECT post_id FROM likes))`,
    });
    const read = 'SET LOCAL ROLE pg_read_all_data; SELECT id FROM posts ORDER BY id';
    expect(await rig.effectOf('DELETE FROM likes', read)).toBe('evicted');
    expect(rig.codes()).toEqual(['session-dependent']);
  });

  it('learns a table that was made outside, with no warning', async () => {
    await rig.start();
    fromOutside(rig.url, 'CREATE TABLE cities (id integer PRIMARY KEY)');
    expect(await rig.effectOf('INSERT INTO cities VALUES (1)', USER)).toBe('evicted');
    await rig.watch.evictTables();
    expect(await rig.effectOf('INSERT INTO cities VALUES (2)', USER)).toBe('kept');
  });

  it('learns a trigger that was made outside once evictTables is called', async () => {
    await rig.start();
    fromOutside(rig.url, trigger('AFTER', 'DELETE FROM likes').slice(BLOG.length));
    await rig.watch.evictTables('users');
    expect(await rig.effectOf(RENAME(2), 'SELECT * FROM likes')).toBe('evicted');
  });
});

describeDrivers(['mysql2', 'mariadb'], (rig) => {
  it('follows triggers and procedures, and keeps other rows through a trigger that sets a column', async () => {
    await rig.start({
      schema: `${BLOG}; ${AUDIT};
        CREATE TRIGGER a BEFORE UPDATE ON users FOR EACH ROW SET NEW.age = OLD.age + 1;
        CREATE TRIGGER b AFTER UPDATE ON users FOR EACH ROW INSERT INTO audit VALUES (NEW.id);
        CREATE PROCEDURE unlike() DELETE FROM likes`,
    });
    expect(await rig.effectOf(RENAME(2), USER)).toBe('kept');
    expect(await rig.effectOf(RENAME(2), 'SELECT max(age) AS n FROM users')).toBe('evicted');
    expect(await rig.effectOf(RENAME(2), 'SELECT * FROM audit')).toBe('evicted');
    expect(await rig.effectOf('CALL unlike()', 'SELECT * FROM likes')).toBe('evicted');
    expect(await rig.effectOf('CALL unlike()', USER)).toBe('kept');
  });

  it('compares text as the collation does', async () => {
    await rig.start();
    const read = "SELECT * FROM users WHERE email = 'EVE@x '";
    expect(await rig.effectOf("INSERT INTO users (id, email) VALUES (4, 'bob@x')", read)).toBe('kept');
    expect(await rig.effectOf("INSERT INTO users (id, email) VALUES (5, 'evé@x')", read)).toBe('evicted');
    expect(await rig.effectOf("UPDATE users SET age = 1 WHERE email = 'ADA@X'", USER)).toBe('evicted');
  });

  it('follows a write from a connection to another database', async () => {
    await rig.start();
    const other = rig.openPool(await rig.createDatabase(), 1);
    const name = new URL(rig.url).pathname.slice(1);
    expect(await rig.effectOf(() => other.query(RENAME(1).replace('users', `${name}.users`)), USER)).toBe('evicted');
    await other.query(`USE ${name}`);
    await expect(other.query('USE nothing')).rejects.toThrow();
    expect(await rig.effectOf(() => other.query(RENAME(1)), USER)).toBe('evicted');
  });

  it('follows a prepared statement in the database that it was prepared in', async () => {
    await rig.start();
    const url = await rig.createDatabase();
    await rig.openPool(url).query(BLOG);
    const own = await rig.connect();
    const [rename, find] = [() => own(RENAME('$1'), [1]), () => own(USER.replace('1', '$1'), [1])];
    await rename();
    await own(`USE ${new URL(url).pathname.slice(1)}`);
    expect(await rig.effectOf(rename, USER)).toBe('evicted');
    await find();
    await own(`USE ${new URL(rig.url).pathname.slice(1)}`);
    const read = rig.cached(find);
    await read();
    await read();
    expect([read.runs, rig.codes()]).toEqual([2, ['untracked-load']]);
  });

  it('warns if its user may not see triggers', async () => {
    await rig.start();
    await rig.query(`CREATE USER IF NOT EXISTS reader@'127.0.0.1'; GRANT SELECT ON *.* TO reader@'127.0.0.1';
      GRANT ALL ON other.* TO reader@'127.0.0.1'`);
    await rig.watchToo({ connection: rig.url.replace('root', 'reader') });
    expect(rig.codes()).toEqual(['hidden-triggers']);
    await rig.query(`GRANT TRIGGER ON ${new URL(rig.url).pathname.slice(1)}.* TO reader@'127.0.0.1'`);
    await rig.watchToo({ connection: rig.url.replace('root', 'reader') });
  });
});
