// The second process. It finds the posts that it is asked for, and tells whether each came from the cache.
import { on } from 'node:events';
import { connect } from './connect';
import { Posts } from './posts';

async function main() {
  const { db, close } = await connect();
  const posts = new Posts(db);
  const requests = on(process, 'message');
  process.once('disconnect', () => void close());
  process.send!('ready');

  for await (const [ids] of requests) {
    const lines = [];
    for (const id of ids) {
      const before = posts.queries;
      const post = await posts.find(id);
      lines.push(`  reader: find(${id}) ${posts.queries > before ? 'miss' : 'hit '} ${JSON.stringify(post)}`);
    }
    process.send!(lines.join('\n'));
  }
}

void main();
