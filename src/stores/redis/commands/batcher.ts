/** This class gathers what is asked of Redis in one turn of the event loop, so that it leaves as few commands. */
export class Batcher<Item> {
  private items: Item[] = [];
  private weight = 0;
  private scheduled = false;
  private inFlight = 0;

  /** `send` must not throw. It calls `done` when the reply comes, before it answers any item. */
  constructor(
    private readonly mostWeight: number,
    private readonly send: (items: Item[], done: () => void) => void,
  ) {}

  add(item: Item, weight: number): void {
    this.items.push(item);
    // A full batch leaves at once: Redis works on it while this process makes the next.
    if ((this.weight += weight) >= this.mostWeight) return this.flush();
    if (this.scheduled) return;
    this.scheduled = true;
    // While Redis has work, there is time to wait for what the other sockets of this turn bring.
    if (this.inFlight === 0) process.nextTick(this.onTurn);
    else setImmediate(this.onTurn);
  }

  flush(): void {
    const { items } = this;
    if (items.length === 0) return;
    this.items = [];
    this.weight = 0;
    this.inFlight++;
    this.send(items, this.done);
  }

  private readonly onTurn = () => {
    this.scheduled = false;
    this.flush();
  };

  private readonly done = () => void this.inFlight--;
}
