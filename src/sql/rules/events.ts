import type { Key } from '../catalog/relation';
import { escapeName, spell } from '../tags';

/**
 * Reads and writes meet in these tags of one table. A read picks one key that bounds its rows, or none. A write that
 * knows that key's values evicts them. For each key that it does not know, it says instead what it has done.
 */
export class Events {
  constructor(
    private readonly scope: string,
    private readonly tags: Set<string>,
  ) {}

  anyWrite(): void {
    this.tags.add(this.scope);
  }

  /** Rows with these values of the key are written. Without values, the tag stands for any. */
  rows(key: Key, values?: readonly string[]): void {
    this.add(`${this.scope} ${escapeName(key.name)}`, values);
  }

  /** A write that does not know `unknown` changes or deletes the rows with these values of another key. */
  touches(unknown: Key | undefined, key: Key, values?: readonly string[]): void {
    this.add(`${this.without(unknown)} ${escapeName(key.name)}`, values);
  }

  /** Rows get a value of the key, or lose one, and the write does not know which. */
  moves(unknown: Key | undefined, direction: 'enter' | 'leave'): void {
    this.tags.add(`${this.without(unknown)} rows ${direction}`);
  }

  /** A write that does not know the key sets this column. */
  sets(unknown: Key | undefined, column: string): void {
    this.tags.add(`${this.without(unknown)} set ${escapeName(column)}`);
  }

  private without(key: Key | undefined): string {
    return `${this.scope} ${key ? escapeName(key.name) : ''}?`;
  }

  private add(tag: string, values: readonly string[] | undefined): void {
    if (!values) this.tags.add(tag);
    else for (const value of values) this.tags.add(`${tag}=${spell(value)}`);
  }
}
