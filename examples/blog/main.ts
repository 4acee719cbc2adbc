// This process writes with plain SQL, and a second one reads through a cached method. Neither evicts anything.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { connect } from './connect';
import { SCHEMA } from './schema';

async function main() {
  const { db, close } = await connect();
  await db.query(SCHEMA);
  const reader = fork(join(__dirname, 'reader.ts'));
  reader.on('exit', (code) => code === 0 || process.exit(1));
  await once(reader, 'message');

  async function readAfter(event: string) {
    reader.send([1, 2]);
    const [lines] = await once(reader, 'message');
    console.log(`${event}\n${lines}\n`);
  }

  await readAfter('The cache is empty:');
  await readAfter('Now it has both posts:');

  await db.query('UPDATE hotspring_blog.posts SET title = $1 WHERE id = $2', ['Notes', 1]);
  await readAfter('The writer has changed the title of post 1:');

  await db.query('INSERT INTO hotspring_blog.posts (id, title, author_id) VALUES ($1, $2, $3)', [3, 'Looms', 1]);
  await readAfter('It has added a post, which changes neither:');

  const transaction = await db.connect();
  await transaction.query('BEGIN');
  await transaction.query('UPDATE hotspring_blog.authors SET name = $1 WHERE id = $2', ['Grace Hopper', 2]);
  await readAfter('It has renamed the author of post 2, in a transaction that is still open:');
  await transaction.query('COMMIT');
  transaction.release();
  await readAfter('It has committed:');

  reader.disconnect();
  await close();
}

main().catch((error: Error) => {
  console.error(`The blog cannot run: ${error.message || error.name}`);
  process.exit(1);
});
