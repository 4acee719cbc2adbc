import { ABSENT, changesIn, LIST, valueIn, type Fields, type Kind } from './kinds';

type Swap = (value: unknown) => unknown;

/** A late method gets this in place of an object that its caller has changed since the call. */
export class Copy {
  constructor(
    readonly original: never,
    readonly object: never,
    private readonly kind: Kind,
    /** The copy held these when it was last compared. They name the caller's objects, never their copies. */
    private known: Fields,
  ) {}

  fill(toCopy: Swap): void {
    for (const [name, value] of this.known) this.kind.assign(this.object, toCopy(name), toCopy(value));
  }

  /** This repeats the method's assignments on the caller's object, and gives false if the caller's own are in the way. */
  carryOver(toOriginal: Swap): boolean {
    const { original, object, kind, known: before } = this;
    const after = (this.known = kind.fields(kind.read(object).map(toOriginal)));
    const assigned = changesIn(before, after);
    if (assigned.length === 0) return true;
    const current = kind.fields(kind.read(original));
    const free = assigned.filter((name) => Object.is(valueIn(current, name), valueIn(before, name)));
    // To carry over part of a sort or a splice would repeat some elements and lose others.
    if (kind === LIST && free.length < assigned.length) return this.append(assigned, before, after);
    for (const name of free) kind.assign(original, name, valueIn(after, name));
    return free.length === assigned.length;
  }

  /** Two pushes are no conflict, though both have changed the length. */
  private append(assigned: unknown[], before: Fields, after: Fields): boolean {
    const indexes = assigned.filter((name) => name !== 'length');
    if (indexes.some((index) => valueIn(before, index) !== ABSENT)) return false;
    const list = this.original as unknown[];
    for (const index of indexes) LIST.assign(list, list.length, after.get(index));
    return true;
  }
}
