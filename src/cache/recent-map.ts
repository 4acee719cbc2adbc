/** The map keeps the latest values, up to twice `half` in size. A `get` notes nothing, so it is cheaper than LRU. */
export class RecentMap<K, V> {
  private newer = new Map<K, V>();
  /** `older` is dropped whole when `newer` is full. */
  private older = new Map<K, V>();
  private size = 0;

  constructor(private readonly half: number) {}

  get hasBeenFull(): boolean {
    return this.older.size > 0;
  }

  get(key: K): V | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: K, value: V, size: number): void {
    if (this.size + size > this.half) [this.older, this.newer, this.size] = [this.newer, new Map<K, V>(), 0];
    this.size += size;
    this.newer.set(key, value);
  }

  delete(key: K): void {
    this.newer.delete(key);
    this.older.delete(key);
  }
}
