interface Waiter {
  readonly weight: number;
  start(): void;
}

/** This class lets only so much work be under way at once. The rest starts in the order in which it came. */
export class Pacer {
  private underWay = 0;
  private readonly waiting: Waiter[] = [];
  /** These jobs have waited longest. They stand last first, because `shift` on a long list copies it. */
  private due: Waiter[] = [];

  /** A job starts while those under way weigh less than `most`, so one of any weight gets its turn. */
  constructor(private readonly most: number) {}

  /** With room, the job starts before this returns. */
  async run<T>(weight: number, job: () => Promise<T>): Promise<T> {
    if (this.underWay < this.most) this.underWay += weight;
    else await new Promise<void>((start) => this.waiting.push({ weight, start }));
    try {
      return await job();
    } finally {
      this.underWay -= weight;
      this.admit();
    }
  }

  private admit(): void {
    while (this.underWay < this.most && this.due.length + this.waiting.length > 0) {
      if (this.due.length === 0) this.due = this.waiting.splice(0).reverse();
      const next = this.due.pop()!;
      this.underWay += next.weight;
      next.start();
    }
  }
}
