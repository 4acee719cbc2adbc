export type Choice<T> = [weight: number | boolean | undefined, make: () => T];

/** The same seed gives the same choices on every machine. The generator is mulberry32. */
export class Random {
  constructor(private state: number) {}

  private next(): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }

  /** Both bounds are included. */
  int(least: number, most: number): number {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  /** Gives the text with that probability, and otherwise an empty one. */
  maybe(probability: number, text: string): string {
    return this.chance(probability) ? text : '';
  }

  pick<T>(items: readonly T[]): T {
    return items[this.int(0, items.length - 1)]!;
  }

  shuffle<T>(items: readonly T[]): T[] {
    const rest = [...items];
    return items.map(() => rest.splice(this.int(0, rest.length - 1), 1)[0]!);
  }

  some<T>(items: readonly T[], least: number, most: number): T[] {
    return this.shuffle(items).slice(0, this.int(least, most));
  }

  times<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.int(least, most) }, (_, index) => make(index));
  }

  /** A choice whose weight is `false` is never made, so a weight can be written as `isPossible && 3`. */
  weighted<T>(...choices: Choice<T>[]): T {
    const weights = choices.map(([weight]) => Number(weight ?? 0));
    let rest = this.next() * weights.reduce((sum, weight) => sum + weight);
    return choices[weights.findIndex((weight) => (rest -= weight) < 0)]![1]();
  }
}
