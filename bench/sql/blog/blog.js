import { seededRandom } from '../../ids.js';
import { READS } from './reads.js';
import { createBlog } from './schema.js';
import { WRITES } from './writes.js';

// These were chosen so that a tag for each table gives about 26% of hits, and the best possible is about 85%.
export const MIX = { users: 100, articles: 200, pages: 10, exponent: 1.1, writeShare: 0.05 };

/** A blog draws what its visitors do next, in the same order in every run. It knows the rows that they can ask for. */
export class Blog {
  #random = seededRandom();
  #weightUpTo = [];
  #minutes = 0;
  #lastIds = { user: MIX.users, article: MIX.articles };
  /** The most popular come first. */
  #users = this.#shuffledIds(MIX.users);
  #articles = this.#shuffledIds(MIX.articles);

  static async create(db) {
    await createBlog(db, MIX);
    const blog = new Blog();
    blog.comments = (await db.query('SELECT id, article_id FROM comments ORDER BY id')).rows;
    blog.favourites = (await db.query('SELECT user_id, article_id FROM favourites ORDER BY 1, 2')).rows;
    return blog;
  }

  next() {
    const isWrite = this.#random() < MIX.writeShare;
    let left = 100 * this.#random();
    const [name, kind] = Object.entries(isWrite ? WRITES : READS).find(([, { share }]) => (left -= share) < 0);
    return { isWrite, name, kind };
  }

  user = () => this.#users[this.#rank(this.#users.length)];
  article = () => this.#articles[this.#rank(this.#articles.length)];
  page = () => this.#rank(MIX.pages);
  /** Whether a user edits a profile does not depend on how well known it is. */
  anyUser = () => this.#users[Math.floor(this.#random() * this.#users.length)];
  now = () => new Date(Date.UTC(2025, 0, 1, 0, ++this.#minutes));
  takeAny = (list) => list.splice(Math.floor(this.#random() * list.length), 1)[0];

  /** A new user is the least known. */
  addUser() {
    this.#users.push(++this.#lastIds.user);
    return this.#lastIds.user;
  }

  /** A new article tends to be popular, and pushes older ones down. */
  addArticle() {
    this.#articles.splice(this.#rank(this.#articles.length), 0, ++this.#lastIds.article);
    return this.#lastIds.article;
  }

  removeArticle() {
    const id = this.takeAny(this.#articles);
    this.comments = this.comments.filter((row) => row.article_id !== id);
    this.favourites = this.favourites.filter((row) => row.article_id !== id);
    return id;
  }

  /** Draws a rank below `count` by a Zipf distribution. */
  #rank(count) {
    const upTo = this.#weightUpTo;
    while (upTo.length < count) upTo.push((upTo.at(-1) ?? 0) + (upTo.length + 1) ** -MIX.exponent);
    const weight = this.#random() * upTo[count - 1];
    return upTo.findIndex((total) => total >= weight);
  }

  #shuffledIds(count) {
    const drawn = Array.from({ length: count }, (_, index) => [index + 1, this.#random()]);
    return drawn.sort((a, b) => a[1] - b[1]).map(([id]) => id);
  }
}
