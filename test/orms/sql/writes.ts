import type { Queries } from './blogs';
import type { Read } from './reader';

type Write = (queries: Queries) => PromiseLike<unknown>;

const author = (id: number) => ({ id, email: `${id}@example.com`, name: 'Ada' });

/** Each of these changes the result of one of the reads. */
export const WRITES: [string, Write][] = [
  ['a create', (queries) => queries.create(author(4))],
  ['a create with a generated id', (queries) => queries.publish(1, 'Notes')],
  ['a create that would skip a duplicate', (queries) => queries.createIfMissing(author(4))],
  ['a save', (queries) => queries.save(1, 'Ada')],
  ['an update', (queries) => queries.update(1, { name: 'Ada' })],
  ['an update of a unique key', (queries) => queries.update(1, { email: '4@example.com' })],
  ['an update of a related row', (queries) => queries.updateArticle(1, { title: 'Notes' })],
  ['a move to the foreign key', (queries) => queries.updateArticle(2, { authorId: 1 })],
  ['a move from the foreign key', (queries) => queries.updateArticle(1, { authorId: 2 })],
  ['an upsert that inserts', (queries) => queries.upsert(author(4))],
  ['an upsert that updates', (queries) => queries.upsert(author(1))],
  ['a delete', (queries) => queries.removeArticle(1)],
  ['a delete that cascades', (queries) => queries.remove(1)],
  ['raw SQL', (queries) => queries.raw("UPDATE authors SET name = 'Ada' WHERE name <> 'Ada'")],
  [
    'raw SQL with a subquery',
    (queries) => queries.raw("DELETE FROM articles WHERE author_id IN (SELECT id FROM authors WHERE name = '0')"),
  ],
];

const BY_KEY: Read[] = ['by id', 'by unique key', 'by foreign key'];

/** Each of these writes only rows that the listed reads do not give. */
export const WRITES_ELSEWHERE: [string, Write, Read[]][] = [
  ['creates an author', (queries) => queries.create(author(5)), BY_KEY],
  ['saves another author', (queries) => queries.save(2, 'Ada'), BY_KEY],
  ['updates another author', (queries) => queries.update(2, { name: 'Ada' }), BY_KEY],
  ['deletes another author', (queries) => queries.remove(2), BY_KEY],
  ["creates another author's article", (queries) => queries.publish(2, 'Notes'), BY_KEY],
  ["updates another author's article", (queries) => queries.updateArticle(2, { title: 'Notes' }), BY_KEY],
  ["deletes another author's article", (queries) => queries.removeArticle(2), BY_KEY],
];
