import { append, isSameList } from '../../lists';
import { isObject } from '../../objects';
import type { Pair } from './carry-over';
import { applyEdits } from './edits';
import { changesIn, type Fields } from './kinds';
import type { Part, Snapshot } from './snapshot';

/** A view is how a late method sees its caller's objects. */
export interface LateView {
  /** `asAtCall` gives an object as it was at the call: the object itself, or a copy if the caller has changed it. */
  readonly asAtCall: (value: unknown) => unknown;
  /** The view is incomplete if the caller has changed something that cannot be copied. */
  readonly isComplete: boolean;
  /** The methods of earlier calls have changed something, and this method is meant to see that. */
  readonly isEdited: boolean;
}

/** The view copies what the caller has changed since the snapshot, as it was then. */
export function viewOf(snapshot: Snapshot): { view: LateView; pairs: Pair[] } {
  // An object that occurs twice may have been recorded twice.
  const parts = [...new Map(snapshot.parts.map((part) => [part.object, part])).values()];
  const changed = new Map<Part, Fields>();
  let isEdited = false;
  for (const part of parts) {
    const { object, kind, contents } = part;
    const held = kind.read(object);
    if (isSameList(contents, held)) continue;
    const [atCall, now] = [kind.fields(contents), kind.fields(held)];
    const hasEdits = applyEdits(object, atCall, now, snapshot.takenAt);
    isEdited ||= hasEdits;
    // The order of an object's fields matters, as it may be a sort.
    const isReordered = !hasEdits && !isSameList([...atCall.keys()], [...now.keys()]);
    if (isReordered || changesIn(atCall, now).length > 0) changed.set(part, atCall);
  }
  if (changed.size > 0) addHolders(changed, parts);

  const copies = new Map<unknown, object | undefined>();
  for (const { object, kind } of changed.keys()) copies.set(object, kind.blank(object));
  const asAtCall = (value: unknown) => copies.get(value) ?? value;
  for (const [{ object, kind }, fields] of changed) {
    const copy = copies.get(object) as never;
    if (copy) for (const [name, value] of fields) kind.assign(copy, asAtCall(name), asAtCall(value));
  }
  const isComplete = ![...copies.values()].includes(undefined) && snapshot.idsHold(asAtCall);
  const pairs = parts.map(({ object, kind }) => ({ original: object, shown: asAtCall(object) as never, kind }));
  return { view: { asAtCall, isComplete, isEdited }, pairs };
}

/** An object that holds a copy has to be a copy too. */
function addHolders(changed: Map<Part, Fields>, parts: readonly Part[]): void {
  const holders = new Map<unknown, Part[]>();
  for (const part of parts) {
    const members = part.kind.read(part.object).filter(isObject);
    for (const member of members) append(holders, member, part);
  }
  for (const { object } of changed.keys()) {
    for (const holder of holders.get(object) ?? []) {
      if (!changed.has(holder)) changed.set(holder, holder.kind.fields(holder.kind.read(holder.object)));
    }
  }
}
