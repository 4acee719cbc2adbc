/** The map keeps the latest values, up to twice `half` in size. A `get` notes nothing, so it is cheaper than LRU. */
export class RecentMap<V> {
  private newer = new Map<string, V>();
  /** `older` is dropped whole when `newer` is full. */
  private older = new Map<string, V>();
  private size = 0;

  constructor(private readonly half: number) {}

  get hasBeenFull(): boolean {
    return this.older.size > 0;
  }

  get(key: string): V | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: string, value: V, size: number): void {
    if (this.size + size > this.half) [this.older, this.newer, this.size] = [this.newer, new Map<string, V>(), 0];
    this.size += size;
    this.newer.set(key, value);
  }

  delete(key: string): void {
    this.newer.delete(key);
    this.older.delete(key);
  }
}
