/** Every process of a machine reads the same monotonic clock. */
export const now = () => Number(process.hrtime.bigint() / 1000n);

/** A transaction that will roll back writes this version. */
export const UNDONE = -1;

/** A cell is an author's name or their article's title. It has one writer, and its versions rise from 0. */
export interface Event {
  cell: string;
  version: number;
  /** This is when a write's promise resolved, or when a read began. */
  at: number;
}

export interface History {
  writes: Event[];
  reads: Event[];
  /** These count the calls of the cached method, and those that ran it or waited for another call that did. */
  calls: number;
  misses: number;
  /** A transaction wrote these cells, and then read another version. */
  ownWritesMissed: string[];
  /** These are the faults and the warnings. */
  complaints: string[];
}

/** A read is stale if it gave an uncommitted version, or if a later version had been written when it began. */
export function staleReads(histories: History[]): Event[] {
  const writes = histories.flatMap((history) => history.writes);
  const writtenAt = new Map(writes.map(({ cell, version, at }) => [`${cell} ${version}`, at]));
  return histories
    .flatMap((history) => history.reads)
    .filter(({ cell, version, at }) => version === UNDONE || writtenAt.get(`${cell} ${version + 1}`) < at);
}
