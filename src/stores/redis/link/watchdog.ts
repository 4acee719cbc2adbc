const TICKS = 10;
/** Less than this in a whole timeout is a trickle, not progress. */
const LEAST_BYTES = 8192;
/** However well the server gets on with others, no caller waits for more than this many timeouts. */
export const MOST_TIMEOUTS = 60;

interface Guarded {
  readonly tick: number;
  reject(fault: unknown): void;
}

/**
 * A watchdog is one timer for the deadlines of many promises, which are answered in order. Time counts against one only
 * while nothing comes back, so a long queue or a long reply is no outage. It counts its own ticks and not the clock, so
 * that the time for which the application blocks the event loop is not held against Redis either.
 */
export class Watchdog {
  private readonly guarded = new Set<Guarded>();
  private timer: NodeJS.Timeout | undefined;
  private tick = 0;
  private progressTick = 0;
  private bytesCounted = 0;

  /** `onExpiry` must call `failAll`. `bytesReceived` shows the progress of a reply that has not ended yet. */
  constructor(
    private readonly timeout: number,
    private readonly onExpiry: (cause: 'silent' | 'slow') => void,
    private readonly bytesReceived: () => number = () => 0,
  ) {}

  /** The process stays alive while something is guarded. */
  guard<T>(promise: Promise<T>, translate: (error: unknown) => Error): Promise<T> {
    return new Promise((resolve, reject) => {
      const entry = { tick: this.tick, reject };
      if (this.guarded.size === 0) (this.timer ??= setInterval(() => this.check(), this.timeout / TICKS)).ref();
      this.guarded.add(entry);
      promise.then(
        (value) => this.release(entry) && resolve(value),
        (error: unknown) => this.release(entry) && reject(translate(error)),
      );
    });
  }

  /** This method lets the process end during what is guarded now. */
  unref(): void {
    this.timer?.unref();
  }

  failAll(fault: Error): void {
    for (const entry of this.guarded) entry.reject(fault);
    this.guarded.clear();
    this.stop();
  }

  private release(entry: Guarded): boolean {
    const known = this.guarded.delete(entry);
    if (known) this.progressTick = this.tick;
    if (this.guarded.size === 0) this.timer?.unref();
    return known;
  }

  private check(): void {
    const bytes = this.bytesReceived();
    if (bytes - this.bytesCounted >= LEAST_BYTES) this.progressTick = this.tick;
    // A new connection counts from 0 again.
    if (this.progressTick === this.tick || bytes < this.bytesCounted) this.bytesCounted = bytes;
    this.tick++;
    const [oldest] = this.guarded;
    if (!oldest) this.stop();
    else if (this.tick - Math.max(oldest.tick, this.progressTick) >= TICKS) this.onExpiry('silent');
    else if (this.tick - oldest.tick >= MOST_TIMEOUTS * TICKS) this.onExpiry('slow');
  }

  private stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
