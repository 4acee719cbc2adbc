import { ABSENT, changesIn, valueIn, type Fields } from './kinds';

// Without the decorator, an earlier call's method would have run up to its first `await` before this call was made. So
// what late methods have assigned by then is no change of the caller's, and counts as part of the arguments.

/** A series is an unbroken run of such assignments to one field. `first` and `last` are counts of late starts. */
interface Series {
  readonly from: unknown;
  readonly first: number;
  readonly to: unknown;
  readonly last: number;
}

let starts = 0;
/** `last` also counts a method that has only changed the order of the object's fields. */
const edits = new WeakMap<object, { readonly fields: Map<unknown, Series>; readonly last: number }>();

export const countOfStarts = () => starts;

export function noteStart(): void {
  starts++;
}

export function noteEdits(object: object, before: Fields, after: Fields): void {
  const fields = edits.get(object)?.fields ?? new Map<unknown, Series>();
  edits.set(object, { fields, last: starts });
  for (const name of changesIn(before, after)) {
    const [from, to] = [valueIn(before, name), valueIn(after, name)];
    const series = fields.get(name);
    const start = series && Object.is(series.to, from) ? series : { from, first: starts };
    fields.set(name, { from: start.from, first: start.first, to, last: starts });
  }
}

/** What methods have assigned after `since` starts is added to `atCall`. The result says whether any has edited it. */
export function applyEdits(object: object, atCall: Fields, now: Fields, since: number): boolean {
  const edited = edits.get(object);
  if (!edited || edited.last <= since) return false;
  for (const [name, { from, to, first, last }] of edited.fields) {
    // A series that began after the call has to start from what the call had. An older one must not have been broken.
    const applies = first > since ? Object.is(from, valueIn(atCall, name)) : Object.is(to, valueIn(now, name));
    if (last <= since || !applies) continue;
    if (to === ABSENT) atCall.delete(name);
    else atCall.set(name, to);
  }
  return true;
}
