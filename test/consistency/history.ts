import { ROLLED_BACK } from './services';

/** Milliseconds on the machine's monotonic clock, which all of its processes share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

const EXAMPLES = 5;

/**
 * Finds stale reads: those that began after a write had resolved, and gave a version from before it.
 * It takes the history a round at a time, and keeps only what a later round can need.
 */
export class HistoryChecker {
  reads = 0;
  writes = 0;
  stale = 0;
  readonly examples = [];
  /** The longest after a write that a read in another process still missed it. */
  longestLag = 0;
  private readonly writesByRow = new Map();

  /** `allowedLag` is how long a process may take to see the write of another. */
  constructor(private readonly allowedLag = 0) {}

  /** One `{ reads, writes, stalls }` for each process. Every call in it has ended. */
  addRound(histories) {
    histories.forEach(({ writes }, process) => {
      for (const write of writes) this.writesOf(write.row).push({ ...write, process });
      this.writes += writes.length;
    });
    for (const writes of this.writesByRow.values()) writes.sort((a, b) => b.version - a.version);
    histories.forEach(({ reads, stalls }, process) => {
      for (const read of reads) this.check({ ...read, process }, stalls);
    });
    for (const writes of this.writesByRow.values()) {
      const settled = writes.findIndex((write) => write.resolved < now() - this.allowedLag);
      if (settled >= 0) writes.length = settled + 1;
    }
  }

  private check(read, stalls) {
    this.reads++;
    if (read.version === ROLLED_BACK) return this.found({ read });
    for (const write of this.writesOf(read.row)) {
      if (write.version <= read.version) return;
      if (write.resolved >= read.began) continue;
      if (write.process === read.process || this.allowedLag === 0) return this.found({ read, write });
      // A process that the machine did not run could not hear of the write.
      const lag = read.began - write.resolved - overlap(stalls, write.resolved, read.began);
      this.longestLag = Math.max(this.longestLag, lag);
      if (lag > this.allowedLag) return this.found({ read, write });
    }
  }

  private found(example) {
    if (this.stale++ < EXAMPLES) this.examples.push(example);
  }

  private writesOf(row) {
    return this.writesByRow.get(row) ?? this.writesByRow.set(row, []).get(row);
  }
}

function overlap(spans, from, to) {
  return spans.reduce((sum, span) => sum + Math.max(0, Math.min(to, span.to) - Math.max(from, span.from)), 0);
}
