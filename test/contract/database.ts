import { deferred } from '../support';

/** Stands for the data behind a cached method. Rows 1 to 9 exist, and begin at version 1. */
export class Database {
  /** What each read asked for. */
  reads = [];
  failure = undefined;
  private versions = new Map(Array.from({ length: 9 }, (_, index) => [index + 1, 1]));
  private pauses = [];

  async read(id) {
    return (await this.query(id, [id]))[0] ?? null;
  }

  /** In descending order, so that a test can tell it from the caller's. */
  async readAll(ids) {
    return (await this.query(ids, ids)).sort((a, b) => b.id - a.id);
  }

  update(id) {
    const version = (this.versions.get(Number(id)) ?? 0) + 1;
    this.versions.set(Number(id), version);
    return row(Number(id), version);
  }

  /** The next read sees the rows as they are when it starts, and answers only once resumed. */
  pauseNextRead() {
    const [started, resumed] = [deferred(), deferred()];
    this.pauses.push({ started, resumed });
    return { started: started.promise, resume: resumed.resolve, fail: resumed.reject };
  }

  private async query(asked, ids) {
    this.reads.push(asked);
    const rows = ids.map(Number).flatMap((id) => (this.versions.has(id) ? [row(id, this.versions.get(id))] : []));
    const pause = this.pauses.shift();
    pause?.started.resolve();
    await pause?.resumed.promise;
    if (this.failure) throw this.failure;
    return rows;
  }
}

export const row = (id, version = 1) => ({ id, version });

/** A function that gives 1, 2, 3 and so on: a method that returns its next number shows how often it ran. */
export function counter() {
  let count = 0;
  return () => ++count;
}
