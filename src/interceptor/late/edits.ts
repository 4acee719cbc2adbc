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
const edits = new WeakMap<object, Map<unknown, Series>>();

export const countOfStarts = () => starts;

export function noteStart(): void {
  starts++;
}

export function noteEdits(object: object, before: Fields, after: Fields): void {
  const fields = edits.get(object) ?? edits.set(object, new Map()).get(object)!;
  for (const name of changesIn(before, after)) {
    const [from, to] = [valueIn(before, name), valueIn(after, name)];
    const series = fields.get(name);
    const start = series && Object.is(series.to, from) ? series : { from, first: starts };
    fields.set(name, { from: start.from, first: start.first, to, last: starts });
  }
}

/** What methods have assigned after `since` starts is added to `atCall`. The result says whether there was anything. */
export function applyEdits(object: object, atCall: Fields, now: Fields, since: number): boolean {
  let isEdited = false;
  for (const [name, { from, to, first, last }] of edits.get(object) ?? []) {
    // A series that began after the call has to start from what the call had. An older one must not have been broken.
    const applies = first > since ? Object.is(from, valueIn(atCall, name)) : Object.is(to, valueIn(now, name));
    if (last <= since || !applies) continue;
    if (to === ABSENT) atCall.delete(name);
    else atCall.set(name, to);
    isEdited = true;
  }
  return isEdited;
}
