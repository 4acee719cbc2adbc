const MOST_NAMES = 4096;

/** The log remembers what was written lately. What it has had to forget counts as written. */
export class RecentWrites {
  position = 0;
  private floor = 0;
  private newer = new Map<string, number>();
  private older = new Map<string, number>();
  private olderEnd = 0;

  note(name: string): void {
    if (this.newer.size >= MOST_NAMES) {
      [this.floor, this.olderEnd] = [this.olderEnd, this.position];
      [this.older, this.newer] = [this.newer, new Map<string, number>()];
    }
    this.newer.set(name, ++this.position);
  }

  noteEverything(): void {
    this.floor = this.olderEnd = ++this.position;
    this.newer.clear();
    this.older.clear();
  }

  since(position: number, name: string): boolean {
    if (position === this.position) return false;
    return Math.max(this.floor, this.newer.get(name) ?? this.older.get(name) ?? 0) > position;
  }
}
