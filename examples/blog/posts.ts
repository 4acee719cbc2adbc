import { Cacheable } from 'hotspring';
import type { Pool } from 'pg';

export class Posts {
  queries = 0;

  constructor(private readonly db: Pool) {}

  // This is all the caching there is. An entry depends on what the query has read.
  @Cacheable('posts')
  async find(id: number): Promise<{ title: string; author_id: number; author: string } | null> {
    this.queries++;
    const { rows } = await this.db.query(
      `SELECT p.title, a.id AS author_id, a.name AS author
       FROM hotspring_blog.posts p JOIN hotspring_blog.authors a ON a.id = p.author_id
       WHERE p.id = $1`,
      [id],
    );
    return rows[0] ?? null;
  }
}
