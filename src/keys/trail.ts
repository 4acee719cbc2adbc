import { pathText, type Step } from '../serialization/path';

/** A `KeyError` says that something has no faithful text. Its message names the path and the cause, never a value. */
export class KeyError extends Error {
  override readonly name = 'KeyError';
}

const MAX_DEPTH = 100;
// A shared object is written out wherever it occurs, so a small graph can have an enormous text.
const MAX_OBJECTS = 100_000;
const MAX_MEMBERS = 1_000_000;
const MAX_CHARACTERS = 16_000_000;

/** A trail records where a walk over one argument or key has got to, and how much of the limits it has used. */
export class Trail {
  private readonly path: Step[] = [];
  private readonly ancestors: object[] = [];
  private objects = 0;
  private members = 0;
  private characters = 0;

  /** @param subject It is the index of an argument, or a phrase such as "the key". */
  constructor(private readonly subject: number | string) {}

  /** A key drops signals at any depth. An argument may not, as an abort reaches only those that `signalsIn` finds. */
  get isKey(): boolean {
    return typeof this.subject === 'string';
  }

  at<T>(step: Step, walk: () => T): T {
    this.path.push(step);
    const result = walk();
    this.path.pop();
    return result;
  }

  inside<T>(value: object, walk: () => T): T {
    if (this.ancestors.includes(value)) throw this.unfaithful('a circular reference');
    if (this.ancestors.push(value) > MAX_DEPTH) throw this.error(`is nested more than ${MAX_DEPTH} levels deep`);
    if (++this.objects > MAX_OBJECTS) throw this.error(`is past the limit of ${MAX_OBJECTS} objects`);
    const result = walk();
    this.ancestors.pop();
    return result;
  }

  /** The elements or properties of an object are counted before they are walked. */
  count(members: number): void {
    this.members += members;
    if (this.members > MAX_MEMBERS) throw this.error(`is past the limit of ${MAX_MEMBERS} elements and properties`);
  }

  /** This counts text that the walk will write, with its separator. */
  spend(characters: number): void {
    this.needRoom(characters + 1);
    this.characters += characters + 1;
  }

  needRoom(characters: number): void {
    if (this.characters + characters <= MAX_CHARACTERS) return;
    throw this.error(`is past the limit of ${MAX_CHARACTERS} characters`);
  }

  /** Whatever a getter, `toJSON` or `toString` throws during the walk becomes the cause of a `KeyError`. */
  walk<T>(write: () => T): T {
    try {
      return write();
    } catch (cause) {
      throw cause instanceof KeyError ? cause : this.error('threw an error when it was read', { cause });
    }
  }

  unfaithful(what: string): KeyError {
    return this.error(`is ${what}, which cannot be used in a key`);
  }

  private error(problem: string, options?: ErrorOptions): KeyError {
    const subject = typeof this.subject === 'number' ? `argument ${this.subject}` : this.subject;
    return new KeyError(`${subject}${this.path.length > 0 ? ` (${pathText(this.path)})` : ''} ${problem}`, options);
  }
}
