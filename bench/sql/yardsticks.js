/** This simulates two caches that never expire: one with a tag for each table, and one that could not be bettered. */
export class Yardsticks {
  #step = 0;
  #writtenAt = new Map();
  #lastReads = new Map();

  write(tables) {
    for (const table of tables) this.#writtenAt.set(table, ++this.#step);
  }

  /** Tells which of the two has a hit. `result` is the database's answer, as text. */
  read(key, tables, result) {
    const last = this.#lastReads.get(key);
    this.#lastReads.set(key, { step: this.#step, result });
    return {
      byTable: last !== undefined && tables.every((table) => (this.#writtenAt.get(table) ?? 0) <= last.step),
      best: last?.result === result,
    };
  }
}
